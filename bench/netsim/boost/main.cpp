// netsim on Boost.Interprocess. Packets stay in one managed segment. A window's events for another
// process are collected in a vector there, and a message_queue carries that vector's handle.
#include <algorithm>
#include <boost/interprocess/allocators/allocator.hpp>
#include <boost/interprocess/containers/vector.hpp>
#include <boost/interprocess/ipc/message_queue.hpp>
#include <csignal>
#include <memory>
#include <sched.h>
#include <string>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <vector>

#include "pools.hpp"
#include "windows.h"

namespace ipc = boost::interprocess;

namespace {

using segment_type = ipc::managed_shared_memory;
using handle = segment_type::handle_t;

constexpr size_t segment_bytes = size_t{48} << 20; // fits the /dev/shm of a container
constexpr int most_lps = 16;
constexpr int spins_before_yielding = 64;

struct shared_event {
    sim_time time;
    handle packet;
    uint32_t lane, flow, hops;
};

using batch =
    ipc::vector<shared_event, ipc::allocator<shared_event, segment_type::segment_manager>>;

struct window_end {
    sim_time earliest;
    handle events;
};

// Made before the processes fork. The names are removed at once, so nothing outlives the job.
struct job {
    uint32_t lps;
    segment_type segment;
    std::vector<std::unique_ptr<ipc::message_queue>> queues; // by sender and receiver
    tally *tallies;
    outcome *outcomes;

    job(uint32_t count, const network &net, const std::string &name)
        : lps(count), segment(ipc::create_only, name.c_str(), segment_bytes) {
        ipc::shared_memory_object::remove(name.c_str());
        for (uint32_t i = 0; i < lps * lps; i++) {
            queues.push_back(std::make_unique<ipc::message_queue>(ipc::create_only, name.c_str(), 2,
                                                                  sizeof(window_end)));
            ipc::message_queue::remove(name.c_str());
        }
        tallies = segment.construct<tally>(ipc::anonymous_instance)[lps * size_t{net.flow_count}]();
        outcomes = segment.construct<outcome>(ipc::anonymous_instance)[lps]();
    }
};

struct process {
    job &shared;
    uint32_t rank;
    simulator sim{};
    sim_time earliest_sent = NEVER;
    // Two for each receiver: it may still be reading the last window's.
    batch *batches = nullptr;
    uint32_t parity = 0;
};

void export_event(void *context, uint32_t to, const event *sent) {
    auto &self = *static_cast<process *>(context);
    self.batches[2 * to + self.parity].push_back(
        {sent->time, self.shared.segment.get_handle_from_address(sent->packet), sent->lane,
         sent->flow, sent->hops});
    self.earliest_sent = std::min(self.earliest_sent, sent->time);
}

// Polls, since a window is far shorter than a sleep and a wake-up.
window_end await(ipc::message_queue &queue) {
    window_end end{};
    ipc::message_queue::size_type size = 0;
    unsigned priority = 0;
    for (int spins = 0; !queue.try_receive(&end, sizeof end, size, priority); spins++)
        if (spins >= spins_before_yielding)
            sched_yield();
    return end;
}

void import_batch(process &self, handle events) {
    segment_type &segment = self.shared.segment;
    for (const shared_event &one : *static_cast<batch *>(segment.get_address_from_handle(events))) {
        auto *whole = static_cast<packet>(segment.get_address_from_handle(one.packet));
        simulator_import(&self.sim, {one.time, whole, one.lane, one.flow, one.hops});
        __builtin_prefetch(whole, 1);
    }
}

sim_time exchange(void *context) {
    auto &self = *static_cast<process *>(context);
    job &shared = self.shared;
    sim_time earliest = std::min(simulator_next(&self.sim), self.earliest_sent);
    self.earliest_sent = NEVER;
    for (uint32_t step = 1; step < shared.lps; step++) {
        uint32_t to = (self.rank + step) % shared.lps;
        window_end end{earliest,
                       shared.segment.get_handle_from_address(&self.batches[2 * to + self.parity])};
        shared.queues[self.rank * shared.lps + to]->send(&end, sizeof end, 0);
    }
    self.parity ^= 1;
    for (uint32_t step = 1; step < shared.lps; step++) {
        uint32_t from = (self.rank + step) % shared.lps;
        window_end end = await(*shared.queues[from * shared.lps + self.rank]);
        import_batch(self, end.events);
        earliest = std::min(earliest, end.earliest);
        self.batches[2 * from + self.parity].clear();
    }
    return earliest;
}

void simulate(job &shared, uint32_t rank, const network &net, sim_time end, double *seconds) {
    process self{shared, rank};
    self.batches = shared.segment.construct<batch>(ipc::anonymous_instance)[2 * size_t{shared.lps}](
        shared.segment.get_segment_manager());
    simulator_init(&self.sim, &net, rank, {&self, export_event, nullptr});
    double taken = run_windows(&self.sim, end, exchange);
    if (rank == 0)
        *seconds = taken;
    simulator_stop(&self.sim);
    std::copy_n(self.sim.tallies, net.flow_count, shared.tallies + size_t{rank} * net.flow_count);
    shared.outcomes[rank] = {self.sim.events, self.sim.digest};
    simulator_free(&self.sim);
}

// As zwrun and mpiexec do, when there is a core for each process.
void bind_to_core(uint32_t rank, uint32_t lps) {
    cpu_set_t cores;
    if (sched_getaffinity(0, sizeof cores, &cores) != 0 ||
        CPU_COUNT(&cores) < static_cast<int>(lps))
        return;
    for (size_t core = 0, seen = 0; core < CPU_SETSIZE; core++)
        if (CPU_ISSET(core, &cores) && seen++ != rank)
            CPU_CLR(core, &cores);
    sched_setaffinity(0, sizeof cores, &cores);
}

int run_job(const run &options, uint32_t lps, const network &net) {
    job shared(lps, net, "netsim-boost-" + std::to_string(getpid()));
    open_pool(shared.segment, net.settings.size);
    auto *seconds = shared.segment.construct<double>(ipc::anonymous_instance)();
    for (uint32_t rank = 0; rank < lps; rank++) {
        pid_t child = fork();
        if (child < 0)
            fail(EXIT_FAILURE, "cannot start process %u", rank);
        if (child == 0) {
            prctl(PR_SET_PDEATHSIG, SIGKILL);
            bind_to_core(rank, lps);
            simulate(shared, rank, net, options.end, seconds);
            _exit(0);
        }
    }
    for (int status = 0; wait(&status) > 0;)
        if (status != 0)
            fail(EXIT_FAILURE, "a process failed");
    outcome total{};
    for (uint32_t rank = 0; rank < lps; rank++) {
        total.events += shared.outcomes[rank].events;
        total.digest += shared.outcomes[rank].digest;
    }
    print_report(&net, shared.tallies, lps);
    return baseline_report(total.events, total.digest, *seconds);
}

} // namespace

int main(int argc, char **argv) {
    double count = 1;
    run options = parse_run(argc, argv, {"lps", &count, 1, most_lps, false});
    auto lps = static_cast<uint32_t>(count);
    network net{};
    network_build(&net, &options.settings, lps);
    int status = 0;
    try {
        status = run_job(options, lps, net);
    } catch (const std::exception &error) {
        fail(EXIT_FAILURE, "%s", error.what());
    }
    network_free(&net);
    return status;
}
