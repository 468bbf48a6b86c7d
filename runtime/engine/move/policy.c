#include "runtime/engine/move/trial.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/fail.h"

#define LEAST_GAIN 0.04
#define LEAST_REGRET 3e6 /* ns: one LP may be slow for a moment for no lasting reason */
#define PLAIN_GAIN 0.2
#define LOAD_EVENTS 150.0  /* for each LP: what the loads remember, if a period has fewer */
#define PERIOD_EVENTS 40.0 /* for each LP: the fewest in a period */
#define REAL_DRIFT 0.4     /* less may be chance */
#define SLIGHT_CUT 0.1     /* of the talk */
#define SIFTING_COST 20.0  /* ns: a move goes through every pending event */

enum {
    MOST_TALK = 4096,
    STREAK = 3,
    LONG_CALM = 16,
    TRIAL_MOVES = 2,
    PAUSES_TO_WARM = 10,
    DEALT_MEMORY = 8
};

void zw_policy_open(struct zw_policy *policy, uint32_t lps, uint32_t cores, uint32_t parcels) {
    /* The two costs are guesses until a move has been timed. */
    *policy = (struct zw_policy){
        .loads = {lps, parcels, zw_calloc(lps, sizeof(uint32_t)),
                  zw_calloc(parcels, sizeof(double)), zw_calloc(parcels, sizeof(uint32_t)),
                  zw_calloc(parcels, sizeof(uint32_t)), zw_calloc(parcels, sizeof(bool)),
                  zw_calloc(MOST_TALK, sizeof(struct zw_talk)), 0},
        .lps = lps,
        .cores = cores,
        .trial = {.owners = zw_calloc(parcels, sizeof(uint32_t)), .team = cores},
        .streak_load = zw_calloc(parcels, sizeof(double)),
        .wanted = zw_calloc(parcels, sizeof(uint32_t)),
        .spread = zw_calloc(parcels, sizeof(uint32_t)),
        .period = ZW_SETTLING_PERIOD,
        .settling = true,
        .pause_cost = 1e5 * lps,
        .entity_cost = 200};
}

void zw_policy_close(struct zw_policy *policy) {
    void *arrays[] = {policy->loads.host_of, policy->loads.load,   policy->loads.entities,
                      policy->loads.owners,  policy->loads.pinned, policy->wanted,
                      policy->spread,        policy->loads.talk,   policy->trial.owners,
                      policy->streak_load};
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

double zw_policy_cost_of_wanted(const struct zw_policy *policy) {
    uint64_t movers = zw_policy_movers(policy);
    double sifting = SIFTING_COST * policy->pending / policy->loads.lps;
    return movers ? policy->pause_cost + sifting + policy->entity_cost * (double)movers : 0;
}

/* The busiest of several LPs is somewhat above the mean by chance alone. */
static double chance_gain(const struct zw_policy *policy) {
    double lps = policy->loads.lps;
    return sqrt(2 * log(lps) * lps / (policy->load_events + 1));
}

bool zw_policy_heed_pins(struct zw_policy *policy, uint32_t awake) {
    const struct zw_loads *loads = &policy->loads;
    uint32_t highest = 0;
    for (uint32_t parcel = 0; parcel < loads->parcels; parcel++) {
        if (loads->pinned[parcel])
            policy->wanted[parcel] = loads->owners[parcel];
        highest = ZW_MAX(highest, policy->wanted[parcel]);
    }
    return highest < awake && (awake <= loads->lps || highest >= loads->lps);
}

/* Neighbouring LPs' shares are merged, and evened out if they are plainly uneven. */
bool zw_policy_lay_out(struct zw_policy *policy, uint32_t awake) {
    struct zw_loads loads = policy->loads;
    size_t bytes = loads.parcels * sizeof *loads.owners;
    if (awake == loads.lps) {
        memcpy(policy->wanted, loads.owners, bytes);
        return true;
    }
    const uint32_t *spread = loads.lps == policy->lps ? loads.owners : policy->spread;
    for (uint32_t parcel = 0; parcel < loads.parcels; parcel++)
        policy->wanted[parcel] = zw_merged_owner(spread[parcel], awake, policy->lps);
    if (!zw_policy_heed_pins(policy, awake))
        return false;
    loads.lps = awake;
    loads.owners = memcpy(zw_calloc(1, bytes), policy->wanted, bytes);
    if (zw_plan(&loads, policy->wanted) <= PLAIN_GAIN + chance_gain(policy))
        memcpy(policy->wanted, loads.owners, bytes);
    free(loads.owners);
    return true;
}

/* Beside such events, it costs nothing to part those that talk. */
static bool is_talk_cheap(const struct zw_period *period) {
    return period->useful > 10 * ZW_DEAR_EVENT * period->events;
}

static bool should_even_out(struct zw_policy *policy, const struct zw_period *period) {
    double chance = chance_gain(policy);
    double gain = zw_plan(&policy->loads, policy->wanted);
    /* Parcels that were dealt out even the load wherever it goes, which small moves would spoil. */
    policy->doubted = gain > (policy->dealt ? PLAIN_GAIN * 0.6 + chance : LEAST_GAIN + chance / 2);
    policy->calm = policy->doubted ? 0 : policy->calm + 1;
    policy->streak = policy->calm < LONG_CALM ? policy->streak : 0;
    /* A load is expected to last as long again as it has. */
    policy->regret = policy->doubted ? policy->regret + gain * period->wall : 0;
    return policy->regret > LEAST_REGRET + zw_policy_cost_of_wanted(policy);
}

/* The share of the load that lies elsewhere than when the streak began. */
static double drift(const struct zw_policy *policy) {
    double now = 0, then = 0, shift = 0;
    for (uint32_t parcel = 0; parcel < policy->loads.parcels; parcel++) {
        now += policy->loads.load[parcel];
        then += policy->streak_load[parcel];
    }
    for (uint32_t parcel = 0; parcel < policy->loads.parcels; parcel++)
        shift += fabs(policy->loads.load[parcel] / now - policy->streak_load[parcel] / then);
    return shift / 2;
}

/* Instead of the move that is in `wanted`. Each deal makes the next need a longer streak. */
static bool should_deal(struct zw_policy *policy, const struct zw_period *period) {
    if (!policy->streak++) {
        policy->streak_began = policy->now;
        memcpy(policy->streak_load, policy->loads.load, policy->loads.parcels * sizeof(double));
    }
    if (policy->streak <= (unsigned)STREAK << ZW_MIN(2 * policy->deals, 16) ||
        drift(policy) < REAL_DRIFT)
        return false;
    double more_cut,
        gain = zw_deal(&policy->loads, is_talk_cheap(period), policy->wanted, &more_cut);
    bool affordable = more_cut < SLIGHT_CUT || is_talk_cheap(period);
    if (affordable &&
        gain * (policy->now - policy->streak_began) > zw_policy_cost_of_wanted(policy)) {
        policy->deals++;
        policy->dealt = true;
        policy->streak = 0;
        return true;
    }
    zw_plan(&policy->loads, policy->wanted);
    return false;
}

/* Instead of a large move that is in `wanted`, if talk costs neither time nor rollbacks. A deal
 * needs no exact loads, of which dear events give few, and still holds if the load moves. */
static bool should_deal_first(struct zw_policy *policy, const struct zw_period *period) {
    if (policy->dealt || policy->regime != ZW_CAUTIOUS || !is_talk_cheap(period))
        return false;
    double more_cut, planned = zw_plan(&policy->loads, policy->wanted);
    policy->dealt = planned > PLAIN_GAIN &&
                    zw_deal(&policy->loads, true, policy->wanted, &more_cut) > planned * 0.6;
    if (!policy->dealt)
        zw_plan(&policy->loads, policy->wanted);
    return policy->dealt;
}

struct zw_decision zw_policy_decide(struct zw_policy *policy, const struct zw_period *period) {
    policy->now += period->wall;
    policy->pending = period->pending;
    if (period->events >= 1 && period->useful > 0 && policy->now > period->wall)
        policy->least_period = PERIOD_EVENTS * period->useful / period->events;
    if (policy->settling || period->events < 1) {
        policy->period =
            policy->settling ? ZW_SHORT_PERIOD : ZW_MIN(2 * policy->period, ZW_LONG_PERIOD);
        policy->settling = false;
        return zw_policy_stay(policy);
    }
    double busy = period->useful / period->wall;
    policy->busy =
        ZW_MAX(busy, (policy->busy + busy) / 2); /* one slow period may be the machine's */
    policy->rate_wall = ZW_MIN(policy->rate_wall, ZW_LONG_PERIOD) + period->wall;
    policy->rate += (period->events - policy->rate * period->wall) / policy->rate_wall;
    /* After a deal, only an imbalance that lasts is worth a move. */
    double memory = policy->dealt ? DEALT_MEMORY : 1;
    double kept = 1 - ZW_MIN(period->events / LOAD_EVENTS / policy->loads.lps, 2.0 / 3) / memory;
    policy->load_events = policy->load_events * kept + period->events;
    for (uint32_t parcel = 0; parcel < policy->loads.parcels; parcel++)
        policy->loads.load[parcel] = policy->loads.load[parcel] * kept + period->load[parcel];
    struct zw_decision plain =
        policy->trial.running ? zw_policy_stay(policy) : zw_trial_consider(policy, period, true);
    if (plain.reason)
        return plain;
    if (policy->regime != ZW_SOLO &&
        !(policy->trial.running && policy->trial.moves == TRIAL_MOVES) &&
        should_even_out(policy, period)) {
        policy->trial.moves++;
        return (struct zw_decision){policy->regime, policy->loads.lps, true,
                                    !should_deal_first(policy, period) &&
                                            should_deal(policy, period)
                                        ? "the load kept moving"
                                        : "the load was uneven"};
    }
    if (policy->trial.running)
        return zw_trial_judge(policy, period);
    policy->period =
        ZW_MIN(2 * policy->period, policy->regime == ZW_SOLO ? ZW_SHORT_PERIOD : ZW_LONG_PERIOD);
    return zw_trial_consider(policy, period, false);
}

void zw_policy_record(struct zw_policy *policy, struct zw_decision done, double pause) {
    enum zw_regime regime = done.regime;
    struct zw_loads *loads = &policy->loads;
    double movers = (double)zw_policy_movers(policy);
    if (movers > 0) {
        double expected = zw_policy_cost_of_wanted(policy), error = sqrt(pause / expected);
        policy->pause_cost *= pow(error, policy->pause_cost / expected);
        policy->entity_cost *= pow(error, 1 - policy->pause_cost / expected);
        policy->warm_at = policy->now + PAUSES_TO_WARM * pause;
    }
    if (loads->lps == policy->lps)
        memcpy(policy->spread, loads->owners, loads->parcels * sizeof *loads->owners);
    memcpy(loads->owners, policy->wanted, loads->parcels * sizeof *loads->owners);
    struct zw_trial *trial = &policy->trial;
    if (trial->running && regime == trial->regime && done.awake == trial->awake) {
        trial->running = false; /* it could not start */
        trial->judged_at = policy->now;
        trial->losses[trial->what]++;
    }
    bool alike = regime == policy->regime && done.awake == loads->lps;
    policy->settling = !alike || trial->running;
    policy->period =
        policy->settling ? ZW_SETTLING_PERIOD : ZW_MAX(policy->period / 2, ZW_SHORT_PERIOD);
    policy->rate_wall = 0;
    policy->dealt &= done.awake == loads->lps;
    policy->busy = alike ? policy->busy : 0;
    policy->regime = regime;
    loads->lps = done.awake;
    policy->doubted = false;
    policy->regret = 0;
    policy->now += pause;
}

static uint32_t draw(uint64_t *seed, uint32_t bound) {
    *seed = *seed * UINT64_C(6364136223846793005) + 1;
    return (uint32_t)((*seed >> 32) * bound >> 32);
}

struct zw_decision zw_policy_shuffle(struct zw_policy *policy, uint64_t *seed) {
    const struct zw_loads *loads = &policy->loads;
    enum zw_regime regime = draw(seed, ZW_REGIMES);
    policy->period = ZW_SETTLING_PERIOD / 4;
    if (policy->regime == ZW_SOLO && !(regime == ZW_CAUTIOUS && policy->allowed[regime]))
        regime = ZW_BOLD;
    uint32_t awake = regime == ZW_SOLO ? 1 : policy->lps;
    if (awake > 2 && policy->allowed[ZW_SOLO] && draw(seed, 2))
        awake = 2 + draw(seed, awake - 2);
    if (!policy->allowed[regime] || !zw_policy_lay_out(policy, awake)) {
        regime = policy->regime;
        zw_policy_lay_out(policy, awake = loads->lps);
    }
    for (uint32_t parcel = 0, odds = 1 + draw(seed, 8); parcel < loads->parcels; parcel++) {
        uint32_t lp = draw(seed, awake);
        if (!draw(seed, odds) && !loads->pinned[parcel] &&
            loads->host_of[lp] == loads->host_of[loads->owners[parcel]])
            policy->wanted[parcel] = lp;
    }
    return (struct zw_decision){regime, awake, true, "ZW_SHUFFLE"};
}
