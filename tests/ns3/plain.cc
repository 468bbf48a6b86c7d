/* Small ns-3 scripts with nothing of Zerowarp in them, chosen by --case, for zwrun --ns3. Their
 * network is a row of three routers with two hosts each. Every host sends to the next router's. */
#include <chrono>
#include <fstream>
#include <iomanip>
#include <iostream>
#include <map>
#include <unistd.h>

#include <ns3/command-line.h>
#include <ns3/config.h>
#include <ns3/error-model.h>
#include <ns3/flow-monitor-helper.h>
#include <ns3/gnuplot-aggregator.h>
#include <ns3/internet-stack-helper.h>
#include <ns3/ipv4-address-helper.h>
#include <ns3/ipv4-global-routing-helper.h>
#include <ns3/ipv6-address-helper.h>
#include <ns3/ipv6-routing-helper.h>
#include <ns3/on-off-helper.h>
#include <ns3/packet-sink-helper.h>
#include <ns3/packet-sink.h>
#include <ns3/point-to-point-helper.h>
#include <ns3/rip-helper.h>
#include <ns3/simple-channel.h>
#include <ns3/simple-net-device.h>
#include <ns3/simulator.h>
#include <ns3/string.h>
#include <ns3/traffic-control-helper.h>

using namespace ns3;

uint64_t bytes_received;
std::vector<uint64_t> bytes_by_node;

namespace {

constexpr uint32_t ROUTERS = 3; /* nodes 0 to 2; host h hangs on router h % ROUTERS */
constexpr uint32_t NODES = 3 * ROUTERS;

using Deed = std::function<void()>;
using Cases = std::map<std::string, Deed>;

int64_t now() {
    return Simulator::Now().GetNanoSeconds();
}

void at(uint32_t node, uint64_t milliseconds, const Deed &deed) {
    Simulator::ScheduleWithContext(node, MilliSeconds(milliseconds), deed);
}

void without_node(uint64_t milliseconds, const Deed &deed) {
    Simulator::Schedule(MilliSeconds(milliseconds), deed);
}

/* Calls `deed` whenever a sink receives. */
void on_arrival(const std::function<void(uint32_t node, const Packet &packet)> &deed) {
    Config::ConnectWithoutContext(
        "/NodeList/*/ApplicationList/*/$ns3::PacketSink/Rx",
        Callback<void, Ptr<const Packet>, const Address &>(
            [deed](auto packet, auto &) { deed(Simulator::GetContext(), *packet); }));
}

struct Radio : SimpleNetDevice {
    static TypeId GetTypeId() {
        static const TypeId type = TypeId("ns3::RadioNetDevice").SetParent<SimpleNetDevice>();
        return type;
    }
};

/* An application with a result that only its own members hold. */
struct Ticker : Application {
    void StartApplication() override {
        ticks++;
    }
    int ticks = 0;
};

struct Script {
    NodeContainer nodes;
    NetDeviceContainer devices;
    QueueDiscContainer queues;
    PointToPointHelper wire;
    std::vector<Ptr<PacketSink>> sinks;
    FlowMonitorHelper monitor;
    std::vector<std::ofstream> streams;
    uint64_t total = 0;
    Deed after_run = [] {};
    Deed after_destroy = [] {};

    void build(const std::string &name, bool system_ids) {
        for (uint32_t node = 0; node < NODES; node++)
            nodes.Create(1, system_ids && node == NODES - 1);
        InternetStackHelper stack;
        if (name == "rip")
            stack.SetRoutingHelper(RipHelper());
        stack.Install(nodes);
        wire.SetDeviceAttribute("DataRate", StringValue("2Mbps"));
        wire.SetChannelAttribute("Delay", StringValue(name == "no-delay" ? "0s" : "2ms"));
        wire.SetQueue("ns3::DropTailQueue", "MaxSize", StringValue("1p"));
        TrafficControlHelper discs;
        discs.SetRootQueueDisc(name == "pie" ? "ns3::PieQueueDisc" : "ns3::FifoQueueDisc",
                               "MaxSize", StringValue("8p"));
        Ipv4AddressHelper addresses("10.0.0.0", "255.255.255.0");
        for (uint32_t node = 1; node < NODES; node++) {
            const NetDeviceContainer link = wire.Install(
                nodes.Get(node), nodes.Get(node < ROUTERS ? node - 1 : node % ROUTERS));
            queues.Add(discs.Install(link));
            addresses.Assign(link);
            addresses.NewNetwork();
            devices.Add(link);
        }
        if (name != "rip")
            Ipv4GlobalRoutingHelper::PopulateRoutingTables();
        for (uint32_t host = ROUTERS; host < NODES; host++)
            add_flow(host, ROUTERS + (host + 1) % (NODES - ROUTERS));
    }

    Ptr<Ipv4> ip(uint32_t node) const {
        return nodes.Get(node)->GetObject<Ipv4>();
    }
    InetSocketAddress port_of(uint32_t host) const {
        return {ip(host)->GetAddress(1, 0).GetLocal(), 9};
    }
    static std::string factory_to(uint32_t host) {
        return host % 2 ? "ns3::UdpSocketFactory" : "ns3::TcpSocketFactory";
    }
    Ptr<Socket> socket(uint32_t from, uint32_t to) const {
        const auto made =
            Socket::CreateSocket(nodes.Get(from), TypeId::LookupByName(factory_to(to)));
        made->Connect(port_of(to));
        return made;
    }

    void add_flow(uint32_t from, uint32_t to) {
        OnOffHelper source(factory_to(to), port_of(to));
        source.SetConstantRate(DataRate("1536kbps"));
        source.Install(nodes.Get(from));
        sinks.push_back(DynamicCast<PacketSink>(
            PacketSinkHelper(factory_to(to), port_of(to)).Install(nodes.Get(to)).Get(0)));
    }

    static void print_arrivals() {
        on_arrival([](uint32_t node, const Packet &packet) {
            std::cout << now() << " node " << node << " got " << packet.GetSize() << '\n';
        });
    }

    void write_files() {
        if (system("mkdir -p out && echo made >> out/once.txt") != 0)
            exit(3);
        wire.EnableAsciiAll(AsciiTraceHelper().CreateFileStream("out/all.tr"));
        wire.EnablePcapAll("out/device");
        for (const char *name : {"shared.txt", "twice.txt", "twice.txt"})
            streams.emplace_back(name); /* which moves the earlier ones */
        FILE *file = fopen("stdio.txt", "w");
        std::cout << "opened " << std::ofstream("missing/file").is_open() << '\n';
        on_arrival([this, file](uint32_t node, const Packet &packet) {
            streams[0] << std::fixed << std::setprecision(3) << 1.0 / node << std::endl;
            streams[1 + node % 2] << std::string(700, static_cast<char>('a' + node));
            fprintf(file, "%u %u\n", node, packet.GetSize());
            std::ofstream("appended.txt", std::ios::app) << node << '\n';
            std::clog << "logged by " << node << std::endl;
        });
        after_run = [this, file] {
            streams[0] << 0.5 << " at byte " << streams[0].tellp() << '\n';
            fclose(file);
            std::cout << std::ifstream("stdio.txt").rdbuf();
        };
    }

    void follow_flows() {
        const Ptr<FlowMonitor> flows = monitor.InstallAll();
        nodes.Get(3)->Initialize(); /* so that it can send at once */
        const Ptr<Socket> early = socket(3, 5);
        early->Send(Create<Packet>(100U));
        at(3, 30, [early] { early->Send(Create<Packet>(100U)); });
        without_node(70, [flows] {
            flows->CheckForLostPackets(MilliSeconds(9));
            for (const auto &[id, flow] : flows->GetFlowStats())
                std::cout << id << " lost " << flow.lostPackets << " of " << flow.txPackets << '\n';
        });
        after_destroy = [flows] { flows->SerializeToXmlFile("flows.xml", true, true); };
    }

    void read_results() {
        const auto report = [this] {
            for (auto queue = queues.Begin(); queue != queues.End(); ++queue)
                std::cout << "queued " << (*queue)->GetCurrentSize() << ' '
                          << (*queue)->GetInternalQueue(0)->GetNBytes() << (*queue)->GetStats();
            std::cout << "events " << Simulator::GetEventCount() << '\n';
        };
        without_node(60, report);
        after_run = report;
        after_destroy = [this] {
            for (const Ptr<PacketSink> &sink : sinks)
                std::cout << "total " << sink->GetTotalRx() << '\n';
        };
    }

    void act_without_node() {
        print_arrivals();
        nodes.Get(5)->Initialize(); /* so that it can send its SYN from main */
        const Ptr<Socket> stream = socket(5, 4);
        const Ptr<Socket> datagrams = socket(4, 5);
        without_node(100, [=] {
            std::cout << "room " << stream->GetTxAvailable() << " sent "
                      << stream->Send(Create<Packet>(77U)) << datagrams->Send(Create<Packet>(33U))
                      << '\n';
        });
        without_node(130, [this] {
            ip(1)->SetDown(2);
            Ipv4GlobalRoutingHelper::RecomputeRoutingTables();
        });
        Ipv4GlobalRoutingHelper::PrintRoutingTableAllAt(MilliSeconds(140),
                                                        Create<OutputStreamWrapper>(&std::cout));
    }

    void detect_addresses() {
        Ipv6AddressHelper addresses;
        for (uint32_t end = 0; end < devices.GetN(); end += 2, addresses.NewNetwork())
            addresses.Assign({devices.Get(end), devices.Get(end + 1)});
        wire.EnablePcapAll("device");
        Ipv6RoutingHelper::PrintNeighborCacheAllAt(MilliSeconds(100),
                                                   Create<OutputStreamWrapper>(&std::cout));
    }
};

void connect_windows(const std::string &node) {
    Config::Connect("/NodeList/" + node + "/$ns3::TcpL4Protocol/SocketList/*/CongestionWindow",
                    Callback<void, std::string, uint32_t, uint32_t>([](auto path, auto, auto size) {
                        std::cout << path << ' ' << size << '\n';
                    }));
}

void draw_from_new_variables(uint64_t wait) {
    for (uint32_t host = NODES; host-- > ROUTERS;)
        at(host, 5, [host, wait] {
            const auto variable = CreateObject<UniformRandomVariable>();
            at(host, wait, [variable] { std::cout << "drew " << variable->GetValue() << '\n'; });
        });
}

Cases same_as_stock(Script &script) {
    return {
        {"arrivals", Script::print_arrivals},
        {"no-delay", Script::print_arrivals},
        {"files", [&] { script.write_files(); }},
        {"flow-monitor", [&] { script.follow_flows(); }},
        {"getters", [&] { script.read_results(); }},
        {"pie", [] { LogComponentEnable("PieQueueDisc", LOG_DEBUG); }},
        {"deeds", [&] { script.act_without_node(); }},
        {"ipv6", [&] { script.detect_addresses(); }},
        {"rip", [] {}},
        {"late-streams", [] { draw_from_new_variables(10); }},
        {"connect",
         [] {
             for (const char *node : {"4", "6", "8"})
                 without_node(1, [node] { connect_windows(node); });
         }},
        {"plot",
         [] {
             const auto plot = CreateObject<GnuplotAggregator>("plot");
             plot->Add2dDataset("bytes", "Bytes");
             on_arrival([plot](uint32_t node, const Packet &packet) {
                 plot->Write2d("bytes", node, packet.GetSize());
             });
         }},
        {"radio",
         [&] {
             script.nodes.Get(3)->AddDevice(CreateObject<Radio>());
             on_arrival([](uint32_t, const Packet &packet) { bytes_received += packet.GetUid(); });
             script.after_run = [] { std::cout << "sum " << bytes_received << '\n'; };
         }},
        {"types",
         [] {
             for (uint16_t type = 0; type < TypeId::GetRegisteredN(); type++)
                 if (TypeId::GetRegistered(type).GetAttributeN() > 0)
                     std::cout << TypeId::GetRegistered(type).GetName() << '\n';
         }},
        {"clock",
         [&] {
             script.after_run = [] {
                 std::cout << std::chrono::steady_clock::now().time_since_epoch().count() << ' '
                           << clock() << '\n';
             };
         }},
    };
}

Cases refused(Script &script) {
    return {
        {"global", [] { at(5, 1, [] { bytes_received++; }); }},
        {"vector",
         [] {
             bytes_by_node.resize(NODES);
             on_arrival([](uint32_t node, const Packet &) { bytes_by_node[node]++; });
         }},
        {"local", [&] { on_arrival([&](uint32_t, const Packet &) { script.total++; }); }},
        {"member",
         [&] {
             const auto ticker = CreateObject<Ticker>();
             script.nodes.Get(5)->AddApplication(ticker);
             script.after_run = [ticker] { std::ofstream("ticks.txt") << ticker->ticks; };
         }},
        {"uid", [] { on_arrival([](uint32_t, const Packet &packet) { packet.GetUid(); }); }},
        {"format",
         [] {
             at(3, 1, [] { std::cout << std::hex << 255; });
             for (uint32_t host = ROUTERS; host < NODES; host++)
                 at(host, 1, [] { std::cout << 255; });
         }},
        {"hasty-streams", [] { draw_from_new_variables(0); }},
        /* NOLINTNEXTLINE(cert-msc30-c, cert-msc50-cpp) */
        {"rand", [] { on_arrival([](uint32_t, const Packet &) { std::cout << rand(); }); }},
        {"foreign-getter",
         [&] { on_arrival([&](uint32_t, const Packet &) { script.sinks[0]->GetTotalRx(); }); }},
        {"foreign-socket",
         [&] { on_arrival([&](uint32_t, const Packet &) { script.socket(3, 5); }); }},
        {"foreign-path", [] { at(3, 1, [] { connect_windows("*"); }); }},
        {"private-change",
         [&] {
             at(1, 1, [&] { script.ip(1)->SetDown(2); });
             without_node(2, Ipv4GlobalRoutingHelper::RecomputeRoutingTables);
         }},
        {"node-reads-monitor",
         [&] { at(3, 1, [flows = script.monitor.InstallAll()] { flows->GetFlowStats(); }); }},
        {"unwritable", [] { at(5, 1, [] { std::ofstream("missing/file") << 1; }); }},
        {"no-match", [] { without_node(1, [] { connect_windows("1"); }); }},
        {"fork", [] { without_node(1, [] { std::cout << fork(); }); }},
        {"fatal", [] { at(5, 1, [] { NS_FATAL_ERROR("the node gave up"); }); }},
        {"unseen",
         [] {
             auto *count = static_cast<int *>(calloc(1, sizeof(int)));
             on_arrival([count](uint32_t, const Packet &) {
                 std::ofstream("counts.txt", std::ios::app) << ++*count << '\n';
             });
         }},
    };
}

} // namespace

int main(int argc, char **argv) {
    std::string name;
    bool system_ids = false;
    CommandLine options;
    options.AddValue("case", "the script to run", name);
    options.AddValue("ids", "give the last node system id 1", system_ids);
    options.Parse(argc, argv);
    Script script;
    script.build(name, system_ids);
    const Cases cases = same_as_stock(script);
    (cases.count(name) ? cases : refused(script)).at(name)();
    Simulator::Stop(MilliSeconds(200));
    Simulator::Run();
    script.after_run();
    Simulator::Destroy();
    script.after_destroy();
    return 0;
}
