/* An ordinary ns-3 script: campuses on a ring, whose hosts send UDP and TCP to the next campus
 * through links that are too slow for all of it. Only the lines that name zerowarp are new. */
#include <iostream>

#include <ns3/bulk-send-helper.h>
#include <ns3/command-line.h>
#include <ns3/config.h>
#include <ns3/internet-stack-helper.h>
#include <ns3/ipv4-address-helper.h>
#include <ns3/ipv4-global-routing-helper.h>
#include <ns3/on-off-helper.h>
#include <ns3/packet-sink-helper.h>
#include <ns3/packet-sink.h>
#include <ns3/point-to-point-helper.h>
#include <ns3/queue-disc.h>
#include <ns3/simulator.h>
#include <ns3/string.h>
#include <ns3/traffic-control-helper.h>
#include <ns3/uinteger.h>

#include "zerowarp-ns3.h"

using namespace ns3;

namespace {

struct Campus {
    Ptr<Node> router;
    NodeContainer hosts;
    std::vector<Ipv4Address> addresses;
    Ptr<QueueDisc> uplink;
};

struct Flow {
    const char *protocol;
    uint32_t from, to;
    Ptr<PacketSink> sink;
    uint64_t packets = 0;
    int64_t last_arrival = 0;
};

Campus build_campus(uint32_t hosts, Ipv4AddressHelper &addresses) {
    Campus campus;
    campus.router = CreateObject<Node>();
    campus.hosts.Create(hosts);
    InternetStackHelper stack;
    stack.SetIpv6StackInstall(false);
    stack.Install(NodeContainer(campus.router, campus.hosts));
    PointToPointHelper access;
    access.SetDeviceAttribute("DataRate", StringValue("10Mbps"));
    access.SetChannelAttribute("Delay", StringValue("100us"));
    for (uint32_t host = 0; host < hosts; host++) {
        const NetDeviceContainer link = access.Install(campus.hosts.Get(host), campus.router);
        campus.addresses.push_back(addresses.Assign(link).GetAddress(0));
        addresses.NewNetwork();
    }
    return campus;
}

void join(Campus &from, const Campus &to, Ipv4AddressHelper &addresses) {
    PointToPointHelper backbone;
    backbone.SetDeviceAttribute("DataRate", DataRateValue(from.hosts.GetN() * UINT64_C(3000000)));
    backbone.SetChannelAttribute("Delay", StringValue("10ms"));
    backbone.SetQueue("ns3::DropTailQueue", "MaxSize", StringValue("5p"));
    const NetDeviceContainer link = backbone.Install(from.router, to.router);
    TrafficControlHelper queues;
    queues.SetRootQueueDisc("ns3::FifoQueueDisc", "MaxSize", StringValue("50p"));
    from.uplink = queues.Install(link).Get(0);
    addresses.Assign(link);
    addresses.NewNetwork();
}

/* NOLINTNEXTLINE(performance-unnecessary-value-param): the trace source fixes the signature */
void count_arrival(Flow *flow, Ptr<const Packet> /*packet*/, const Address & /*sender*/) {
    flow->packets++;
    flow->last_arrival = Simulator::Now().GetNanoSeconds();
}

void start_flow(Flow &flow, const Campus &from, const Campus &to, uint32_t host) {
    const bool tcp = host % 2 == 0;
    const std::string sockets = tcp ? "ns3::TcpSocketFactory" : "ns3::UdpSocketFactory";
    const InetSocketAddress target(to.addresses[host], 9);
    const Ptr<Node> source = from.hosts.Get(host);
    if (tcp) {
        BulkSendHelper bulk(sockets, target);
        bulk.SetAttribute("SendSize", UintegerValue(1448));
        bulk.Install(source);
    } else {
        OnOffHelper bursts(sockets, target);
        bursts.SetAttribute("DataRate", StringValue("6Mbps"));
        bursts.SetAttribute("PacketSize", UintegerValue(1024));
        bursts.SetAttribute("OnTime", StringValue("ns3::ExponentialRandomVariable[Mean=0.05]"));
        bursts.SetAttribute("OffTime", StringValue("ns3::ExponentialRandomVariable[Mean=0.05]"));
        bursts.Install(source);
    }
    const ApplicationContainer sink = PacketSinkHelper(sockets, target).Install(to.hosts.Get(host));
    flow = {tcp ? "tcp" : "udp", source->GetId(), to.hosts.Get(host)->GetId(),
            DynamicCast<PacketSink>(sink.Get(0))};
    flow.sink->TraceConnectWithoutContext("Rx", MakeBoundCallback(&count_arrival, &flow));
}

void report(const std::vector<Campus> &ring, const std::vector<Flow> &flows) {
    for (const Flow &flow : flows) {
        const uint64_t bytes = zerowarp::ValueAt(flow.to, flow.sink->GetTotalRx());
        const uint64_t packets = zerowarp::ValueAt(flow.to, flow.packets);
        const int64_t last = zerowarp::ValueAt(flow.to, flow.last_arrival);
        std::cout << flow.protocol << ' ' << flow.from << " -> " << flow.to << ": " << bytes
                  << " bytes in " << packets << " reads, the last at " << last << " ns\n";
    }
    for (const Campus &campus : ring) {
        const uint32_t router = campus.router->GetId();
        std::cout << "router " << router << " dropped "
                  << zerowarp::ValueAt(router, campus.uplink->GetStats().nTotalDroppedPackets)
                  << " packets\n";
    }
}

} // namespace

int main(int argc, char **argv) {
    zerowarp::Enable();
    uint32_t campuses = 6;
    uint32_t hosts = 8;
    Time end = Seconds(2);
    CommandLine options;
    options.AddValue("campuses", "campuses on the ring, from 2 to 256", campuses);
    options.AddValue("hosts", "hosts on each campus, from 1 to 256", hosts);
    options.AddValue("end", "simulated time at which to stop", end);
    options.Parse(argc, argv);
    if (campuses < 2 || campuses > 256 || hosts < 1 || hosts > 256 || end.IsStrictlyNegative()) {
        std::cerr << "--campuses must be from 2 to 256, --hosts from 1 to 256, and --end must not "
                     "be negative\n";
        return 2;
    }
    Config::SetDefault("ns3::TcpSocket::SegmentSize", UintegerValue(1448));

    Ipv4AddressHelper addresses("10.0.0.0", "255.255.255.252");
    std::vector<Campus> ring(campuses);
    for (Campus &campus : ring)
        campus = build_campus(hosts, addresses);
    std::vector<Flow> flows(size_t{campuses} * hosts);
    for (size_t index = 0; index < campuses; index++) {
        const Campus &next = ring[(index + 1) % campuses];
        join(ring[index], next, addresses);
        for (uint32_t host = 0; host < hosts; host++)
            start_flow(flows[index * hosts + host], ring[index], next, host);
    }
    Ipv4GlobalRoutingHelper::PopulateRoutingTables();

    Simulator::Stop(end);
    Simulator::Run();
    report(ring, flows);
    Simulator::Destroy();
    return 0;
}
