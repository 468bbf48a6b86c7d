#include "runtime/adapters/ns3/process.h"

#include <algorithm>
#include <array>
#include <cerrno>
#include <ctime>

#include "runtime/adapters/ns3/output.h"
#include "runtime/adapters/ns3/session.h"
#include "runtime/adapters/ns3/variables.h"
#include <zerowarp-ns3.h>

namespace zerowarp {
namespace {

/* The parts of a report. */
enum : uint8_t { AGREEMENT, VALUE, STEPS };

/* What must be the same in every LP. The call's name follows it. */
struct Agreement {
    uint64_t subject, setup, scheduled, written;
};

int64_t processor_time() {
    timespec time{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return time.tv_sec * 1000000000 + time.tv_nsec;
}

/* Returns whether the LPs wrote the same, and ends the job if they differ in anything else. */
bool check_agreement(const std::vector<Report> &reports) {
    std::string_view first_call = reports[0].part(AGREEMENT);
    const auto first = take<Agreement>(first_call);
    bool wrote_alike = true;
    for (size_t lp = 1; lp < reports.size(); lp++) {
        std::string_view call = reports[lp].part(AGREEMENT);
        const auto other = take<Agreement>(call);
        if (call != first_call || other.subject != first.subject)
            fail_together(
                "the LPs took different paths through main or an event with no node, by " +
                show_time(process().now) + ": LP 0 came to " + std::string(first_call) +
                " and LP " + std::to_string(lp) + " to " + std::string(call) +
                (call == first_call ? " of something else" : "") +
                "; that code depends on a node's state, or on the clock");
        if (other.setup != first.setup)
            fail_together("the LPs have different seeds or networks; main must do the same in all");
        if (other.scheduled != first.scheduled)
            fail_together(
                "the LPs scheduled different events, in main or an event with no node, by " +
                show_time(process().now) +
                "; schedule what depends on a node with Simulator::ScheduleWithContext");
        wrote_alike = wrote_alike && other.written == first.written;
    }
    return wrote_alike;
}

uint32_t lp_of(uint32_t node, const char *caller) {
    Process &self = process();
    self.knows_lps = true;
    if (!self.is_node(node) && self.placed && !self.parallel)
        return 0; /* one LP may make nodes as it runs */
    if (!self.is_node(node))
        fail_in_event(std::string("called ") + caller + " for node " + std::to_string(node) +
                      ", which has no LP; nodes are placed when Simulator::Run begins");
    return self.placement.lp_of[node];
}

} // namespace

std::vector<std::string> Process::meet(const Call &call, std::string_view value,
                                       const std::vector<Step> *log) {
    const Override own_work(watching, false);
    join_job(1);
    const Agreement mine = {call.subject, setup_hash, schedule_hash, output().common_hash()};
    const std::string agreement = std::string(bytes_of(&mine)).append(call.name);
    const double nanoseconds = static_cast<double>(now) * 1e9 / ticks_per_second;
    const std::vector<Report> &reports = rounds.exchange(
        static_cast<int64_t>(std::min(nanoseconds, 4e18)),
        {agreement, value, log ? bytes_of(log->data(), log->size()) : ""}, journal.outgoing());
    const bool wrote_alike = check_agreement(reports);
    if (log && parallel) {
        const int64_t start = quiet ? 0 : processor_time();
        std::vector<std::string_view> logs(reports.size());
        for (size_t lp = 0; lp < reports.size(); lp++)
            logs[lp] = reports[lp].part(STEPS);
        numbering.merge(logs);
        merge_nanoseconds += quiet ? 0 : processor_time() - start;
    }
    journal.replay(reports, numbering, now);
    std::vector<std::string> values(reports.size());
    for (size_t lp = 0; lp < reports.size(); lp++)
        values[lp] = reports[lp].part(VALUE);
    output().after_meeting(wrote_alike);
    return values;
}

int64_t Process::once(const Call &call, const std::function<int64_t()> &deed) {
    meet(call);
    std::array<int64_t, 2> outcome{};
    if (rank == 0) {
        const Override own_work(watching, false);
        outcome[0] = deed();
        outcome[1] = errno;
    }
    Carrier{meet(call, bytes_of(&outcome))[0]}(outcome);
    errno = static_cast<int>(outcome[1]);
    return outcome[0];
}

int64_t Process::as_node(std::string_view name, uint32_t node, Reach reach,
                         const std::function<int64_t()> &deed) {
    struct Outcome {
        int64_t result;
        uint64_t next_number;
    } outcome{};
    if (has(node) || reach == Reach::stand_ins_too) {
        const Override actor(scope, has(node) ? Scope::node : Scope::stand_in);
        const Override own(home, node);
        variables().remember();
        journal.begin_event(now, 0);
        outcome = {deed(), numbering.peek()};
        output().end_event();
        variables().check();
    }
    Carrier{meet({name, node}, bytes_of(&outcome))[placement.lp_of[node]]}(outcome);
    numbering.skip_to(outcome.next_number);
    return outcome.result;
}

std::string show_time(zw_time time) {
    std::array<char, 32> text{};
    snprintf(text.data(), text.size(), "%.12g s",
             static_cast<double>(time) / process().ticks_per_second);
    return text.data();
}

std::string running_code() {
    const Process &self = process();
    if (self.scope == Scope::main)
        return "main";
    return "at " + show_time(self.now) +
           (self.home == NO_NODE ? " an event with no node" : " node " + std::to_string(self.home));
}

void fail(const std::string &cause) {
    watching = false;
    fail_together("LP " + std::to_string(zw_lp_rank()) + ": " + cause);
}

void fail_together(const std::string &cause) {
    watching = false;
    output().flush();
    zw_lp_fail(1, "%s", cause.c_str());
}

void fail_in_event(const std::string &deed) {
    fail(running_code() + " " + deed);
}

void remark(const std::string &text) {
    const Override own_work(watching, false);
    if (process().rank == 0)
        fprintf(stderr, "%s: Zerowarp notes: %s\n", program_invocation_short_name, text.c_str());
}

void object_to(const std::string &cause) {
    if (process().preloaded)
        fail(cause);
    if (process().warning.empty())
        process().warning = cause;
}

void Place(uint32_t node, uint32_t group) {
    if (process().placed)
        fail_in_event("called zerowarp::Place after Simulator::Run began");
    process().wishes[node] = group;
}

bool IsLocal(uint32_t node) {
    Process &self = process();
    self.diverges = self.diverges || self.in_common_code();
    return lp_of(node, "zerowarp::IsLocal") == self.rank;
}

std::string ValueAt(uint32_t node, const std::string &value) {
    Process &self = process();
    const uint32_t owner = lp_of(node, "zerowarp::ValueAt");
    if (self.scope != Scope::main)
        fail_in_event("called zerowarp::ValueAt, which only main may call");
    if (!self.parallel)
        return value;
    return self.meet({"zerowarp::ValueAt", node}, owner == self.rank ? value : "")[owner];
}

} // namespace zerowarp
