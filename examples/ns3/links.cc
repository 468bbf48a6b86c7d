/* The script's own point-to-point channels stay in place. Each schedules a packet's arrival and
 * then fires a trace source; the simulator holds the event back, and the trace supplies the packet.
 */
#include "links.h"

#include <sstream>

#include <ns3/channel-list.h>
#include <ns3/make-event.h>
#include <ns3/node-list.h>
#include <ns3/point-to-point-channel.h>
#include <ns3/point-to-point-net-device.h>
#include <ns3/socket.h>
#include <ns3/uinteger.h>

#include "process.h"

using namespace ns3;

namespace zerowarp {
namespace {

bool is_point_to_point(const Ptr<Channel> &channel) {
    return channel->GetInstanceTypeId() == PointToPointChannel::GetTypeId();
}

/* ns-3 registers these on first use, which for a receiver would be too late. */
void register_socket_tags() {
    SocketIpTosTag::GetTypeId();
    SocketIpTtlTag::GetTypeId();
    SocketIpv6HopLimitTag::GetTypeId();
    SocketIpv6TclassTag::GetTypeId();
    SocketPriorityTag::GetTypeId();
    SocketSetDontFragmentTag::GetTypeId();
}

} // namespace

Network survey_network() {
    Network network;
    for (uint32_t id = 0; id < NodeList::GetNNodes(); id++) {
        const Ptr<Node> node = NodeList::GetNode(id);
        if (node->GetSystemId() != 0)
            fail_together("node " + std::to_string(id) +
                          " was given a system id; leave it at 0 and call zerowarp::Place");
        network.weights.push_back(uint64_t{1} + node->GetNDevices() + node->GetNApplications());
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

void initialise_stand_ins() {
    Process &self = process();
    self.scope = Scope::stand_in;
    self.output.holding = true;
    for (uint32_t id = 0; id < self.placement.lp_of.size(); id++)
        if (!self.has(id))
            NodeList::GetNode(id)->Initialize();
    self.output.held.clear();
    self.output.holding = false;
    self.scope = Scope::main;
}

struct Tap {
    template <typename Iterator> static void note_tags(Links *links, Iterator tags) {
        while (tags.HasNext()) {
            const TypeId type = tags.Next().GetTypeId();
            if (!links->tags.insert(type.GetUid()).second)
                continue;
            if (type.GetName().find("FlowProbeTag") != std::string::npos)
                fail_in_event("sent a packet that FlowMonitor follows to another LP, where it "
                              "would count as lost; measure flows at their applications");
            links->new_tags += type.GetName() + '\n';
        }
    }

    /* The trace source dictates that the parameters are values.
     * NOLINTBEGIN(performance-unnecessary-value-param) */
    static void on_transmit(Links *links, Ptr<const Packet> packet, Ptr<NetDevice> from,
                            Ptr<NetDevice> to, Time /*duration*/, Time /*last_bit*/) {
        /* NOLINTEND(performance-unnecessary-value-param) */
        const uint32_t sender = from->GetNode()->GetId();
        if (process().scope != Scope::node || !process().has(sender))
            fail_in_event("made node " + std::to_string(sender) +
                          " transmit; schedule that with Simulator::ScheduleWithContext and the "
                          "node's id");
        const uint32_t receiver = to->GetNode()->GetId();
        if (process().has(receiver))
            return;
        note_tags(links, packet->GetPacketTagIterator());
        note_tags(links, packet->GetByteTagIterator());
        const uint32_t size = packet->GetSerializedSize();
        const zw_bptr item = zw_bptr_create(size, 0);
        if (!packet->Serialize(static_cast<uint8_t *>(zw_bptr_data(item)), size))
            fail_in_event("sent a packet that ns-3 cannot serialise");
        links->crossing(receiver, to->GetIfIndex(), item);
    }
};

void Links::watch(Crossing on_crossing) {
    crossing = std::move(on_crossing);
    register_socket_tags();
    /* When global routing runs again, it serves only the nodes with the simulator's system id. */
    for (uint32_t id = 0; id < NodeList::GetNNodes(); id++)
        NodeList::GetNode(id)->SetAttribute("SystemId",
                                            UintegerValue(process().placement.lp_of[id]));
    for (auto each = ChannelList::Begin(); each != ChannelList::End(); ++each)
        if (is_point_to_point(*each))
            (*each)->TraceConnectWithoutContext("TxRxPointToPoint",
                                                MakeBoundCallback(&Tap::on_transmit, this));
}

void Links::hear(std::string_view news) {
    new_tags.clear();
    if (news.empty())
        return;
    std::istringstream names{std::string(news)};
    TypeId type;
    for (std::string name; std::getline(names, name);)
        if (!TypeId::LookupByNameFailSafe(name, &type))
            fail("packets from another LP carry the tag " + name +
                 ", which this LP has not registered; call its GetTypeId in main");
}

EventImpl *Links::arrival(const Parcel &parcel) {
    const auto device =
        StaticCast<PointToPointNetDevice>(NodeList::GetNode(parcel.node)->GetDevice(parcel.device));
    const auto packet = Create<Packet>(static_cast<const uint8_t *>(zw_bptr_data(parcel.packet)),
                                       static_cast<uint32_t>(zw_bptr_size(parcel.packet)), true);
    return MakeEvent(&PointToPointNetDevice::Receive, device, packet);
}

} // namespace zerowarp
