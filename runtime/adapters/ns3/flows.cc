/* FlowMonitor follows a packet from node to node in one table. A probe's report goes into the
 * journal, for the LP whose rank is the flow's id modulo the number of LPs, and that LP replays it
 * on ns-3's own monitor. So the work is shared out, and each flow is seen in sequential order. The
 * LPs trade their flows when the script reads the monitor.
 *
 * Flows are numbered by their first packets, anywhere in the network. The source's LP gives a new
 * flow a provisional id, which packets may carry, and the journal gives it its final one. */
#include "runtime/adapters/ns3/flows.h"

#include <unordered_map>

#include <ns3/flow-monitor.h>
#include <ns3/flow-probe.h>
#include <ns3/ipv4-flow-classifier.h>
#include <ns3/ipv6-flow-classifier.h>
#include <ns3/packet.h>

#include "runtime/adapters/ns3/process.h"

using namespace ns3;

namespace zerowarp {

void carry(Carrier &carrier, Time &time) {
    carrier(time.m_data);
}

void carry(Carrier &carrier, Histogram &histogram) {
    carrier(histogram.m_histogram, histogram.m_binWidth);
}

void carry(Carrier &carrier, FlowMonitor::FlowStats &flow) {
    carrier(flow.timeFirstTxPacket, flow.timeFirstRxPacket, flow.timeLastTxPacket,
            flow.timeLastRxPacket, flow.delaySum, flow.jitterSum, flow.lastDelay, flow.txBytes,
            flow.rxBytes, flow.txPackets, flow.rxPackets, flow.lostPackets, flow.timesForwarded,
            flow.delayHistogram, flow.jitterHistogram, flow.packetSizeHistogram,
            flow.packetsDropped, flow.bytesDropped, flow.flowInterruptionsHistogram);
}

void carry(Carrier &carrier, FlowMonitor::TrackedPacket &packet) {
    carrier(packet.firstSeenTime, packet.lastSeenTime, packet.timesForwarded);
}

void carry(Carrier &carrier, FlowProbe::FlowStats &flow) {
    carrier(flow.packetsDropped, flow.bytesDropped, flow.delayFromFirstProbeSum, flow.bytes,
            flow.packets);
}

namespace {

constexpr FlowId PROVISIONAL = FlowId{1} << 31;
constexpr uint32_t NO_LP = UINT32_MAX;

enum class Deed : uint32_t { first, forward, last, drop, new_flow, claim };

struct Record {
    Deed deed;
    uint32_t object; /* a probe, or for a new flow and a claim a classifier */
    FlowId flow;
    uint32_t packet, size, reason;
};

/* The script's objects of one kind, by the order in which common code made them. */
template <typename Entry> struct Registry {
    std::vector<Entry> entries;
    std::unordered_map<const void *, uint32_t> numbers;

    void add(const void *object, Entry entry) {
        if (!process().in_common_code())
            fail_in_event("made a FlowMonitor or a plot; do that in main");
        numbers[object] = static_cast<uint32_t>(entries.size());
        entries.push_back(std::move(entry));
    }
    uint32_t number_of(const void *object) const {
        const auto found = numbers.find(object);
        if (found == numbers.end())
            fail_in_event("fed a FlowMonitor or a plot that the adapter has not seen made");
        return found->second;
    }
};

struct Probe {
    Ptr<FlowProbe> probe;
    FlowMonitor *monitor;
};

struct Classifier {
    Ptr<Ipv4FlowClassifier> ipv4;
    Ptr<Ipv6FlowClassifier> ipv6;
    std::vector<uint32_t> sources; /* the LP that sends each flow */

    uint32_t &source_of(FlowId flow) {
        if (flow >= sources.size())
            sources.resize(flow + 1, NO_LP);
        return sources[flow];
    }
    template <typename Function> void visit(Function function) {
        ipv4 ? function(*ipv4) : function(*ipv6);
    }
};

struct Flows {
    std::vector<Ptr<FlowMonitor>> monitors;
    Registry<Probe> probes;
    Registry<Classifier> classifiers;
    Registry<void *> plots;
    std::unordered_map<FlowId, FlowId> final_ids;
    uint32_t own_flows = 0;
    bool changed = false;
};

Flows &flows() {
    static auto *const only = new Flows;
    return *only;
}

bool is_kept_here(FlowId flow) {
    return flow % process().lps == process().rank;
}

/* Whether a call is a node's, and must wait for its turn. */
bool is_deferred() {
    const Process &self = process();
    if (self.parallel && self.placed && self.in_common_code())
        fail_in_event("made a node handle a packet that FlowMonitor follows; schedule that with "
                      "Simulator::ScheduleWithContext");
    return self.parallel && self.placed;
}

/* Returns false if the report is to be made at once. */
bool defer(Deed deed, const Ptr<FlowProbe> &probe, FlowId flow, uint32_t packet, uint32_t size,
           uint32_t reason = 0) {
    Process &self = process();
    if (!is_deferred())
        return false;
    if (self.scope == Scope::stand_in)
        return true;
    if (const auto known =
            flow & PROVISIONAL ? flows().final_ids.find(flow) : flows().final_ids.end();
        known != flows().final_ids.end())
        flow = known->second;
    const Record record = {deed,  flows().probes.number_of(PeekPointer(probe)), flow, packet, size,
                           reason};
    self.journal.add(flow & PROVISIONAL ? EVERY_LP : flow % self.lps, Topic::flow,
                     bytes_of(&record));
    return true;
}

[[noreturn]] void refuse_shared_flow() {
    fail("by " + show_time(process().now) +
         " nodes of two LPs had sent packets with the same addresses and ports, which FlowMonitor "
         "counts as one flow");
}

Ipv4FlowClassifier::FiveTuple tuple_of(const Ipv4Header &header) {
    return {header.GetSource(), header.GetDestination(), header.GetProtocol(), 0, 0};
}

Ipv6FlowClassifier::FiveTuple tuple_of(const Ipv6Header &header) {
    return {header.GetSource(), header.GetDestination(), header.GetNextHeader(), 0, 0};
}

template <typename Next, typename Table, typename Header>
bool classify(Next next, Table *table, const Header &header, Ptr<const Packet> &payload,
              FlowId *flow, uint32_t *packet) {
    Process &self = process();
    if (!is_deferred())
        return next(table, header, payload, flow, packet);
    const FlowId spare = PROVISIONAL | ((flows().own_flows + 1) * self.lps + self.rank);
    const Override numbering(table->m_lastNewFlowId, spare - 1);
    if (self.scope == Scope::stand_in || !next(table, header, payload, flow, packet))
        return false;
    Record record = {Deed::claim, flows().classifiers.number_of(table), *flow, 0, 0, 0};
    if (*flow == spare) {
        std::array<uint8_t, 4> ports{};
        payload->CopyData(ports.data(), ports.size());
        auto tuple = tuple_of(header);
        tuple.sourcePort = static_cast<uint16_t>(ports[0] << 8 | ports[1]);
        tuple.destinationPort = static_cast<uint16_t>(ports[2] << 8 | ports[3]);
        flows().own_flows++;
        record.deed = Deed::new_flow;
        self.journal.add(EVERY_LP, Topic::flow, bytes_of(&record), bytes_of(&tuple));
    } else if (!(*flow & PROVISIONAL)) {
        uint32_t &source = flows().classifiers.entries[record.object].source_of(*flow);
        if (source == NO_LP) /* main sent its first packet */
            self.journal.add(EVERY_LP, Topic::flow, bytes_of(&record));
        else if (source != self.rank)
            refuse_shared_flow();
        source = self.rank;
    }
    return true;
}

/* Returns the flow's final id. */
template <typename Table> FlowId add_flow(Table &table, FlowId provisional, std::string_view rest) {
    const FlowId flow = ++table.m_lastNewFlowId;
    FlowId &entry =
        table.m_flowMap.emplace(take<typename Table::FiveTuple>(rest), provisional).first->second;
    if (std::exchange(entry, flow) != provisional)
        refuse_shared_flow();
    table.m_flowPktIdMap[flow] = table.m_flowPktIdMap[provisional];
    table.m_flowDscpMap[flow] = table.m_flowDscpMap[provisional];
    table.m_flowPktIdMap.erase(provisional);
    table.m_flowDscpMap.erase(provisional);
    return flows().final_ids[provisional] = flow;
}

/* Writes this LP's flows, or reads another's. */
void carry_flows(Carrier &carrier) {
    for (const Ptr<FlowMonitor> &monitor : flows().monitors) {
        carry_some(carrier, monitor->m_flowStats, is_kept_here);
        carry_some(carrier, monitor->m_trackedPackets,
                   [](auto key) { return is_kept_here(key.first); });
    }
    for (const Probe &each : flows().probes.entries)
        carry_some(carrier, each.probe->m_stats, is_kept_here);
    for (Classifier &classifier : flows().classifiers.entries)
        classifier.visit([&](auto &table) {
            const auto is_sent_here = [&](FlowId flow) {
                return classifier.source_of(flow) == process().rank;
            };
            carry_some(carrier, table.m_flowDscpMap, is_sent_here);
        });
}

/* Before the script reads or changes a monitor. */
void reach_monitor(const char *name) {
    if (process().parallel && process().scope == Scope::node)
        fail_in_event(
            std::string("called ") + name +
            ", which needs the packets of all LPs; do that in an event that main schedules");
    if (process().in_step() && process().placed)
        gather_flows();
}

} // namespace

void note_flows_changed() {
    flows().changed = true;
}

void gather_flows() {
    if (!std::exchange(flows().changed, false) || flows().monitors.empty())
        return;
    Carrier mine;
    carry_flows(mine);
    for (const Ptr<FlowMonitor> &monitor : flows().monitors)
        monitor->m_trackedPackets.clear();
    for (const std::string &bytes : process().meet({"reading a FlowMonitor"}, mine.written)) {
        Carrier theirs(bytes);
        carry_flows(theirs);
    }
}

void release_monitors() {
    flows().monitors.clear();
    flows().probes = {};
    flows().classifiers = {};
    flows().final_ids.clear();
}

ZW_HOOK("_ZN3ns39FlowProbeC2ENS_3PtrINS_11FlowMonitorEEE", void, make_probe, FlowProbe *probe,
        Ptr<FlowMonitor> &monitor) {
    make_probe_next()(probe, monitor);
    if (!process().parallel)
        return;
    flows().probes.add(probe, {probe, PeekPointer(monitor)});
    if (monitor->m_flowProbes.size() == 1)
        flows().monitors.push_back(monitor);
}

ZW_HOOK("_ZN3ns318Ipv4FlowClassifierC1Ev", void, make_ipv4, Ipv4FlowClassifier *table) {
    make_ipv4_next()(table);
    if (process().parallel)
        flows().classifiers.add(table, {table, nullptr, {}});
}

ZW_HOOK("_ZN3ns318Ipv6FlowClassifierC1Ev", void, make_ipv6, Ipv6FlowClassifier *table) {
    make_ipv6_next()(table);
    if (process().parallel)
        flows().classifiers.add(table, {nullptr, table, {}});
}

ZW_HOOK("_ZN3ns318Ipv4FlowClassifier8ClassifyERKNS_10Ipv4HeaderENS_3PtrIKNS_6PacketEEEPjS8_", bool,
        classify_ipv4, Ipv4FlowClassifier *table, const Ipv4Header &header,
        Ptr<const Packet> &payload, FlowId *flow, uint32_t *packet) {
    return classify(classify_ipv4_next(), table, header, payload, flow, packet);
}

ZW_HOOK("_ZN3ns318Ipv6FlowClassifier8ClassifyERKNS_10Ipv6HeaderENS_3PtrIKNS_6PacketEEEPjS8_", bool,
        classify_ipv6, Ipv6FlowClassifier *table, const Ipv6Header &header,
        Ptr<const Packet> &payload, FlowId *flow, uint32_t *packet) {
    return classify(classify_ipv6_next(), table, header, payload, flow, packet);
}

#define REPORT(symbol, deed)                                                                       \
    ZW_HOOK("_ZN3ns311FlowMonitor" symbol "ENS_3PtrINS_9FlowProbeEEEjjj", void, report_##deed,     \
            FlowMonitor *monitor, Ptr<FlowProbe> &probe, FlowId flow, uint32_t packet,             \
            uint32_t size) {                                                                       \
        if (!defer(Deed::deed, probe, flow, packet, size))                                         \
            report_##deed##_next()(monitor, probe, flow, packet, size);                            \
    }

REPORT("13ReportFirstTx", first)
REPORT("16ReportForwarding", forward)
REPORT("12ReportLastRx", last)

ZW_HOOK("_ZN3ns311FlowMonitor10ReportDropENS_3PtrINS_9FlowProbeEEEjjjj", void, report_drop,
        FlowMonitor *monitor, Ptr<FlowProbe> &probe, FlowId flow, uint32_t packet, uint32_t size,
        uint32_t reason) {
    if (!defer(Deed::drop, probe, flow, packet, size, reason))
        report_drop_next()(monitor, probe, flow, packet, size, reason);
}

void replay_flow(uint32_t from, std::string_view bytes) {
    const auto record = take<Record>(bytes);
    FlowId flow = record.flow;
    if (record.deed == Deed::new_flow || record.deed == Deed::claim) {
        Classifier &classifier = flows().classifiers.entries[record.object];
        if (record.deed == Deed::new_flow)
            classifier.visit([&](auto &table) { flow = add_flow(table, flow, bytes); });
        const uint32_t source = std::exchange(classifier.source_of(flow), from);
        if (source != NO_LP && source != from)
            refuse_shared_flow();
        return;
    }
    if (flow & PROVISIONAL)
        flow = flows().final_ids[flow];
    if (!is_kept_here(flow))
        return;
    auto &[probe, monitor] = flows().probes.entries[record.object];
    if (record.deed == Deed::drop)
        return report_drop_next()(monitor, probe, flow, record.packet, record.size, record.reason);
    const auto report = record.deed == Deed::first     ? report_first_next()
                        : record.deed == Deed::forward ? report_forward_next()
                                                       : report_last_next();
    report(monitor, probe, flow, record.packet, record.size);
}

/* The parameters, and the same as arguments, are each in parentheses. */
/* NOLINTBEGIN(bugprone-macro-parentheses) */
#define LIST(...) __VA_ARGS__
#define READER(symbol, Result, name, text, parameters, arguments)                                  \
    ZW_HOOK(symbol, Result, name, LIST parameters) {                                               \
        reach_monitor(text);                                                                       \
        return name##_next() arguments;                                                            \
    }
/* NOLINTEND(bugprone-macro-parentheses) */

using DscpCounts = std::vector<std::pair<Ipv4Header::DscpType, uint32_t>>;

READER("_ZNK3ns311FlowMonitor12GetFlowStatsEv", void *, flow_stats, "FlowMonitor::GetFlowStats",
       (void *monitor), (monitor))
READER("_ZN3ns311FlowMonitor13StartRightNowEv", void, start, "FlowMonitor::Start", (void *monitor),
       (monitor))
READER("_ZN3ns311FlowMonitor12StopRightNowEv", void, stop, "FlowMonitor::Stop", (void *monitor),
       (monitor))
READER("_ZN3ns311FlowMonitor19CheckForLostPacketsEv", void, check_losses,
       "FlowMonitor::CheckForLostPackets", (void *monitor), (monitor))
READER("_ZN3ns311FlowMonitor19CheckForLostPacketsENS_4TimeE", void, check_losses_after,
       "FlowMonitor::CheckForLostPackets", (void *monitor, Time &delay), (monitor, delay))
READER("_ZN3ns311FlowMonitor20SerializeToXmlStreamERSotbb", void, to_stream,
       "FlowMonitor::SerializeToXmlStream",
       (void *monitor, void *stream, uint16_t indent, bool histograms, bool probes),
       (monitor, stream, indent, histograms, probes))
READER("_ZN3ns311FlowMonitor20SerializeToXmlStringB5cxx11Etbb", std::string, to_string,
       "FlowMonitor::SerializeToXmlString",
       (void *monitor, uint16_t indent, bool histograms, bool probes),
       (monitor, indent, histograms, probes))
READER("_ZN3ns311FlowMonitor18SerializeToXmlFileE" ZW_STRING "bb", void, to_file,
       "FlowMonitor::SerializeToXmlFile", (void *monitor, void *path, bool histograms, bool probes),
       (monitor, path, histograms, probes))
READER("_ZNK3ns39FlowProbe8GetStatsEv", FlowProbe::Stats, probe_stats, "FlowProbe::GetStats",
       (void *probe), (probe))
READER("_ZNK3ns318Ipv4FlowClassifier13GetDscpCountsEj", DscpCounts, ipv4_counts, "GetDscpCounts",
       (void *table, FlowId flow), (table, flow))
READER("_ZNK3ns318Ipv6FlowClassifier13GetDscpCountsEj", DscpCounts, ipv6_counts, "GetDscpCounts",
       (void *table, FlowId flow), (table, flow))

/* A plot keeps its points until it is destroyed, in common code, so every LP replays them all. */

ZW_HOOK("_ZN3ns317GnuplotAggregatorC1ERK" ZW_STRING, void, make_plot, void *plot,
        const std::string &name) {
    make_plot_next()(plot, name);
    if (process().parallel)
        flows().plots.add(plot, plot);
}

ZW_HOOK("_ZN3ns317GnuplotAggregator7Write2dE" ZW_STRING "dd", void, add_point, void *plot,
        std::string &dataset, double x, double y) {
    Process &self = process();
    if (!self.parallel || self.in_common_code())
        return add_point_next()(plot, dataset, x, y);
    if (self.scope == Scope::stand_in)
        return;
    uint32_t number = flows().plots.number_of(plot);
    Carrier point;
    point(number, dataset, x, y);
    self.journal.add(EVERY_LP, Topic::plot, point.written);
}

void replay_plot(std::string_view record) {
    uint32_t number = 0;
    std::string dataset;
    double x = 0;
    double y = 0;
    Carrier{record}(number, dataset, x, y);
    if (void *plot = flows().plots.entries[number])
        add_point_next()(plot, dataset, x, y);
}

void forget_plot(const void *object) {
    Registry<void *> &plots = flows().plots;
    if (plots.numbers.empty())
        return;
    if (const auto entry = plots.numbers.extract(object))
        plots.entries[entry.mapped()] = nullptr;
}

} // namespace zerowarp
