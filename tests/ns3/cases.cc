/* Small ns-3 scripts, chosen by --case, that print everything they see as it happens. Their network
 * is a ring of routers with two hosts each. All its links are alike, so events often coincide. */
#include <array>
#include <fstream>
#include <iostream>
#include <map>
#include <thread>

#include <ns3/boolean.h>
#include <ns3/command-line.h>
#include <ns3/config.h>
#include <ns3/csma-helper.h>
#include <ns3/double.h>
#include <ns3/error-model.h>
#include <ns3/internet-stack-helper.h>
#include <ns3/ipv4-address-helper.h>
#include <ns3/ipv4-global-routing-helper.h>
#include <ns3/ipv6-address-helper.h>
#include <ns3/on-off-helper.h>
#include <ns3/packet-sink-helper.h>
#include <ns3/packet-sink.h>
#include <ns3/point-to-point-helper.h>
#include <ns3/pointer.h>
#include <ns3/simulator.h>
#include <ns3/string.h>
#include <ns3/traffic-control-helper.h>

#include "zerowarp-ns3.h"

using namespace ns3;

uint64_t ticks;

namespace {

constexpr uint32_t ROUTERS = 4; /* nodes 0 to 3; host h hangs on router h % ROUTERS */
constexpr uint32_t NODES = 3 * ROUTERS;

void say(const std::string &what, uint64_t value = 0) {
    std::cout << Simulator::Now().GetNanoSeconds() << " node "
              << static_cast<int32_t>(Simulator::GetContext()) << ' ' << what << ' ' << value
              << '\n';
}

void at(uint32_t node, uint64_t milliseconds, const std::function<void()> &deed) {
    Simulator::ScheduleWithContext(node, MilliSeconds(milliseconds), deed);
}

class StampTag : public Tag {
public:
    static TypeId GetTypeId() {
        static const TypeId type = TypeId("StampTag").SetParent<Tag>().AddConstructor<StampTag>();
        return type;
    }
    TypeId GetInstanceTypeId() const override {
        return GetTypeId();
    }
    uint32_t GetSerializedSize() const override {
        return sizeof stamp;
    }
    void Serialize(TagBuffer buffer) const override {
        buffer.WriteU64(stamp);
    }
    void Deserialize(TagBuffer buffer) override {
        stamp = buffer.ReadU64();
    }
    void Print(std::ostream & /*stream*/) const override {}

    uint64_t stamp = static_cast<uint64_t>(Simulator::Now().GetNanoSeconds());
};

struct Script {
    std::string queue = "ns3::FifoQueueDisc";
    bool scatter = true;
    NodeContainer nodes;
    NetDeviceContainer devices;
    PointToPointHelper wire;
    ApplicationContainer sinks;

    void build() {
        nodes = {};
        devices = {};
        sinks = {};
        nodes.Create(NODES);
        InternetStackHelper().Install(nodes);
        wire.SetDeviceAttribute("DataRate", StringValue("2Mbps"));
        wire.SetChannelAttribute("Delay", StringValue("2ms"));
        wire.SetQueue("ns3::DropTailQueue", "MaxSize", StringValue("1p"));
        TrafficControlHelper queues;
        queues.SetRootQueueDisc(queue, "MaxSize", StringValue("12p"));
        Ipv4AddressHelper addresses("10.0.0.0", "255.255.255.0");
        for (uint32_t node = 0; node < NODES; node++) {
            const NetDeviceContainer link =
                wire.Install(nodes.Get(node), nodes.Get((node + (node < ROUTERS)) % ROUTERS));
            queues.Install(link);
            addresses.Assign(link);
            addresses.NewNetwork();
            devices.Add(link);
            if (scatter) /* cuts most links, and parts the two hosts of a router */
                zerowarp::Place(node, node + node / ROUTERS);
        }
        Ipv4GlobalRoutingHelper::PopulateRoutingTables();
    }

    Ptr<Ipv4> ip(uint32_t node) const {
        return nodes.Get(node)->GetObject<Ipv4>();
    }

    void flow(uint32_t from, uint32_t to, const Address &target, bool tcp, bool random) {
        const std::string sockets = tcp ? "ns3::TcpSocketFactory" : "ns3::UdpSocketFactory";
        OnOffHelper source(sockets, target);
        source.SetConstantRate(DataRate("1024kbps"));
        if (random) {
            source.SetAttribute("OnTime", StringValue("ns3::UniformRandomVariable[Max=0.1]"));
            source.SetAttribute("OffTime", StringValue("ns3::UniformRandomVariable[Max=0.03]"));
        }
        source.SetAttribute("MaxBytes", StringValue("60000"));
        source.Install(nodes.Get(from));
        sinks.Add(PacketSinkHelper(sockets, target).Install(nodes.Get(to)));
    }

    /* Every host sends to the two hosts of the next router: UDP to one and TCP to the other. */
    void traffic(bool random = false) {
        for (uint32_t from = ROUTERS; from < NODES; from++) {
            for (const bool tcp : {false, true}) {
                const uint32_t to = (from + 1) % ROUTERS + (tcp ? ROUTERS : 2 * ROUTERS);
                const Ipv4Address address = ip(to)->GetAddress(1, 0).GetLocal();
                flow(from, to, InetSocketAddress(address, static_cast<uint16_t>(from)), tcp,
                     random);
            }
        }
        watch();
    }

    static void watch() {
        Config::Connect(
            "/NodeList/*/ApplicationList/*/$ns3::PacketSink/Rx",
            Callback<void, std::string, Ptr<const Packet>, const Address &>(
                [](const auto &sink, auto packet, auto &) { say(sink, packet->GetSize()); }));
        Config::ConnectWithoutContext(
            "/NodeList/*/$ns3::TrafficControlLayer/RootQueueDiscList/*/Drop",
            Callback<void, Ptr<const QueueDiscItem>>(
                [](auto item) { printf("drop %u\n", item->GetSize()); }));
    }

    void run(uint64_t milliseconds = 400) const {
        if (milliseconds)
            Simulator::Stop(MilliSeconds(milliseconds));
        Simulator::Run();
        std::cout << "ended at " << Simulator::Now().GetNanoSeconds() << '\n';
        for (auto sink = sinks.Begin(); sink != sinks.End(); ++sink)
            std::cout << "total "
                      << zerowarp::ValueAt((*sink)->GetNode()->GetId(),
                                           DynamicCast<PacketSink>(*sink)->GetTotalRx())
                      << '\n';
    }

    /* A result that the adapter does not fetch from the node's LP. */
    bool listens() const {
        return DynamicCast<PacketSink>(sinks.Get(0))->GetListeningSocket() != nullptr;
    }

    void lose_packets(bool share_model) const {
        Ptr<RateErrorModel> model;
        for (auto device = devices.Begin(); device != devices.End(); ++device) {
            if (!model || !share_model)
                model = CreateObjectWithAttributes<RateErrorModel>("ErrorRate", DoubleValue(2e-5));
            (*device)->SetAttribute("ReceiveErrorModel", PointerValue(model));
        }
    }

    void send_datagram() const {
        Socket::CreateSocket(nodes.Get(1), TypeId::LookupByName("ns3::UdpSocketFactory"))
            ->SendTo(Create<Packet>(10U), 0, InetSocketAddress(ip(2)->GetAddress(1, 0).GetLocal()));
    }

    /* One frame with real bytes and both kinds of tag, from router 0 to router 1. */
    void send_tagged() const {
        const std::string text = "real bytes";
        const auto packet = Create<Packet>(reinterpret_cast<const uint8_t *>(text.data()), 10U);
        packet->AddPacketTag(StampTag());
        packet->AddByteTag(StampTag());
        devices.Get(0)->Send(packet, devices.Get(1)->GetAddress(), 0x800);
    }
};

bool show_tagged(const Ptr<const Packet> &packet) {
    std::array<StampTag, 2> tags;
    packet->PeekPacketTag(tags[0]);
    packet->FindFirstMatchingByteTag(tags[1]);
    std::ostringstream text;
    packet->CopyData(&text, packet->GetSize());
    say(text.str(), tags[0].stamp + tags[1].stamp);
    return true;
}

void try_timers() {
    const EventId kept = Simulator::Schedule(MilliSeconds(5), [] { say("kept"); });
    EventId cancelled = Simulator::Schedule(MilliSeconds(7), [] { say("cancelled"); });
    EventId removed = Simulator::Schedule(Seconds(9), [] { say("removed"); });
    Simulator::Schedule(MilliSeconds(5), [kept] { say("expired", kept.IsExpired()); });
    const EventId last = Simulator::ScheduleNow([] { say("now"); });
    say("left", static_cast<uint64_t>(Simulator::GetDelayLeft(kept).GetNanoSeconds()));
    cancelled.Cancel();
    removed.Remove();
    say("running", last.IsRunning() + cancelled.IsRunning() + removed.IsRunning());
}

using Cases = std::map<std::string, std::function<void()>>;

/* Each adds to the network, which then runs with its usual traffic. */
Cases additions(Script &script) {
    const auto shared = CreateObject<UniformRandomVariable>();
    const auto draw = [shared] { say("drew", shared->GetInteger(0, 1000000)); };
    const auto draw_new = [](int64_t stream) {
        const auto variable = CreateObject<UniformRandomVariable>();
        variable->SetStream(stream);
        say("drew", variable->GetInteger(0, 1000000));
    };
    const auto link = [&script] { return script.devices.Get(0)->GetChannel(); };
    return {
        {"lockstep", [] {}},
        {"pcap", [&] { script.wire.EnablePcapAll("trace"); }},
        {"lan",
         [&] {
             CsmaHelper().Install({script.nodes.Get(0), script.nodes.Get(1)});
         }},
        {"reroute",
         [&] {
             at(Simulator::NO_CONTEXT, 100, [&] {
                 script.ip(0)->SetDown(1);
                 script.ip(1)->SetDown(1);
                 Ipv4GlobalRoutingHelper::RecomputeRoutingTables();
                 say("rerouted");
                 at(7, 0, [] { say("told"); });
             });
         }},
        {"stop-later", [] { at(5, 100, [] { Simulator::Stop(MilliSeconds(2)); }); }},
        {"own-streams",
         [=] {
             at(Simulator::NO_CONTEXT, 1, draw);
             at(1, 2, draw);
             at(2, 3, [=] { draw_new(7); });
         }},
        {"stop-now", [] { at(5, 100, [] { Simulator::Stop(); }); }},
        {"exit", [] { at(5, 100, [] { exit(0); }); }},
        {"stream-after-node",
         [=] {
             at(1, 1, draw);
             at(Simulator::NO_CONTEXT, 2, draw);
         }},
        {"shared-stream", [&] { script.lose_packets(true); }},
        {"foreign-event", [] { at(0, 1, [] { at(1, 50, [] {}); }); }},
        {"send-without-node",
         [&] {
             StampTag::GetTypeId();
             at(Simulator::NO_CONTEXT, 1, [&] { script.send_tagged(); });
         }},
        {"socket-without-node",
         [&] { at(Simulator::NO_CONTEXT, 1, [&] { script.send_datagram(); }); }},
        {"read-without-node",
         [&] { at(Simulator::NO_CONTEXT, 300, [&] { say("listens", script.listens()); }); }},
        {"unknown-tag", [&] { at(0, 1, [&] { script.send_tagged(); }); }},
        {"no-delay", [=] { link()->SetAttribute("Delay", TimeValue(Time(0))); }},
        {"falling-delay",
         [=] { at(0, 1, [=] { link()->SetAttribute("Delay", TimeValue(Time(1))); }); }},
        {"late-node", [] { at(0, 1, [] { CreateObject<Node>(); }); }},
        {"no-such-node", [] { zerowarp::Place(99, 0); }},
        {"value-in-event", [] { at(0, 1, [] { zerowarp::ValueAt(0, 1); }); }},
        {"thread", [] { std::thread([] { at(0, 1, [] {}); }).join(); }},
    };
}

/* Each runs the network in its own way. */
Cases whole_scripts(Script &script) {
    return {
        {"random",
         [&] {
             script.lose_packets(false);
             script.traffic(true);
             script.run();
         }},
        {"resume",
         [&] {
             script.traffic();
             for (const uint64_t milliseconds : {51U, 1U, 100U}) {
                 script.run(milliseconds);
                 at(6, 0, [] { say("resumed"); });
             }
             script.run(0);
         }},
        {"twice",
         [&] {
             script.traffic(true);
             script.run(100);
             Simulator::Destroy();
             std::cout << zerowarp::ValueAt(1, std::string(zerowarp::IsLocal(1) ? "mine" : ""));
             script.build();
             script.traffic(true);
             script.run(100);
         }},
        {"timers",
         [&] {
             for (uint32_t node = NODES; node-- > 0;)
                 at(node, node / 4, try_timers);
             Simulator::ScheduleDestroy([] { std::cout << "destroyed\n"; });
             Simulator::ScheduleDestroy([] { std::cout << "cancelled\n"; }).Cancel();
             script.run(0);
         }},
        {"tags",
         [&] {
             StampTag::GetTypeId();
             script.devices.Get(1)->SetReceiveCallback(NetDevice::ReceiveCallback(
                 [](auto, auto packet, auto, auto &) { return show_tagged(packet); }));
             at(0, 3, [&] { script.send_tagged(); });
             script.run(0);
         }},
        {"ipv6",
         [&] {
             Config::Set("/NodeList/*/$ns3::Icmpv6L4Protocol/DAD", BooleanValue(false));
             Config::Set("/NodeList/*/$ns3::Ipv6L3Protocol/IpForward", BooleanValue(true));
             const Ipv6InterfaceContainer ends =
                 Ipv6AddressHelper().Assign({script.devices.Get(0), script.devices.Get(1)});
             script.flow(0, 1, Inet6SocketAddress(ends.GetAddress(1, 1), 9), true, true);
             script.flow(1, 0, Inet6SocketAddress(ends.GetAddress(0, 1), 9), false, true);
             Script::watch();
             script.run();
         }},
        {"unread-result",
         [&] {
             script.traffic();
             script.run();
             say("listens", script.listens());
         }},
        {"own-files",
         [&] {
             script.traffic();
             script.run();
             for (uint32_t index = 0; index < script.sinks.GetN(); index++) {
                 const auto sink = DynamicCast<PacketSink>(script.sinks.Get(index));
                 if (zerowarp::IsLocal(sink->GetNode()->GetId()) && index % 2 == 0)
                     std::ofstream(std::to_string(index)) << sink->GetTotalRx();
             }
         }},
        {"global",
         [&] {
             at(1, 1, [] { ticks++; });
             script.run();
         }},
        {"different-paths",
         [&] {
             script.run();
             if (zerowarp::IsLocal(1))
                 zerowarp::ValueAt(1, 0);
         }},
        {"different-events",
         [&] {
             script.run();
             if (zerowarp::IsLocal(1))
                 at(1, 1, [] {});
             script.run();
         }},
    };
}

} // namespace

int main(int argc, char **argv) {
    if (getenv("ENABLE_LATE"))
        Simulator::Now();
    zerowarp::Enable();
    Script script;
    std::string name;
    CommandLine options;
    options.AddValue("case", "the script to run", name);
    options.AddValue("queue", "the queue discipline", script.queue);
    options.AddValue("scatter", "place nodes so as to cut most links", script.scatter);
    options.Parse(argc, argv);
    script.build();
    if (const Cases scripts = whole_scripts(script); scripts.count(name)) {
        scripts.at(name)();
    } else {
        additions(script).at(name)();
        script.traffic();
        script.run();
    }
    if (getenv("COUNT_EVENTS"))
        std::cerr << Simulator::GetEventCount() << '\n';
    Simulator::Destroy();
    return 0;
}
