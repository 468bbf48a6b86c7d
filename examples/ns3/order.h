/* The order of simultaneous events, as sequential ns-3 has it.
 *
 * ns-3 numbers events as they are scheduled, and runs those of one time by number. No LP can know
 * that number, since others schedule at once, so the run goes in windows of one lookahead:
 *
 * - In a window an LP gives provisional numbers, counting on from the last final one. They order
 *   its own events rightly, because nothing that another LP schedules falls in the same window.
 * - After it, each LP merges everyone's logs in the order (time, final number), which is the order
 *   of the sequential run, and hands out final numbers as that run would have. An event is logged
 *   after the one that scheduled it, so its own final number is known by the time it is needed.
 */
#ifndef ZEROWARP_NS3_ORDER_H
#define ZEROWARP_NS3_ORDER_H

#include "rounds.h"

namespace zerowarp {

/* The number under which what main does before Simulator::Run is logged. */
constexpr uint64_t MAIN_NUMBER = 0;

/* An event in a log. One that scheduled and printed nothing need not be there. */
struct Step {
    zw_time time;
    uint64_t number;
    uint32_t scheduled;      /* events */
    uint32_t printed : 30;   /* bytes */
    uint32_t everywhere : 1; /* it has no node, so every LP ran it */
    uint32_t stopped : 1;
};

struct Log {
    Part<Step> steps;
    std::string_view text;
};

class Numbering {
public:
    uint64_t take() {
        return next++;
    }

    /* Takes a log from each LP, and appends their text to `text` in order. Returns false if the LPs
     * disagree on an event that they all ran, which is then `*disputed`. */
    bool merge(std::vector<Log> &logs, std::string &text, Step *disputed);

    /* After a merge: the final number for one that `lp` had, whether provisional or not. */
    uint64_t final_number(uint32_t lp, uint64_t number) const {
        return number < first_provisional ? number : finals[lp][number - first_provisional];
    }

private:
    void pass(uint32_t lp, Log &log);

    uint64_t next = MAIN_NUMBER + 1;
    uint64_t next_final = next;
    uint64_t first_provisional = next; /* in the window that was merged last */
    std::vector<std::vector<uint64_t>> finals;
};

} // namespace zerowarp

#endif
