/* One LP, for as long as its process lasts. A script may read results after Simulator::Destroy, or
 * start another simulation, so the LP leaves the job only at exit.
 *
 * Every LP builds the whole network, but only one has each node; the others hold an idle stand-in.
 * Code that is no node's is *common*: main, and events with no node. Every LP runs it between
 * windows, when all are at the same point of the sequential run, so there the LPs can meet. At each
 * meeting they check that their common code has scheduled and written the same. */
#ifndef ZEROWARP_NS3_PROCESS_H
#define ZEROWARP_NS3_PROCESS_H

#include <functional>

#include "runtime/adapters/ns3/bytes.h"
#include "runtime/adapters/ns3/hook.h"
#include "runtime/adapters/ns3/journal.h"
#include "runtime/adapters/ns3/placement.h"

namespace zerowarp {

constexpr uint32_t NO_NODE = UINT32_MAX;

/* Whose code is running. */
enum class Scope : uint8_t {
    main,
    no_node,
    node,
    stand_in /* what it schedules and writes is dropped */
};

/* What the LPs meet for. All must come for the same. */
struct Call {
    std::string_view name;
    uint64_t subject = 0;
};

/* Whether a deed is done to a node's stand-ins too, because routing reads its result from them. */
enum class Reach : bool { node, stand_ins_too };

struct Process {
    bool enabled = false;
    bool preloaded = false; /* by zwrun --ns3; otherwise the script called Enable */
    bool parallel = false;  /* there is more than one LP */
    uint32_t rank = 0, lps = 1;

    Scope scope = Scope::main;
    uint32_t home = NO_NODE; /* the node whose code is running, whatever ns-3's context is */
    zw_time now = 0;
    double ticks_per_second = 1e9;

    bool placed = false;         /* the present simulation has begun */
    bool nodes_have_run = false; /* in this or an earlier one */
    std::map<uint32_t, uint32_t> wishes;
    std::string indivisible; /* why the network must not be cut, if it must not */
    Placement placement;

    bool knows_lps = false; /* the script has called ValueAt or IsLocal */
    bool diverges = false;  /* its common code has called IsLocal, so it may differ between LPs */
    std::string warning;

    uint64_t setup_hash = 0, schedule_hash = 0; /* of what common code has done */
    Rounds rounds;
    Numbering numbering;
    Journal journal;
    zw_lp_result result{};
    int64_t merge_nanoseconds = 0;
    bool quiet = false;

    bool has(uint32_t node) const {
        return placement.lp_of[node] == rank;
    }
    bool is_node(uint32_t id) const {
        return id < placement.lp_of.size();
    }
    bool in_common_code() const {
        return scope == Scope::main || scope == Scope::no_node;
    }
    /* Whether the other LPs are sure to be making the same call. */
    bool in_step() const {
        return parallel && (scope == Scope::no_node || (scope == Scope::main && !diverges));
    }

    /* One round. Returns each LP's `value`. The round that closes a window brings its log too. */
    std::vector<std::string> meet(const Call &call, std::string_view value = {},
                                  const std::vector<Step> *log = nullptr);

    /* For common code: LP 0 does `deed` once all LPs have come, and all get its result. */
    int64_t once(const Call &call, const std::function<int64_t()> &deed);

    /* For common code: does `deed` as the node's own event would, in the LP that has the node. All
     * LPs get its result. */
    int64_t as_node(std::string_view name, uint32_t node, Reach reach,
                    const std::function<int64_t()> &deed);
};

inline Process &process() {
    /* Never destroyed, because static objects use streams and files. */
    static auto *const only = new Process;
    return *only;
}

std::string show_time(zw_time time);

/* "main", or the running event and its time. */
std::string running_code();

/* Like fail, with the running code as the subject of `deed`. */
[[noreturn]] void fail_in_event(const std::string &deed);

/* A line on standard error, from LP 0, that is no part of the script's output. */
void remark(const std::string &text);

/* For what may make the results differ from stock's. It ends a job under zwrun --ns3. A script that
 * called Enable may have allowed for it, and gets a warning at exit. */
void object_to(const std::string &cause);

} // namespace zerowarp

#endif
