/* What to change about a run, given what its last period measured. It reads no clock.
 *
 * Parcels move when that promises more than the pause costs. Whether to speculate, and whether to
 * use more than one LP, is settled by trying the other way for a moment and comparing events a
 * second. Trials take a small share of the time, which halves with each that is lost.
 */
#ifndef ZW_ENGINE_MOVE_POLICY_H
#define ZW_ENGINE_MOVE_POLICY_H

#include "runtime/engine/move/plan.h"

enum zw_regime {
    ZW_SOLO,     /* every entity is on LP 0, and the others sleep */
    ZW_CAUTIOUS, /* no LP speculates */
    ZW_BOLD,
    ZW_REGIMES
};

/* Sums over the LPs. Times are nanoseconds of wall time. */
struct zw_period {
    double wall;
    double useful;        /* spent on events that were not undone */
    double events, saved; /* that were not undone; that were run so that they could be */
    double pending;
    const double *load; /* `useful`, by parcel */
};

struct zw_decision {
    enum zw_regime regime;
    bool moves;         /* to the policy's `wanted` */
    const char *reason; /* NULL if nothing is to change */
};

struct zw_policy {
    struct zw_loads loads;
    uint32_t *wanted, *spread; /* by parcel; the second is where they were before ZW_SOLO */
    uint64_t talks;
    enum zw_regime regime;
    bool allowed[ZW_REGIMES];
    double now, period, least_period;
    double load_events;             /* that `loads` rest on */
    double pause_cost, entity_cost; /* of a move, as measured */
    double moved_at, warm_at, judged_at;
    bool settling, doubted; /* caches are cold; the last period too showed an imbalance */
    bool changed;           /* the workload is unlike that on which the regime was chosen */
    double busy;            /* LPs at work, lately */
    double pending;         /* events, at the last period's end */
    double usual_pending, usual_cost;
    unsigned streak, calm,
        deals; /* moves with no long calm between; periods since the last doubt */
    double streak_began;
    unsigned losses[ZW_REGIMES];
    struct {
        bool running;
        enum zw_regime holder;
        double rate; /* the holder's */
        double allowance;
        unsigned moves, periods;
    } trial;
};

/* The caller then fills in `allowed`, and all of `loads` but `load` and `talk`. `spread` starts as
 * `owners`.
 */
void zw_policy_open(struct zw_policy *policy, uint32_t lps, uint32_t parcels);
void zw_policy_close(struct zw_policy *policy);

/* How long the next period should be. */
double zw_policy_period(const struct zw_policy *policy);

/* It remembers the last few thousand. */
void zw_policy_hear(struct zw_policy *policy, struct zw_talk talk);

struct zw_decision zw_policy_decide(struct zw_policy *policy, const struct zw_period *period);

/* After more parcels have been pinned: takes them out of `wanted`. Returns `regime`, or the present
 * one if that is no longer to be had. */
enum zw_regime zw_policy_heed_pins(struct zw_policy *policy, enum zw_regime regime);

/* What became of a decision with a reason: the regime now, with `wanted` as the owners now. */
void zw_policy_record(struct zw_policy *policy, enum zw_regime regime, double pause);

/* How many entities `wanted` would move. */
uint64_t zw_policy_movers(const struct zw_policy *policy);

/* For tests of moving: any change that is allowed. */
struct zw_decision zw_policy_shuffle(struct zw_policy *policy, uint64_t *seed);

#endif
