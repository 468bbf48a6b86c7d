#include "runtime/engine/move/policy.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/fail.h"

#define SETTLING_PERIOD 0.5e6
#define SHORT_PERIOD 2e6
#define LONG_PERIOD 16e6
#define LEAST_GAIN 0.04
#define PLAIN_GAIN 0.2     /* which needs no second look */
#define MARGIN 1.05        /* by which a trial must win */
#define BUSY_ENOUGH 1.4    /* LPs at work, on average */
#define LOAD_EVENTS 150.0  /* for each LP: what the loads remember, if a period has fewer */
#define PERIOD_EVENTS 40.0 /* for each LP: the fewest in a period */
#define SLIGHT_CUT 0.1     /* of the talk */
#define TRIAL_SHARE 0.02
#define SIFTING_COST 20.0 /* ns: a move goes through every pending event */
#define DEAR_EVENT 300.0  /* ns; beside that, saving state and sending mail are slight */

enum {
    MOST_TALK = 4096,
    STREAK = 3,
    LONG_CALM = 16,
    TRIAL_MOVES = 2,
    TRIAL_PERIODS = 8,
    PAUSES_TO_WARM = 10,
    MOST_HALVINGS = 4
};

void zw_policy_open(struct zw_policy *policy, uint32_t lps, uint32_t parcels) {
    /* The two costs are guesses until a move has been timed. */
    *policy = (struct zw_policy){
        .loads = {lps, parcels, zw_calloc(lps, sizeof(uint32_t)),
                  zw_calloc(parcels, sizeof(double)), zw_calloc(parcels, sizeof(uint32_t)),
                  zw_calloc(parcels, sizeof(uint32_t)), zw_calloc(parcels, sizeof(bool)),
                  zw_calloc(MOST_TALK, sizeof(struct zw_talk)), 0},
        .wanted = zw_calloc(parcels, sizeof(uint32_t)),
        .spread = zw_calloc(parcels, sizeof(uint32_t)),
        .period = SETTLING_PERIOD,
        .settling = true,
        .warm_at = LONG_PERIOD,
        .pause_cost = 1e5 * lps,
        .entity_cost = 200};
}

void zw_policy_close(struct zw_policy *policy) {
    void *arrays[] = {policy->loads.host_of, policy->loads.load,   policy->loads.entities,
                      policy->loads.owners,  policy->loads.pinned, policy->wanted,
                      policy->spread,        policy->loads.talk};
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++)
        free(arrays[i]);
}

double zw_policy_period(const struct zw_policy *policy) {
    return ZW_MAX(policy->period, policy->least_period);
}

void zw_policy_hear(struct zw_policy *policy, struct zw_talk talk) {
    policy->loads.talk[policy->talks++ % MOST_TALK] = talk;
    policy->loads.talk_count = ZW_MIN(policy->talks, MOST_TALK);
}

uint64_t zw_policy_movers(const struct zw_policy *policy) {
    uint64_t count = 0;
    for (uint32_t parcel = 0; parcel < policy->loads.parcels; parcel++)
        count += policy->wanted[parcel] != policy->loads.owners[parcel]
                     ? policy->loads.entities[parcel]
                     : 0;
    return count;
}

static double cost_of_wanted(const struct zw_policy *policy) {
    uint64_t movers = zw_policy_movers(policy);
    double sifting = SIFTING_COST * policy->pending / policy->loads.lps;
    return movers ? policy->pause_cost + sifting + policy->entity_cost * (double)movers : 0;
}

/* Sets `wanted` for a change of regime. False if pinned parcels forbid it. */
static bool lay_out(struct zw_policy *policy, enum zw_regime regime) {
    const struct zw_loads *loads = &policy->loads;
    bool all_on_first = true;
    for (uint32_t parcel = 0; parcel < loads->parcels; parcel++) {
        uint32_t owner = regime == ZW_SOLO           ? 0
                         : policy->regime == ZW_SOLO ? policy->spread[parcel]
                                                     : loads->owners[parcel];
        policy->wanted[parcel] = loads->pinned[parcel] ? loads->owners[parcel] : owner;
        all_on_first &= policy->wanted[parcel] == 0;
    }
    return all_on_first == (regime == ZW_SOLO);
}

static struct zw_decision change_to(struct zw_policy *policy, enum zw_regime regime,
                                    const char *reason) {
    if (!lay_out(policy, regime))
        return (struct zw_decision){policy->regime, false, NULL};
    return (struct zw_decision){regime, (regime == ZW_SOLO) != (policy->regime == ZW_SOLO), reason};
}

/* The busiest of several LPs is somewhat above the mean by chance alone. */
static double chance_gain(const struct zw_policy *policy) {
    double lps = policy->loads.lps;
    return sqrt(2 * log(lps) * lps / (policy->load_events + 1));
}

static bool should_even_out(struct zw_policy *policy, const struct zw_period *period) {
    double chance = chance_gain(policy);
    double gain = zw_plan(&policy->loads, policy->wanted);
    bool twice = policy->doubted;
    /* Parcels that were dealt out even the load wherever it goes, which small moves would spoil. */
    policy->doubted = gain > (policy->deals ? PLAIN_GAIN : LEAST_GAIN) + chance / 2;
    policy->calm = policy->doubted ? 0 : policy->calm + 1;
    policy->streak = policy->calm < LONG_CALM ? policy->streak : 0;
    /* A load is expected to last as long again as it has. */
    double prospect = ZW_MAX(policy->now - policy->moved_at, 4 * period->wall);
    return policy->doubted && (twice || gain > PLAIN_GAIN + chance) &&
           gain * prospect > cost_of_wanted(policy);
}

/* Instead of the move that is in `wanted`. Each deal makes the next need a longer streak. */
static bool should_deal(struct zw_policy *policy, const struct zw_period *period) {
    if (!policy->streak++)
        policy->streak_began = policy->now;
    if (policy->streak <= (unsigned)STREAK << ZW_MIN(2 * policy->deals, 16))
        return false;
    double more_cut, gain = zw_deal(&policy->loads, policy->wanted, &more_cut);
    bool affordable = more_cut < SLIGHT_CUT || period->useful > 10 * DEAR_EVENT * period->events;
    if (affordable && gain * (policy->now - policy->streak_began) > cost_of_wanted(policy)) {
        policy->deals++;
        policy->streak = 0;
        return true;
    }
    zw_plan(&policy->loads, policy->wanted);
    return false;
}

static bool has_dear_events(const struct zw_period *period) {
    return period->useful >= DEAR_EVENT * period->events;
}

/* The challenger starts cold, so it may go on until it has lost its allowance. With dear events,
 * LPs that are busy will be the faster once they are warm. */
static struct zw_decision judge_trial(struct zw_policy *policy, const struct zw_period *period) {
    double lead = period->events / period->wall / policy->trial.rate;
    bool won = lead > MARGIN || (policy->trial.holder == ZW_SOLO && has_dear_events(period) &&
                                 period->useful > BUSY_ENOUGH * period->wall);
    policy->trial.allowance -= (1 - lead) * period->wall;
    if (!won && policy->trial.allowance > 0 && ++policy->trial.periods < TRIAL_PERIODS)
        return (struct zw_decision){policy->regime, false, NULL};
    policy->trial.running = false;
    policy->judged_at = policy->now;
    policy->losses[won ? policy->trial.holder : policy->regime]++;
    if (won) {
        policy->losses[policy->regime] = 0;
        policy->changed = false;
        policy->usual_pending = 0;
        return (struct zw_decision){policy->regime, false, NULL};
    }
    return change_to(policy, policy->trial.holder, "the trial was no faster");
}

static bool is_unlike(double now, double usual) {
    return now > 4 * usual || usual > 4 * now;
}

static void watch_for_change(struct zw_policy *policy, const struct zw_period *period) {
    double cost = period->useful / period->events, pending = period->pending + 16;
    bool known = policy->usual_pending > 0;
    if (known && !is_unlike(pending, policy->usual_pending) && !is_unlike(cost, policy->usual_cost))
        return;
    policy->usual_pending = pending;
    policy->usual_cost = cost;
    policy->changed = known;
    if (known)
        memset(policy->losses, 0, sizeof policy->losses);
}

enum promise { NONE, SOME, STRONG };

static enum promise promise_of(const struct zw_policy *policy, const struct zw_period *period,
                               enum zw_regime other) {
    double busy = policy->busy, lps = policy->loads.lps;
    bool burdened = period->saved > period->events / 4 && !has_dear_events(period);
    if (policy->regime == ZW_SOLO)
        return policy->changed ? STRONG : SOME;
    if (policy->doubted) /* evening out the load comes first */
        return NONE;
    if (other == ZW_SOLO)
        return busy < 1 ? STRONG : busy < (burdened ? 2 : 1) * BUSY_ENOUGH ? SOME : NONE;
    if (other == ZW_CAUTIOUS
            ? period->saved < period->events / 20 || (busy > 0.75 * lps && !burdened)
            : busy > 0.85 * lps)
        return NONE;
    return busy < lps / 2 ? STRONG : SOME;
}

/* So that the LPs wake to an even load. */
static void even_out_spread(struct zw_policy *policy) {
    struct zw_loads spread = policy->loads;
    spread.owners = policy->spread;
    if (zw_plan(&spread, policy->wanted) > PLAIN_GAIN + chance_gain(policy))
        memcpy(policy->spread, policy->wanted, spread.parcels * sizeof *policy->spread);
}

static struct zw_decision start_trial(struct zw_policy *policy, const struct zw_period *period) {
    static const char *const reasons[] = {"a trial of one LP",
                                          "a trial of every LP, with no speculation",
                                          "a trial of every LP, with speculation"};
    for (enum zw_regime other = 0; other < ZW_REGIMES; other++) {
        enum promise promise = other != policy->regime && policy->allowed[other]
                                   ? promise_of(policy, period, other)
                                   : NONE;
        if (promise == NONE || !lay_out(policy, other))
            continue;
        double cost = ZW_MAX(SETTLING_PERIOD + SHORT_PERIOD, 2 * policy->least_period) +
                      2 * cost_of_wanted(policy);
        double share = promise == STRONG && !policy->losses[other]
                           ? 1
                           : TRIAL_SHARE / (1U << ZW_MIN(policy->losses[other], MOST_HALVINGS));
        if (cost > share * (policy->now - (share == 1 ? 0 : policy->judged_at)))
            continue;
        if (policy->regime == ZW_SOLO)
            even_out_spread(policy);
        policy->trial.allowance = cost / 2;
        policy->trial.periods = 0;
        policy->trial.running = true;
        policy->trial.holder = policy->regime;
        policy->trial.rate = period->events / period->wall;
        policy->trial.moves = 0;
        return change_to(policy, other, reasons[other]);
    }
    return (struct zw_decision){policy->regime, false, NULL};
}

struct zw_decision zw_policy_decide(struct zw_policy *policy, const struct zw_period *period) {
    struct zw_decision stay = {policy->regime, false, NULL};
    policy->now += period->wall;
    policy->pending = period->pending;
    if (period->events >= 1 && period->useful > 0)
        policy->least_period = PERIOD_EVENTS * period->useful / period->events;
    if (policy->settling || period->events < 1) {
        policy->period = policy->settling ? SHORT_PERIOD : ZW_MIN(2 * policy->period, LONG_PERIOD);
        policy->settling = false;
        return stay;
    }
    double busy = period->useful / period->wall;
    policy->busy =
        ZW_MAX(busy, (policy->busy + busy) / 2); /* one slow period may be the machine's */
    double kept = ZW_MAX(1 - period->events / LOAD_EVENTS / policy->loads.lps, 1.0 / 3);
    policy->load_events = policy->load_events * kept + period->events;
    for (uint32_t parcel = 0; parcel < policy->loads.parcels; parcel++)
        policy->loads.load[parcel] = policy->loads.load[parcel] * kept + period->load[parcel];
    if (policy->regime != ZW_SOLO &&
        !(policy->trial.running && policy->trial.moves == TRIAL_MOVES) &&
        should_even_out(policy, period)) {
        policy->trial.moves++;
        return (struct zw_decision){policy->regime, true,
                                    should_deal(policy, period) ? "the load kept moving"
                                                                : "the load was uneven"};
    }
    if (policy->trial.running)
        return judge_trial(policy, period);
    watch_for_change(policy, period);
    policy->period =
        ZW_MIN(2 * policy->period, policy->regime == ZW_SOLO ? SHORT_PERIOD : LONG_PERIOD);
    bool cold = policy->regime != ZW_SOLO && policy->now < policy->warm_at;
    return cold ? stay : start_trial(policy, period);
}

enum zw_regime zw_policy_heed_pins(struct zw_policy *policy, enum zw_regime regime) {
    const struct zw_loads *loads = &policy->loads;
    bool all_on_first = true, all_pinned = true;
    for (uint32_t parcel = 0; parcel < loads->parcels; parcel++) {
        if (loads->pinned[parcel])
            policy->wanted[parcel] = loads->owners[parcel];
        all_on_first &= policy->wanted[parcel] == 0;
        all_pinned &= loads->pinned[parcel];
    }
    if (all_pinned) /* perhaps for writing to a global, which speculation would spoil too */
        memset(policy->allowed, 0, sizeof policy->allowed);
    if (regime == ZW_SOLO ? all_on_first : !all_on_first || policy->regime != ZW_SOLO)
        return regime;
    memcpy(policy->wanted, loads->owners, loads->parcels * sizeof *loads->owners);
    return policy->regime;
}

void zw_policy_record(struct zw_policy *policy, enum zw_regime regime, double pause) {
    struct zw_loads *loads = &policy->loads;
    double movers = (double)zw_policy_movers(policy);
    if (movers > 0) {
        double expected = cost_of_wanted(policy), error = sqrt(pause / expected);
        policy->pause_cost *= pow(error, policy->pause_cost / expected);
        policy->entity_cost *= pow(error, 1 - policy->pause_cost / expected);
        policy->moved_at = policy->now + pause;
        policy->warm_at = policy->now + PAUSES_TO_WARM * pause;
    }
    if (regime == ZW_SOLO && policy->regime != ZW_SOLO)
        memcpy(policy->spread, loads->owners, loads->parcels * sizeof *loads->owners);
    memcpy(loads->owners, policy->wanted, loads->parcels * sizeof *loads->owners);
    if (policy->trial.running &&
        regime == policy->trial.holder) { /* pinned parcels kept it from starting */
        policy->trial.running = false;
        policy->judged_at = policy->now;
    }
    policy->settling = regime != policy->regime || policy->trial.running;
    policy->period = policy->settling ? SETTLING_PERIOD : ZW_MAX(policy->period / 2, SHORT_PERIOD);
    policy->busy = regime == policy->regime ? policy->busy : 0;
    policy->regime = regime;
    policy->doubted = false;
    policy->now += pause;
}

static uint32_t draw(uint64_t *seed, uint32_t bound) {
    *seed = *seed * UINT64_C(6364136223846793005) + 1;
    return (uint32_t)((*seed >> 32) * bound >> 32);
}

struct zw_decision zw_policy_shuffle(struct zw_policy *policy, uint64_t *seed) {
    const struct zw_loads *loads = &policy->loads;
    enum zw_regime regime = draw(seed, ZW_REGIMES);
    policy->period = SETTLING_PERIOD / 4;
    if (policy->regime == ZW_SOLO && !(regime == ZW_CAUTIOUS && policy->allowed[regime]))
        regime = ZW_BOLD;
    if (!policy->allowed[regime] || !lay_out(policy, regime))
        regime = policy->regime;
    lay_out(policy, regime);
    for (uint32_t parcel = 0, odds = 1 + draw(seed, 8);
         regime != ZW_SOLO && parcel < loads->parcels; parcel++) {
        uint32_t lp = draw(seed, loads->lps);
        if (!draw(seed, odds) && !loads->pinned[parcel] &&
            loads->host_of[lp] == loads->host_of[loads->owners[parcel]])
            policy->wanted[parcel] = lp;
    }
    return (struct zw_decision){regime, true, "ZW_SHUFFLE"};
}
