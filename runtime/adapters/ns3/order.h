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
 * - Between windows all LPs run the same code, so the numbers that they give there are final.
 */
#ifndef ZEROWARP_NS3_ORDER_H
#define ZEROWARP_NS3_ORDER_H

#include <string_view>
#include <vector>

#include <zerowarp/base.h>

namespace zerowarp {

/* An event's place in the order, as one number. */
using Key = unsigned __int128;

inline Key key_of(zw_time time, uint64_t number) {
    return static_cast<Key>(time) << 64 | number;
}

/* Finds the least of several sorted lists' heads, with one comparison for each doubling of their
 * number and no branch that depends on the keys. */
class Tournament {
public:
    static constexpr Key EXHAUSTED = ~Key{0};

    /* `first(list)` gives the head of each of `lists` lists. */
    template <typename First> void start(size_t lists, First first) {
        heads.resize(lists);
        for (uint32_t list = 0; list < lists; list++)
            heads[list] = first(list);
        losers.resize(lists);
        winner = play(1);
    }
    bool done() const {
        return heads[winner] == EXHAUSTED;
    }
    /* The list with the least head. */
    uint32_t least() const {
        return winner;
    }
    /* Gives that list its next head. */
    void replace(Key key) {
        uint32_t best = winner;
        heads[best] = key;
        for (size_t match = (best + heads.size()) / 2; match > 0; match /= 2) {
            const uint32_t rival = losers[match];
            const uint32_t swap = (best ^ rival) & -static_cast<uint32_t>(heads[rival] < key);
            losers[match] = rival ^ swap;
            best ^= swap;
            key = heads[best];
        }
        winner = best;
    }

private:
    uint32_t play(size_t match);

    std::vector<Key> heads;
    std::vector<uint32_t> losers; /* of each match; match m is between the winners of 2m and 2m+1 */
    uint32_t winner = 0;
};

/* An event in a log. One that scheduled nothing is left out. */
struct Step {
    zw_time time;
    uint64_t number;
    uint64_t scheduled; /* events */
};

class Numbering {
public:
    uint64_t take() {
        return next++;
    }
    uint64_t peek() const {
        return next;
    }
    /* Between windows: another LP has given out the numbers before this one. */
    void skip_to(uint64_t number) {
        next = number;
    }
    void open_window() {
        first_provisional = next;
    }

    /* Takes the steps of each LP's window. */
    void merge(const std::vector<std::string_view> &logs);

    /* After a merge: the final number for one that `lp` had, whether provisional or not. */
    uint64_t final_number(uint32_t lp, uint64_t number) const {
        return number < first_provisional ? number : lists[lp].finals[number - first_provisional];
    }

private:
    struct List {
        const Step *step, *end;
        std::vector<uint64_t> finals;
        size_t numbered;
    };

    Key head(uint32_t lp) const;

    uint64_t next = 1;
    uint64_t first_provisional = next;
    std::vector<List> lists;
    Tournament tournament;
};

} // namespace zerowarp

#endif
