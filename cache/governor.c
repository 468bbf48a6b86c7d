#include "cache/governor.h"

enum {
    ROUND = 256,      /* lookups */
    FIRST_TIMED = 16, /* calls that are all timed, to have estimates at once */
    LOOKING_STRIDE = 128,
    LONGEST_STRIDE = 2048,
    MEMORY = 8 /* samples in a moving mean */
};

#define TRIAL_SHARE 0.005   /* of the work's time, for rounds that do not pay */
#define RECHECK_SHARE 0.005 /* of the hits' time, for timing work that a hit would have saved */
#define MOST_BALANCE_NS 1e5 /* carries a section through a cold start or a short bad spell */
#define STRIDE_NS 5e4       /* work between timed calls, which makes the clock's cost vanish */
#define LEAST_COST_NS 5.0   /* the clock cannot tell less from nothing */
#define STALL_NS 4e3

double zw_clock_cost(void) {
    enum { TRIES = 8, READINGS = 16 };
    int64_t least = INT64_MAX;
    for (int try = 0; try < TRIES; try++) {
        int64_t start = zw_clock(), end = start;
        for (int reading = 0; reading < READINGS; reading++)
            end = zw_clock();
        least = ZW_MIN(least, end - start);
    }
    return (double)least / READINGS;
}

void zw_governor_init(struct zw_governor *governor, bool adaptive, double factor, double clock_ns) {
    *governor = (struct zw_governor){.countdown = 1,
                                     .usual = ZW_PLAN_LOOK,
                                     .calls = 1,
                                     .random = 1,
                                     .adaptive = adaptive,
                                     .factor = factor,
                                     .clock_ns = clock_ns,
                                     .work.ns = LEAST_COST_NS,
                                     .hit.ns = LEAST_COST_NS,
                                     .miss.ns = LEAST_COST_NS,
                                     .balance_ns = MOST_BALANCE_NS};
}

/* The second sample replaces the first, which paid for cold code and new pages. */
static void add_sample(struct zw_cost *cost, double ns) {
    uint64_t weight = ZW_MIN(ZW_MAX(cost->samples, 1), MEMORY);
    cost->ns += (ZW_MAX(ns, LEAST_COST_NS) - cost->ns) / (double)weight;
    cost->samples++;
}

/* The cache's own steps vary little, so a long one means that the process was descheduled. Work is
 * never clipped like this: a few costly calls may be what makes a section worth caching. */
static void add_overhead(struct zw_cost *cost, double ns) {
    add_sample(cost, ZW_MIN(ns, 2 * cost->ns + STALL_NS));
}

void zw_governor_learn(struct zw_governor *governor, const struct zw_stopwatch *watch,
                       int64_t end) {
    double clock_ns = governor->clock_ns;
    if (!watch->work_start) {
        add_overhead(&governor->hit, (double)(end - watch->start) - clock_ns);
        return;
    }
    double elapsed = (double)(watch->work_end - watch->work_start), work = elapsed - clock_ns;
    if (watch->start)
        add_overhead(&governor->miss, (double)(end - watch->start) - elapsed - 2 * clock_ns);
    /* The lesser of two figures, so that one stall does not put off its own correction. */
    double due = ZW_MIN(elapsed, governor->work.ns) / (RECHECK_SHARE * governor->hit.ns);
    governor->recheck_at = governor->calls + (uint64_t)due;
    add_sample(&governor->work, work);
    struct zw_cost *usual = &governor->usual_work;
    add_sample(usual, usual->samples ? ZW_MIN(work, MEMORY * usual->ns + STALL_NS) : work);
}

/* Of the lookups since the last round was settled. */
struct round {
    double lookups, hits, misses, cost_ns;
};

static struct round open_round(const struct zw_governor *governor) {
    double hits = (double)(governor->count.hits - governor->settled.hits);
    double misses = (double)(governor->count.misses - governor->settled.misses);
    return (struct round){hits + misses, hits, misses,
                          hits * governor->hit.ns + misses * governor->miss.ns};
}

/* Of a new entry: it is as likely to be wanted as those that had no hit yet were in this round, for
 * a future taken to be twice as long as the past. */
static double expected_saving(const struct zw_governor *governor, const struct round *round) {
    double waiting = (double)governor->count.misses - (double)governor->count.first_hits;
    double first_hits = (double)(governor->count.first_hits - governor->settled.first_hits);
    double hits = first_hits / ZW_MAX(waiting, 1) / round->lookups * 2 * (double)governor->calls;
    return hits * ZW_MAX(governor->work.ns - governor->factor * governor->hit.ns, 0);
}

static void settle(struct zw_governor *governor) {
    governor->balance_ns += TRIAL_SHARE * governor->work.ns * governor->stride;
    struct round round = open_round(governor);
    if (round.lookups >= ROUND) {
        governor->saved_ns += round.hits * governor->usual_work.ns - round.cost_ns;
        governor->balance_ns += round.hits * governor->work.ns - governor->factor * round.cost_ns;
        double expected = expected_saving(governor, &round);
        governor->balance_ns +=
            round.misses * ZW_MIN(expected, governor->factor * governor->miss.ns);
        governor->balance_ns = ZW_MIN(governor->balance_ns, MOST_BALANCE_NS);
        governor->settled = governor->count;
    }
    governor->usual = governor->adaptive && governor->balance_ns < 0 ? 0 : ZW_PLAN_LOOK;
}

/* Random, so that the samples do not fall in step with a periodic workload. */
static uint32_t next_stride(struct zw_governor *governor) {
    if (governor->calls < FIRST_TIMED)
        return 1;
    double mean =
        governor->usual ? LOOKING_STRIDE : ZW_MIN(STRIDE_NS / governor->work.ns, LONGEST_STRIDE);
    governor->random = governor->random * 1664525U + 1013904223U;
    return 1 + (uint32_t)(2 * mean * governor->random / 0x1p32);
}

unsigned zw_governor_plan_timed(struct zw_governor *governor) {
    settle(governor);
    bool recheck =
        governor->adaptive && governor->calls > ROUND && governor->calls >= governor->recheck_at;
    governor->stride = governor->countdown = next_stride(governor);
    governor->calls += governor->stride;
    return recheck ? ZW_PLAN_TIME : governor->usual | ZW_PLAN_TIME;
}

uint64_t zw_governor_skipped(const struct zw_governor *governor) {
    return governor->calls - governor->countdown - governor->count.hits - governor->count.misses;
}

double zw_governor_saved_ns(const struct zw_governor *governor) {
    struct round round = open_round(governor);
    return governor->saved_ns + round.hits * governor->usual_work.ns - round.cost_ns;
}
