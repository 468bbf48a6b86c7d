#include "runtime/adapters/ns3/nodes.h"

#include <sstream>
#include <unordered_map>

#include <ns3/application.h>
#include <ns3/arp-cache.h>
#include <ns3/ipv4-l3-protocol.h>
#include <ns3/ipv4-list-routing.h>
#include <ns3/ipv6-l3-protocol.h>
#include <ns3/ipv6-list-routing.h>
#include <ns3/ndisc-cache.h>
#include <ns3/node-list.h>
#include <ns3/node.h>
#include <ns3/output-stream-wrapper.h>
#include <ns3/pointer.h>
#include <ns3/queue-disc.h>
#include <ns3/queue.h>
#include <ns3/socket.h>
#include <ns3/traffic-control-layer.h>

#include "runtime/adapters/ns3/detour.h"
#include "runtime/adapters/ns3/filter.h"
#include "runtime/adapters/ns3/flows.h"
#include "runtime/adapters/ns3/process.h"

using namespace ns3;

namespace zerowarp {

void carry(Carrier &carrier, QueueDisc::Stats &stats) {
    carrier(stats.nTotalReceivedPackets, stats.nTotalReceivedBytes, stats.nTotalSentPackets,
            stats.nTotalSentBytes, stats.nTotalEnqueuedPackets, stats.nTotalEnqueuedBytes,
            stats.nTotalDequeuedPackets, stats.nTotalDequeuedBytes, stats.nTotalDroppedPackets,
            stats.nTotalDroppedPacketsBeforeEnqueue, stats.nDroppedPacketsBeforeEnqueue,
            stats.nTotalDroppedPacketsAfterDequeue, stats.nDroppedPacketsAfterDequeue,
            stats.nTotalDroppedBytes, stats.nTotalDroppedBytesBeforeEnqueue,
            stats.nDroppedBytesBeforeEnqueue, stats.nTotalDroppedBytesAfterDequeue,
            stats.nDroppedBytesAfterDequeue, stats.nTotalRequeuedPackets, stats.nTotalRequeuedBytes,
            stats.nTotalMarkedPackets, stats.nMarkedPackets, stats.nTotalMarkedBytes,
            stats.nMarkedBytes);
}

namespace {

struct Owner {
    uint32_t node, lp;
};

struct Nodes {
    std::unordered_map<const void *, Owner> owners;
    std::map<std::string, const void *> nix; /* one router of each kind, by its mangled type */
    bool sharing_change = false; /* every LP is making the same change to an interface */
    std::string private_change;  /* an event that has changed one in this LP alone */
    AddressFilter owned;

    void note(const void *object, Owner owner) {
        owners[object] = owner;
        owned.add(object);
    }
};

Nodes &nodes() {
    static auto *const only = new Nodes;
    return *only;
}

[[noreturn]] void refuse_foreign(const char *name, uint32_t node) {
    fail_in_event(std::string("called ") + name + " for node " + std::to_string(node) +
                  ", which is on another LP; do that in an event that main schedules");
}

/* Deeds. */

/* What a deed changes. Routing reads the last two from stand-ins as well. */
enum class Effect : uint8_t { traffic, setting, interface };

uint32_t id_of(const Ptr<Node> &node) {
    return node ? node->GetId() : NO_NODE;
}

/* GetObject would not do: it sorts a node's parts by use, and they are initialised in that order.
 */
uint32_t node_of(Ipv4 *stack) {
    return id_of(static_cast<Ipv4L3Protocol *>(stack)->m_node);
}
uint32_t node_of(Ipv6 *stack) {
    return id_of(static_cast<Ipv6L3Protocol *>(stack)->m_node);
}
template <typename Part> uint32_t node_of(Part *part) {
    return id_of(part->GetNode());
}

constexpr const char *name_of(Socket * /*part*/) {
    return "a function of a socket";
}
constexpr const char *name_of(NetDevice * /*part*/) {
    return "NetDevice::Send";
}
constexpr const char *name_of(Object * /*part*/) {
    return "a function of IP";
}

/* Nix-vector routing counts changes of the network when it next routes a packet, and packets carry
 * the count. An LP that routes none between two changes must still count both. */
void count_changes_for_nix() {
    for (const auto &[type, router] : nodes().nix) {
        const std::string symbol =
            "_ZNK" + type.substr(1, type.size() - 2) + "23CheckCacheStateAndFlushEv";
        reinterpret_cast<void (*)(const void *)>(next_definition(symbol.c_str()))(router);
    }
}

void note_private_change(Effect effect) {
    if (effect == Effect::interface && !nodes().nix.empty())
        object_to(running_code() + " changed an interface, which nix-vector routing reads in every "
                                   "LP; do that in an event that main schedules");
    nodes().private_change = running_code();
}

int64_t act(const char *name, uint32_t node, Effect effect, const std::function<int64_t()> &deed) {
    Process &self = process();
    const Reach reach = effect == Effect::traffic ? Reach::node : Reach::stand_ins_too;
    if (!self.placed) { /* every LP's copy is still right, but what it schedules is the node's */
        const Override own(self.home, node);
        return deed();
    }
    if (!self.is_node(node))
        return deed();
    if (effect != Effect::traffic && !self.in_common_code() && !nodes().sharing_change)
        note_private_change(effect);
    if (self.in_step()) {
        const Override shared(nodes().sharing_change, reach == Reach::stand_ins_too);
        if (effect == Effect::interface)
            count_changes_for_nix();
        const int64_t result = self.as_node(name, node, reach, deed);
        if (effect == Effect::interface)
            count_changes_for_nix();
        note_flows_changed();
        return result;
    }
    if (self.scope == Scope::node && !self.has(node))
        refuse_foreign(name, node);
    return deed();
}

template <Effect effect> struct Deed {
    template <typename Next, typename Part, typename... Arguments>
    static auto call(Next next, Part *part, Arguments &...arguments) {
        using Result = decltype(next(part, arguments...));
        const Process &self = process();
        const bool direct = !self.parallel || self.scope == Scope::stand_in;
        const uint32_t node = direct ? NO_NODE : node_of(part);
        if (direct || (effect == Effect::traffic && self.scope == Scope::node && node == self.home))
            return next(part, arguments...);
        return static_cast<Result>(act(name_of(part), node, effect, [&]() -> int64_t {
            if constexpr (std::is_void_v<Result>)
                return next(part, arguments...), 0;
            else
                return next(part, arguments...);
        }));
    }
};

template <Effect effect, auto... methods> void detour(std::initializer_list<std::string> classes) {
    for (const std::string &name : classes)
        (Detour<methods, Deed<effect>>::install_for(name), ...);
}

template <typename Stack, typename Address> void detour_stack(const char *name) {
    detour<Effect::traffic, &Stack::Send>({name});
    detour<Effect::setting, &Stack::SetMetric, &Stack::SetForwarding>({name});
    detour<Effect::interface, &Stack::SetUp, &Stack::SetDown, &Stack::AddAddress,
           static_cast<bool (Stack::*)(uint32_t, uint32_t)>(&Stack::RemoveAddress),
           static_cast<bool (Stack::*)(uint32_t, Address)>(&Stack::RemoveAddress)>({name});
}

/* Readings. */

/* Like dynamic_cast, which would keep the adapter from loading without the class's module. */
template <typename Class> const Class *as(const Object *object, const char *name) {
    TypeId type;
    const bool fits =
        TypeId::LookupByNameFailSafe(name, &type) &&
        (object->GetInstanceTypeId() == type || object->GetInstanceTypeId().IsChildOf(type));
    return fits ? static_cast<const Class *>(object) : nullptr;
}

/* The LP to ask for the object's results, or this one if its own copy will do. */
Owner owner_of(const char *name, const void *object) {
    const Process &self = process();
    auto &owners = nodes().owners;
    if (self.placed && self.parallel && !owners.count(object))
        survey_nodes();
    if (!owners.count(object))
        nodes().note(object, {NO_NODE, self.rank});
    const Owner owner = owners[object];
    if (owner.lp != self.rank && (self.scope == Scope::node || !self.parallel))
        refuse_foreign(name, owner.node);
    return self.in_step() ? owner : Owner{NO_NODE, self.rank};
}

template <typename Read> auto read(const char *name, const void *object, Read from_copy) {
    Process &self = process();
    const Owner owner = self.lps > 1 ? owner_of(name, object) : Owner{NO_NODE, 0};
    if (owner.node == NO_NODE)
        return from_copy();
    decltype(from_copy()) value{};
    Carrier mine;
    if (owner.lp == self.rank) {
        value = from_copy();
        mine(value);
    }
    Carrier{self.meet({name, owner.node}, mine.written)[owner.lp]}(value);
    return value;
}

/* For a function that prints the object's state. */
template <typename Print>
void dump(const char *name, const void *object, Ptr<OutputStreamWrapper> &stream, Print print) {
    const Process &self = process();
    if (self.lps == 1 || owner_of(name, object).node == NO_NODE)
        return print(stream);
    *stream->GetStream() << read(name, object, [&] {
        std::ostringstream text;
        text.copyfmt(*stream->GetStream());
        auto wrapper = Create<OutputStreamWrapper>(&text);
        print(wrapper);
        return text.str();
    }) << std::flush;
}

struct RoutingDump {
    template <typename Next, typename Protocol>
    static void call(Next next, Protocol *protocol, Ptr<OutputStreamWrapper> &stream,
                     Time::Unit unit) {
        /* A list prints its members, and only the list's LP is doing so. */
        if (printing)
            return next(protocol, stream, unit);
        const Override outermost(printing, true);
        dump("PrintRoutingTable", protocol, stream, [&](auto &to) { next(protocol, to, unit); });
    }

    static inline bool printing = false;
};

template <typename List, typename Protocol>
void survey_routing(const Ptr<Protocol> &protocol, const char *list_name, Owner owner) {
    if (!protocol)
        return;
    nodes().note(PeekPointer(protocol), owner);
    if (const char *type = typeid(*protocol.m_ptr).name(); strstr(type, "NixVectorRouting"))
        nodes().nix[type] = PeekPointer(protocol);
    Detour<&Protocol::PrintRoutingTable, RoutingDump>::install_for(PeekPointer(protocol));
    if (const auto *list = as<List>(PeekPointer(protocol), list_name))
        for (const auto &entry : list->m_routingProtocols)
            survey_routing<List>(entry.second, list_name, owner);
}

void survey_queue_disc(const Ptr<QueueDisc> &disc, Owner owner) {
    if (!disc)
        return;
    nodes().note(PeekPointer(disc), owner);
    for (const auto &queue : disc->m_queues)
        nodes().note(PeekPointer(queue), owner);
    for (const auto &each : disc->m_classes)
        survey_queue_disc(each->GetQueueDisc(), owner);
}

void survey_part(const Object *part, const Node &node, Owner owner) {
    if (const auto *ipv4 = as<Ipv4L3Protocol>(part, "ns3::Ipv4L3Protocol"))
        survey_routing<Ipv4ListRouting>(ipv4->m_routingProtocol, "ns3::Ipv4ListRouting", owner);
    if (const auto *ipv6 = as<Ipv6L3Protocol>(part, "ns3::Ipv6L3Protocol"))
        survey_routing<Ipv6ListRouting>(ipv6->m_routingProtocol, "ns3::Ipv6ListRouting", owner);
    if (const auto *layer = as<TrafficControlLayer>(part, "ns3::TrafficControlLayer"))
        for (const Ptr<NetDevice> &device : node.m_devices)
            survey_queue_disc(layer->GetRootQueueDiscOnDevice(device), owner);
}

/* Settings. */

void check_path(const char *name, const std::string &path) {
    const Process &self = process();
    if (!self.parallel || self.scope != Scope::node)
        return;
    const std::string start = "/NodeList/";
    const size_t end = path.find_first_not_of("0123456789", start.size());
    const bool one_node = path.compare(0, start.size(), start) == 0 && end != std::string::npos &&
                          end > start.size() && path[end] == '/';
    const auto node =
        one_node ? static_cast<uint32_t>(strtoul(&path[start.size()], nullptr, 10)) : NO_NODE;
    if (!self.is_node(node) || !self.has(node))
        object_to(running_code() + " called " + name + " on " + path +
                  ", which may reach nodes of other LPs; do that in an event that main schedules");
}

/* A socket that an application has opened exists in only one LP. */
bool matches_anywhere(const std::string &path, bool here) {
    check_path("Config::Connect", path);
    if (!process().placed || !process().in_step())
        return here;
    const auto answers = process().meet({"Config::Connect on " + path}, here ? "yes" : "");
    return std::count(answers.begin(), answers.end(), "yes") > 0;
}

} // namespace

void detour_deeds() {
    using Send = int (Socket::*)(Ptr<Packet>, uint32_t);
    using SendTo = int (Socket::*)(Ptr<Packet>, uint32_t, const Address &);
    detour<Effect::traffic, static_cast<Send>(&Socket::Send), static_cast<SendTo>(&Socket::SendTo),
           &Socket::Connect, &Socket::Close, &Socket::ShutdownSend, &Socket::GetTxAvailable,
           &Socket::GetRxAvailable>({"UdpSocketImpl", "TcpSocketBase", "Ipv4RawSocketImpl",
                                     "Ipv6RawSocketImpl", "PacketSocket"});
    detour<Effect::traffic, &NetDevice::Send, &NetDevice::SendFrom>(
        {"PointToPointNetDevice", "CsmaNetDevice", "SimpleNetDevice", "LoopbackNetDevice"});
    detour_stack<Ipv4, Ipv4Address>("Ipv4L3Protocol");
    detour_stack<Ipv6, Ipv6Address>("Ipv6L3Protocol");
}

void survey_nodes() {
    const Process &self = process();
    const Override own_work(watching, false);
    nodes().nix.clear();
    for (uint32_t id = 0; id < self.placement.lp_of.size(); id++) {
        const Ptr<Node> node = NodeList::GetNode(id);
        const Owner owner = {id, self.placement.lp_of[id]};
        for (const Ptr<Application> &application : node->m_applications)
            nodes().note(PeekPointer(application), owner);
        for (const Ptr<NetDevice> &device : node->m_devices) {
            nodes().note(PeekPointer(device), owner);
            if (PointerValue queue; device->GetAttributeFailSafe("TxQueue", queue))
                nodes().note(PeekPointer(queue.GetObject()), owner);
        }
        for (auto parts = node->GetAggregateIterator(); parts.HasNext();)
            survey_part(PeekPointer(parts.Next()), *node, owner);
    }
}

uint32_t node_served_by(const EventImpl *event) {
    /* An event that calls a member function has the object first, after EventImpl's own fields. */
    std::string_view words(reinterpret_cast<const char *>(event), sizeof *event + sizeof(void *));
    if (is_in_script(take<const void *>(words)) ||
        !strstr(typeid(*event).name(), "EventMemberImpl"))
        return NO_NODE;
    words.remove_prefix(words.size() - sizeof(void *));
    const auto found = nodes().owners.find(take<const void *>(words));
    return found == nodes().owners.end() ? NO_NODE : found->second.node;
}

ZW_HOOK("_ZN3ns36ObjectD2Ev", void, destroy_object, void *object) {
    if (nodes().owned.may_have(object))
        nodes().owners.erase(object);
    forget_plot(object);
    destroy_object_next()(object);
}

/* A getter is diverted only when the script calls it. ns-3 calls them in the course of its work on
 * a node, which the other LPs need not be doing. */
#define GETTER(symbol, Result, name, text)                                                         \
    ZW_HOOK(symbol, Result, name, const void *object) {                                            \
        if (!is_in_script(__builtin_return_address(0)))                                            \
            return name##_next()(object);                                                          \
        return read(text, object, [object] { return name##_next()(object); });                     \
    }

GETTER("_ZNK3ns310PacketSink10GetTotalRxEv", uint64_t, sink_bytes, "PacketSink::GetTotalRx")
GETTER("_ZNK3ns39UdpClient10GetTotalTxEv", uint64_t, client_bytes, "UdpClient::GetTotalTx")
GETTER("_ZNK3ns39UdpServer11GetReceivedEv", uint64_t, server_packets, "UdpServer::GetReceived")
GETTER("_ZNK3ns39UdpServer7GetLostEv", uint32_t, server_losses, "UdpServer::GetLost")
GETTER("_ZNK3ns39QueueDisc11GetNPacketsEv", uint32_t, disc_packets, "QueueDisc::GetNPackets")
GETTER("_ZNK3ns39QueueDisc9GetNBytesEv", uint32_t, disc_bytes, "QueueDisc::GetNBytes")
GETTER("_ZN3ns39QueueDisc14GetCurrentSizeEv", QueueSize, disc_size, "QueueDisc::GetCurrentSize")
GETTER("_ZNK3ns39QueueBase11GetNPacketsEv", uint32_t, queue_packets, "Queue::GetNPackets")
GETTER("_ZNK3ns39QueueBase9GetNBytesEv", uint32_t, queue_bytes, "Queue::GetNBytes")
GETTER("_ZNK3ns39QueueBase14GetCurrentSizeEv", QueueSize, queue_size, "Queue::GetCurrentSize")
GETTER("_ZNK3ns39QueueBase7IsEmptyEv", bool, queue_is_empty, "Queue::IsEmpty")
GETTER("_ZNK3ns39QueueBase21GetTotalReceivedBytesEv", uint32_t, received_bytes,
       "Queue::GetTotalReceivedBytes")
GETTER("_ZNK3ns39QueueBase23GetTotalReceivedPacketsEv", uint32_t, received_packets,
       "Queue::GetTotalReceivedPackets")
GETTER("_ZNK3ns39QueueBase20GetTotalDroppedBytesEv", uint32_t, dropped_bytes,
       "Queue::GetTotalDroppedBytes")
GETTER("_ZNK3ns39QueueBase22GetTotalDroppedPacketsEv", uint32_t, dropped_packets,
       "Queue::GetTotalDroppedPackets")

ZW_HOOK("_ZN3ns39QueueDisc8GetStatsEv", const QueueDisc::Stats &, disc_stats, QueueDisc *disc) {
    disc->m_stats = read("QueueDisc::GetStats", disc, [disc] { return disc_stats_next()(disc); });
    return disc->m_stats;
}

ZW_HOOK("_ZN3ns38ArpCache13PrintArpCacheENS_3PtrINS_19OutputStreamWrapperEEE", void, print_arp,
        ArpCache *cache, Ptr<OutputStreamWrapper> &stream) {
    dump("PrintArpCache", PeekPointer(cache->m_device), stream,
         [cache](auto &to) { print_arp_next()(cache, to); });
}

ZW_HOOK("_ZN3ns310NdiscCache15PrintNdiscCacheENS_3PtrINS_19OutputStreamWrapperEEE", void,
        print_ndisc, NdiscCache *cache, Ptr<OutputStreamWrapper> &stream) {
    dump("PrintNdiscCache", PeekPointer(cache->m_device), stream,
         [cache](auto &to) { print_ndisc_next()(cache, to); });
}

/* Global routing reads every node's interfaces, and serves only the nodes with system id 0. */
ZW_HOOK("_ZN3ns318GlobalRouteManager16InitializeRoutesEv", void, compute_routes) {
    const Process &self = process();
    if (self.parallel && self.scope == Scope::node && !nodes().sharing_change)
        fail_in_event("computed global routes, which the other LPs need too; do that in an event "
                      "that main schedules");
    if (self.parallel && self.placed && !nodes().private_change.empty())
        fail_in_event("computed global routes, but " + nodes().private_change +
                      " had changed an interface in its own LP; do that in an event that main "
                      "schedules");
    std::vector<uint32_t> ids;
    for (auto node = NodeList::Begin(); self.enabled && node != NodeList::End(); ++node)
        ids.push_back(std::exchange((*node)->m_sid, 0));
    compute_routes_next()();
    for (uint32_t node = 0; node < ids.size(); node++)
        NodeList::GetNode(node)->m_sid = ids[node];
}

/* The form that ends the program if nothing matches goes through the one that says so. */
#define CONNECT(symbol, safe_symbol, name)                                                         \
    ZW_HOOK("_ZN3ns36Config" safe_symbol "E" ZW_STRING "RKNS_12CallbackBaseE", bool, try_##name,   \
            std::string &path, const void *callback) {                                             \
        std::string argument = path;                                                               \
        return matches_anywhere(path, try_##name##_next()(argument, callback));                    \
    }                                                                                              \
    ZW_HOOK("_ZN3ns36Config" symbol "E" ZW_STRING "RKNS_12CallbackBaseE", void, name,              \
            std::string &path, const void *callback) {                                             \
        if (!process().parallel || !try_##name(path, callback))                                    \
            name##_next()(path, callback);                                                         \
    }

CONNECT("7Connect", "15ConnectFailSafe", connect_with_path)
CONNECT("21ConnectWithoutContext", "29ConnectWithoutContextFailSafe", connect_without_path)

ZW_HOOK("_ZN3ns36Config3SetE" ZW_STRING "RKNS_14AttributeValueE", void, set_attribute,
        std::string &path, const void *value) {
    check_path("Config::Set", path);
    set_attribute_next()(path, value);
}

ZW_HOOK("_ZN3ns36Config10SetDefaultE" ZW_STRING "RKNS_14AttributeValueE", void, set_default,
        std::string &name, const void *value) {
    check_path("Config::SetDefault", name);
    set_default_next()(name, value);
}

} // namespace zerowarp
