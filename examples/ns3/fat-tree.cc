/* A plain ns-3 script, with nothing of Zerowarp in it: TCP flows between the hosts of a fat tree,
 * measured by FlowMonitor. Run it as it is, or with zwrun --ns3. */
#include <iostream>

#include <ns3/bulk-send-helper.h>
#include <ns3/command-line.h>
#include <ns3/config.h>
#include <ns3/flow-monitor-helper.h>
#include <ns3/internet-stack-helper.h>
#include <ns3/ipv4-address-helper.h>
#include <ns3/ipv4-global-routing-helper.h>
#include <ns3/packet-sink-helper.h>
#include <ns3/point-to-point-helper.h>
#include <ns3/random-variable-stream.h>
#include <ns3/simulator.h>
#include <ns3/string.h>
#include <ns3/uinteger.h>

using namespace ns3;

namespace {

constexpr uint16_t PORT = 9;

struct Tree {
    NodeContainer hosts;
    std::vector<Ipv4Address> addresses; /* of the hosts */
};

Tree build_tree(uint32_t ports) {
    const uint32_t half = ports / 2;
    Tree tree;
    tree.hosts.Create(ports * half * half);
    const NodeContainer edges(ports * half);
    const NodeContainer middles(ports * half);
    const NodeContainer cores(half * half);
    InternetStackHelper stack;
    stack.SetIpv6StackInstall(false);
    stack.InstallAll();

    PointToPointHelper wire;
    wire.SetDeviceAttribute("DataRate", StringValue("1Gbps"));
    wire.SetChannelAttribute("Delay", StringValue("50us"));
    Ipv4AddressHelper addresses("10.0.0.0", "255.255.255.252");
    const auto join = [&](const Ptr<Node> &lower, const Ptr<Node> &upper) {
        const Ipv4Address address = addresses.Assign(wire.Install(lower, upper)).GetAddress(0);
        addresses.NewNetwork();
        return address;
    };
    for (uint32_t host = 0; host < tree.hosts.GetN(); host++)
        tree.addresses.push_back(join(tree.hosts.Get(host), edges.Get(host / half)));
    for (uint32_t each = 0; each < ports * half; each++) {
        for (uint32_t up = 0; up < half; up++) {
            join(edges.Get(each), middles.Get(each / half * half + up));
            join(middles.Get(each), cores.Get(each % half * half + up));
        }
    }
    Ipv4GlobalRoutingHelper::PopulateRoutingTables();
    return tree;
}

/* Each flow has a random source, target, size and start. */
void start_flows(const Tree &tree, uint32_t flows, const Time &end) {
    const uint32_t hosts = tree.hosts.GetN();
    const auto random = CreateObject<UniformRandomVariable>();
    PacketSinkHelper("ns3::TcpSocketFactory", InetSocketAddress(PORT)).Install(tree.hosts);
    for (uint32_t flow = 0; flow < flows; flow++) {
        const uint32_t from = random->GetInteger(0, hosts - 1);
        const uint32_t to = (from + random->GetInteger(1, hosts - 1)) % hosts;
        BulkSendHelper source("ns3::TcpSocketFactory", InetSocketAddress(tree.addresses[to], PORT));
        source.SetAttribute("SendSize", UintegerValue(1448));
        source.SetAttribute("MaxBytes", UintegerValue(random->GetInteger(10000, 1000000)));
        source.Install(tree.hosts.Get(from)).Start(Seconds(random->GetValue(0, end.GetSeconds())));
    }
}

} // namespace

int main(int argc, char **argv) {
    uint32_t ports = 4;
    uint32_t flows = 100;
    Time end = MilliSeconds(100);
    std::string xml;
    CommandLine options;
    options.AddValue("ports", "of each switch: an even number from 2 to 32", ports);
    options.AddValue("flows", "TCP flows in all, at most 1000000", flows);
    options.AddValue("end", "simulated time at which to stop", end);
    options.AddValue("xml", "file for FlowMonitor's report", xml);
    options.Parse(argc, argv);
    if (ports < 2 || ports > 32 || ports % 2 || flows > 1000000 || end.IsStrictlyNegative()) {
        std::cerr << "--ports must be even and from 2 to 32, --flows at most 1000000, and --end "
                     "must not be negative\n";
        return 2;
    }
    Config::SetDefault("ns3::TcpSocket::SegmentSize", UintegerValue(1448));
    start_flows(build_tree(ports), flows, end);
    FlowMonitorHelper helper;
    const Ptr<FlowMonitor> monitor = helper.InstallAll();

    Simulator::Stop(end);
    Simulator::Run();
    for (const auto &[id, flow] : monitor->GetFlowStats())
        std::cout << "flow " << id << ": " << flow.rxPackets << " of " << flow.txPackets
                  << " packets arrived, after " << flow.delaySum.GetNanoSeconds() << " ns in all\n";
    if (!xml.empty())
        monitor->SerializeToXmlFile(xml, true, true);
    Simulator::Destroy();
    return 0;
}
