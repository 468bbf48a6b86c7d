/* The script's own point-to-point channels stay in place. Each schedules a packet's arrival and
 * then fires a trace source; the simulator holds the event back, and the trace supplies the packet.
 */
#include "runtime/adapters/ns3/links.h"

#include <algorithm>
#include <dlfcn.h>
#include <set>

#include <ns3/channel-list.h>
#include <ns3/channel.h>
#include <ns3/make-event.h>
#include <ns3/node-list.h>
#include <ns3/node.h>
#include <ns3/point-to-point-net-device.h>

#include "runtime/adapters/ns3/process.h"

using namespace ns3;

namespace zerowarp {
namespace {

struct Links {
    Crossing crossing;
    std::set<uint16_t> tags; /* that the other LPs have been told of */
    bool packets_numbered = false;
};

Links &links() {
    static auto *const only = new Links;
    return *only;
}

bool is_point_to_point(const Ptr<Channel> &channel) {
    return channel->GetInstanceTypeId().GetName() == "ns3::PointToPointChannel";
}

/* Other models, the wireless ones above all, reach from node to node outside their channels. */
bool keeps_to_its_node(const std::string &device) {
    for (const char *kind : {"PointToPoint", "Csma", "Bridge", "Loopback", "Simple", "Virtual"})
        if (device == std::string("ns3::") + kind + "NetDevice")
            return true;
    return false;
}

Network survey_network(std::string &unknown_device) {
    Network network;
    for (auto node = NodeList::Begin(); node != NodeList::End(); ++node) {
        network.nodes.push_back({(*node)->GetNDevices(), (*node)->GetNApplications()});
        for (const Ptr<NetDevice> &device : (*node)->m_devices)
            if (const std::string kind = device->GetInstanceTypeId().GetName();
                !keeps_to_its_node(kind))
                unknown_device = kind;
    }
    for (auto each = ChannelList::Begin(); each != ChannelList::End(); ++each) {
        const Ptr<Channel> &channel = *each;
        TimeValue delay;
        if (is_point_to_point(channel))
            channel->GetAttribute("Delay", delay);
        std::vector<uint32_t> nodes;
        for (size_t index = 0; index < channel->GetNDevices(); index++) {
            const Ptr<NetDevice> device = channel->GetDevice(index);
            if (device && device->GetNode())
                nodes.push_back(device->GetNode()->GetId());
        }
        for (size_t index = 1; index < nodes.size(); index++)
            network.links.push_back({nodes[0], nodes[index], delay.Get().GetTimeStep(),
                                     channel->GetInstanceTypeId().GetName()});
    }
    return network;
}

/* These protocols keep a node's sockets in a map by address, and send on them in that order. */
void warn_of_address_order() {
    for (auto node = NodeList::Begin(); node != NodeList::End(); ++node) {
        const bool several = (*node)->GetNDevices() > 2; /* beside the loopback device */
        for (auto parts = (*node)->GetAggregateIterator(); several && parts.HasNext();) {
            const std::string kind = parts.Next()->GetInstanceTypeId().GetName();
            for (const char *start : {"ns3::Rip", "ns3::olsr::", "ns3::aodv::", "ns3::dsdv::"})
                if (kind.rfind(start, 0) == 0)
                    return remark(kind + " sends on a node's interfaces in the order of memory "
                                         "addresses, so any change of allocator, or this adapter, "
                                         "may change its results");
        }
    }
}

/* The script's calls of Place, or else its system ids, if it uses any. */
std::map<uint32_t, uint32_t> find_wishes() {
    std::map<uint32_t, uint32_t> wishes = process().wishes;
    for (auto node = NodeList::Begin(); node != NodeList::End(); ++node)
        if ((*node)->GetSystemId() != 0)
            wishes.emplace((*node)->GetId(), (*node)->GetSystemId());
    return wishes;
}

template <typename Iterator> void announce_tags(Iterator tags) {
    while (tags.HasNext()) {
        const TypeId type = tags.Next().GetTypeId();
        if (links().tags.insert(type.GetUid()).second)
            process().journal.add(EVERY_LP, Topic::tag, type.GetName());
    }
}

/* The trace source dictates that the parameters are values.
 * NOLINTBEGIN(performance-unnecessary-value-param) */
void on_transmit(Ptr<const Packet> packet, Ptr<NetDevice> from, Ptr<NetDevice> to,
                 Time /*duration*/, Time /*last_bit*/) {
    /* NOLINTEND(performance-unnecessary-value-param) */
    const Process &self = process();
    if (self.scope == Scope::stand_in || !self.placed)
        return;
    const uint32_t sender = from->GetNode()->GetId();
    if (self.scope != Scope::node || !self.has(sender))
        fail_in_event("made node " + std::to_string(sender) +
                      " transmit; schedule that with Simulator::ScheduleWithContext and the "
                      "node's id");
    announce_tags(packet->GetPacketTagIterator());
    announce_tags(packet->GetByteTagIterator());
    const uint32_t size = packet->GetSerializedSize();
    const Override own_work(watching, false);
    const zw_bptr item = zw_bptr_create(size, 0);
    if (!packet->Serialize(static_cast<uint8_t *>(zw_bptr_data(item)), size))
        fail_in_event("sent a packet that ns-3 cannot serialise");
    links().crossing(to->GetNode()->GetId(), to->GetIfIndex(), item);
}

/* IPv6 compares packets' uids to know its own probes, and nothing else in it uses them. */
bool only_compares_uids(const void *caller) {
    static auto &known = *new std::map<const void *, bool>;
    const auto [entry, is_new] = known.emplace(caller, false);
    Dl_info function{};
    if (is_new && dladdr(caller, &function) && function.dli_sname)
        entry->second = strstr(function.dli_sname, "Icmpv6L4Protocol") != nullptr;
    return entry->second;
}

} // namespace

std::string place_nodes() {
    Process &self = process();
    std::string unknown_device;
    const Network network = survey_network(unknown_device);
    const std::map<uint32_t, uint32_t> wishes = find_wishes();
    warn_of_address_order();
    std::string reason = self.indivisible;
    if (reason.empty() && self.wishes.empty() && !unknown_device.empty())
        reason = "a network with an " + unknown_device + " cannot be cut";
    self.placement = place(network, wishes, self.parallel && reason.empty() ? self.lps : 1);
    std::vector<uint32_t> &lps = self.placement.lp_of;
    if (!reason.empty() ||
        std::adjacent_find(lps.begin(), lps.end(), std::not_equal_to()) != lps.end())
        return reason;
    std::fill(lps.begin(), lps.end(), 0);
    return wishes.empty() ? "no point-to-point links with a delay divide its network"
                          : "it places all its nodes together";
}

void initialise_stand_ins() {
    Process &self = process();
    const Override actor(self.scope, Scope::stand_in);
    for (uint32_t id = 0; id < self.placement.lp_of.size(); id++)
        if (!self.has(id))
            NodeList::GetNode(id)->Initialize();
}

void watch_links(Crossing on_crossing) {
    const Process &self = process();
    links().crossing = std::move(on_crossing);
    /* Each LP numbers packets in a range of its own. */
    if (!std::exchange(links().packets_numbered, true))
        Packet::m_globalUid += UINT32_MAX / self.lps * self.rank;
    for (auto each = ChannelList::Begin(); each != ChannelList::End(); ++each) {
        const Ptr<Channel> &channel = *each;
        const auto lp_at = [&](size_t end) {
            return self.placement.lp_of[channel->GetDevice(end)->GetNode()->GetId()];
        };
        if (is_point_to_point(channel) && channel->GetNDevices() == 2 && lp_at(0) != lp_at(1))
            channel->TraceConnectWithoutContext("TxRxPointToPoint", MakeCallback(&on_transmit));
    }
}

/* ns-3 registers a tag's type on first use, which for a receiver would be too late. */
void replay_tag(std::string_view record) {
    const std::string name(record);
    const std::string bare = name.substr(name.rfind(':') + 1);
    const std::string symbol = "_ZN3ns3" + std::to_string(bare.size()) + bare + "9GetTypeIdEv";
    if (void *function = dlsym(RTLD_DEFAULT, symbol.c_str()))
        reinterpret_cast<TypeId (*)()>(function)();
    if (TypeId type; !TypeId::LookupByNameFailSafe(name, &type))
        fail("packets from another LP carry the tag " + name +
             ", which this LP has not registered; call its GetTypeId in main");
}

EventImpl *arrival(const Parcel &parcel) {
    const auto device =
        StaticCast<PointToPointNetDevice>(NodeList::GetNode(parcel.node)->GetDevice(parcel.device));
    const auto packet = Create<Packet>(static_cast<const uint8_t *>(zw_bptr_data(parcel.packet)),
                                       static_cast<uint32_t>(zw_bptr_size(parcel.packet)), true);
    return MakeEvent([device, packet] { device->Receive(packet); });
}

ZW_HOOK("_ZNK3ns36Packet6GetUidEv", uint64_t, packet_uid, const Packet *packet) {
    if (process().parallel && links().packets_numbered && process().scope != Scope::stand_in &&
        !only_compares_uids(__builtin_return_address(0)))
        object_to(running_code() + " used Packet::GetUid, which counts the packets of all nodes; "
                                   "tag the packets, or run the script with -n 1");
    return packet_uid_next()(packet);
}

ZW_HOOK("_ZN3ns314ListErrorModel7SetListERKNSt7__cxx114listIjSaIjEEE", void, list_errors,
        void *model, const void *uids) {
    process().indivisible = "an ns3::ListErrorModel picks packets by uid, which all nodes share";
    list_errors_next()(model, uids);
}

ZW_HOOK("_ZN3ns318AnimationInterfaceC1E" ZW_STRING, void, animate, void *animation,
        const std::string &path) {
    process().indivisible = "NetAnim follows the packets of all nodes in one table";
    animate_next()(animation, path);
}

} // namespace zerowarp
