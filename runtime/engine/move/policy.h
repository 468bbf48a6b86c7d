/* What to change about a run, given what its last period measured. It reads no clock.
 *
 * Parcels move when that promises more than the pause costs. Whether to speculate, and how many LPs
 * to keep awake, is settled by trial; see trial.c.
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

/* What a trial can change: the regime, to one of the above, or the number of LPs. */
enum { ZW_FEWER = ZW_REGIMES, ZW_MORE, ZW_TRIES };

/* Sums over the LPs. Times are nanoseconds of wall time. */
struct zw_period {
    double wall;
    double useful;        /* spent on events that were not undone */
    double events, saved; /* that were not undone; that were run so that they could be */
    double pending, batches;
    double processor;   /* time for which the LPs had one */
    const double *load; /* `useful`, by parcel */
};

struct zw_decision {
    enum zw_regime regime;
    uint32_t awake;     /* the LPs of lower rank have all the entities */
    bool moves;         /* to the policy's `wanted` */
    const char *reason; /* NULL if nothing is to change */
};

struct zw_trial {
    bool running;
    unsigned what, moves, periods;
    double allowance; /* the time that it may still lose */
    /* The holder's: */
    enum zw_regime regime;
    uint32_t awake, *owners;
    double rate, busy;
    /* Between trials: */
    double judged_at;
    unsigned losses[ZW_TRIES];
    uint32_t team; /* LPs to wake from ZW_SOLO */
    bool changed;  /* the workload is unlike that of the last trial won */
    double usual_pending, usual_cost;
    unsigned odd_periods; /* in a row, whose events had another cost */
};

struct zw_policy {
    struct zw_loads loads;     /* whose `lps` are those that are awake */
    uint32_t lps, cores;       /* the latter are at least 2, and at most the former */
    uint32_t *wanted, *spread; /* by parcel; the second is where they last were on all the LPs */
    uint64_t talks;
    enum zw_regime regime;
    bool allowed[ZW_REGIMES]; /* with ZW_SOLO, any number of LPs may sleep */
    double now, period, least_period;
    double load_events;             /* that `loads` rest on */
    double pause_cost, entity_cost; /* of a move, as measured */
    double warm_at;
    double regret;          /* the time that the present imbalance has cost */
    bool settling, doubted; /* caches are cold; the last period showed an imbalance */
    double busy;            /* LPs at work, lately */
    double rate, rate_wall; /* events a ns, lately; the time that this rests on */
    double pending;         /* events, at the last period's end */
    unsigned streak, calm;  /* moves with no long calm between; periods since the last doubt */
    unsigned deals;         /* for a load that kept moving */
    bool dealt;             /* for any reason, among the LPs that are awake */
    double streak_began, *streak_load; /* by parcel, then */
    struct zw_trial trial;
};

/* The caller then fills in `regime`, `allowed`, `spread`, and all of `loads` but `load` and `talk`.
 */
void zw_policy_open(struct zw_policy *policy, uint32_t lps, uint32_t cores, uint32_t parcels);
void zw_policy_close(struct zw_policy *policy);

/* The decision to change nothing. */
static inline struct zw_decision zw_policy_stay(const struct zw_policy *policy) {
    return (struct zw_decision){policy->regime, policy->loads.lps, false, NULL};
}

/* How long the next period should be. */
double zw_policy_period(const struct zw_policy *policy);

/* It remembers the last few thousand. */
void zw_policy_hear(struct zw_policy *policy, struct zw_talk talk);

struct zw_decision zw_policy_decide(struct zw_policy *policy, const struct zw_period *period);

/* After more parcels have been pinned: takes them out of `wanted`. False if the LPs from `awake` on
 * could then not sleep, or no other would get any work. */
bool zw_policy_heed_pins(struct zw_policy *policy, uint32_t awake);

/* Once a decision with a reason has been carried out, with `wanted` as the owners now. */
void zw_policy_record(struct zw_policy *policy, struct zw_decision done, double pause);

/* How many entities `wanted` would move. */
uint64_t zw_policy_movers(const struct zw_policy *policy);

/* For tests of moving: any change that is allowed. */
struct zw_decision zw_policy_shuffle(struct zw_policy *policy, uint64_t *seed);

#endif
