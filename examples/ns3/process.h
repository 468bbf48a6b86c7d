/* What lasts as long as the process. A script may read results after Simulator::Destroy, or start
 * another simulation, so the LP leaves the job only at exit. */
#ifndef ZEROWARP_NS3_PROCESS_H
#define ZEROWARP_NS3_PROCESS_H

#include "output.h"
#include "placement.h"
#include "rounds.h"
#include "streams.h"

namespace zerowarp {

/* Whose code is running. */
enum class Scope : uint8_t {
    main,
    everywhere, /* an event with no node, which like main runs in every LP */
    node,
    stand_in /* the idle copy of another LP's node, while it is initialised */
};

struct Process {
    bool enabled = false;
    bool parallel = false; /* there is more than one LP */
    uint32_t rank = 0;
    Scope scope = Scope::main;
    bool placed = false; /* the present simulation has begun */
    std::map<uint32_t, uint32_t> wishes;
    Placement placement;
    Rounds rounds;
    Output output;
    Streams streams;
    zw_lp_result result{};

    bool has(uint32_t node) const {
        return placement.lp_of[node] == rank;
    }
};

Process &process();

/* Captures the output, and arranges to leave the job at exit. */
void start_process();

/* Like fail, with the running event as the subject of `deed`. */
[[noreturn]] void fail_in_event(const std::string &deed);

} // namespace zerowarp

#endif
