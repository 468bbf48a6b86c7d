#include "process.h"

#include <cstdlib>

#include "zerowarp-ns3.h"

namespace zerowarp {
namespace {

void leave(int status, void * /*unused*/) {
    Process &self = process();
    self.output.restore();
    if (status != 0)
        return;
    if (self.parallel && self.scope == Scope::node)
        fail_in_event("called exit, which the other LPs cannot follow; use Simulator::Stop");
    zw_lp_config never_ran{};
    never_ran.quiet = true;
    never_ran.lookahead = 1;
    self.rounds.attach(never_ran);
    const std::string_view hash = bytes_of(&self.output.main_hash);
    bool alike = true;
    for (const Report &report : self.rounds.exchange(Purpose::exit, 0, {hash}))
        alike = alike && report.part(0) == hash;
    if (!alike && self.rank == 0)
        fprintf(stderr,
                "%s: warning: main printed different text in different LPs, and only LP 0's is "
                "shown; read a node's results through zerowarp::ValueAt\n",
                program_invocation_short_name);
    status = self.rounds.finish(self.result);
    if (status != 0)
        _Exit(status);
    if (self.rank != 0 && !freopen("/dev/null", "w", stdout)) /* static destructors may print */
        fail("cannot close standard output");
}

uint32_t lp_of(uint32_t node, const char *caller) {
    const std::vector<uint32_t> &lps = process().placement.lp_of;
    if (node >= lps.size() && process().placed && !process().parallel)
        return 0; /* one LP may make nodes as it runs */
    if (node >= lps.size())
        fail_in_event(std::string("called ") + caller + " for node " + std::to_string(node) +
                      ", which has no LP; nodes are placed when Simulator::Run begins");
    return lps[node];
}

} // namespace

Process &process() {
    /* Never destroyed, because ns-3's static objects make and use streams. */
    static auto *const only = new Process;
    return *only;
}

void start_process() {
    Process &self = process();
    self.enabled = true;
    self.rank = zw_lp_rank();
    self.parallel = zw_lp_count() > 1;
    self.output.capture();
    if (on_exit(leave, nullptr) != 0)
        fail("cannot register an exit handler");
}

void Place(uint32_t node, uint32_t group) {
    if (process().placed)
        fail_in_event("called zerowarp::Place after Simulator::Run began");
    process().wishes[node] = group;
}

bool IsLocal(uint32_t node) {
    return lp_of(node, "zerowarp::IsLocal") == process().rank;
}

std::string ValueAt(uint32_t node, const std::string &value) {
    const uint32_t owner = lp_of(node, "zerowarp::ValueAt");
    if (process().scope != Scope::main)
        fail_in_event("called zerowarp::ValueAt, which only main may call");

    const std::vector<Report> &reports = process().rounds.exchange(
        Purpose::value, 0, {bytes_of(&node), owner == process().rank ? value : std::string_view()});
    for (const Report &report : reports)
        if (report.part(0) != bytes_of(&node))
            fail_together("the LPs called zerowarp::ValueAt for different nodes; each must make "
                          "the same calls");
    return std::string(reports[owner].part(1));
}

} // namespace zerowarp
