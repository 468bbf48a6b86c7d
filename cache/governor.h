/* Decides, for one section, which calls are looked up and which are timed.
 *
 * A few calls are timed, at random intervals, for three costs: the work, a hit, and what a miss
 * adds to the work. After each round of lookups the section's account is charged `factor` times
 * what the cache cost, and credited with the work that hits saved. In adaptive mode a section in
 * debt rests: its calls skip the cache. It always earns a small share of the time that its work
 * takes, so every rest ends, in another round that finds out whether the workload has changed.
 * That share bounds what a useless cache can cost.
 *
 * A cold cache looks like a useless one, except that its new entries go on to have hits. So while
 * the pool fills, a miss is forgiven as much as its entry can be expected to save.
 */
#ifndef ZW_CACHE_GOVERNOR_H
#define ZW_CACHE_GOVERNOR_H

#include <zerowarp/cache.h>

#include "base/fail.h"
#include "base/machine.h"

/* What to do with one call: a set of these. */
enum { ZW_PLAN_LOOK = 1, ZW_PLAN_TIME = 2 };

struct zw_cost {
    double ns; /* a moving mean */
    uint64_t samples;
};

struct zw_lookups {
    uint64_t hits, misses;
    uint64_t first_hits; /* see struct zw_map */
};

struct zw_governor {
    uint32_t countdown;      /* calls up to and including the next timed one */
    uint32_t usual;          /* the plan of the others */
    struct zw_lookups count; /* kept by the caller */
    uint64_t calls;          /* when the countdown ends */
    uint32_t stride;         /* what the countdown started from */
    uint32_t random;
    bool adaptive;
    double factor, clock_ns;
    struct zw_cost work, hit, miss;
    struct zw_cost usual_work; /* without its outliers, so that a stall is not reported as saved */
    struct zw_lookups settled;
    uint64_t recheck_at; /* the call at which the work is due to be timed, even if it would hit */
    double balance_ns, saved_ns;
};

/* The clock readings of a timed call; those of steps that it did not take stay 0. */
struct zw_stopwatch {
    int64_t start, work_start, work_end;
};

/* What one reading of the clock adds to an interval. */
double zw_clock_cost(void);

void zw_governor_init(struct zw_governor *governor, bool adaptive, double factor, double clock_ns);
unsigned zw_governor_plan_timed(struct zw_governor *governor);

ZW_INLINE unsigned zw_governor_plan(struct zw_governor *governor) {
    return ZW_LIKELY(--governor->countdown) ? governor->usual : zw_governor_plan_timed(governor);
}

/* A short cut: true if the plan is to do nothing, and false if it is still to be asked for. */
ZW_INLINE bool zw_governor_rests(struct zw_governor *governor) {
    if (ZW_UNLIKELY(governor->usual || governor->countdown == 1))
        return false;
    governor->countdown--;
    return true;
}

ZW_INLINE int64_t zw_plan_clock(unsigned plan) {
    return ZW_UNLIKELY(plan & ZW_PLAN_TIME) ? zw_clock() : 0;
}

/* Learns from a timed call that ended at `end`. */
void zw_governor_learn(struct zw_governor *governor, const struct zw_stopwatch *watch, int64_t end);

uint64_t zw_governor_skipped(const struct zw_governor *governor);
double zw_governor_saved_ns(const struct zw_governor *governor);

#endif
