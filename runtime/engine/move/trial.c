/* Trying another regime, or another number of LPs, for a moment, and keeping whichever runs more
 * events a second. Trials take a small share of the time, which halves with each that is lost. */
#include "runtime/engine/move/trial.h"

#include <math.h>
#include <string.h>

#define MARGIN 1.05       /* by which a trial must win */
#define BUSY_ENOUGH 1.4   /* LPs at work, on average */
#define SLEEPY_EVENT 50e3 /* ns: about the shortest sleep */
#define TRIAL_SHARE 0.02

enum { TRIAL_PERIODS = 8, MOST_HALVINGS = 4, LASTING = 4 };
enum { SMALL_BATCH = 16 };            /* events between exchanges, which no cold cache explains */
enum { SCOPE = 256, DEAR_SCOPE = 4 }; /* pending events for each LP that are worth speculating on */

enum promise { NONE, SOME, STRONG };

static bool has_dear_events(const struct zw_period *period) {
    return period->useful >= ZW_DEAR_EVENT * period->events;
}

static bool has_scope(const struct zw_period *period, uint32_t lps) {
    return period->pending >= (double)lps * (has_dear_events(period) ? DEAR_SCOPE : SCOPE);
}

/* Then LPs are not held to the number of cores. */
static bool handlers_sleep(const struct zw_period *period) {
    return period->useful > 2 * period->processor && period->useful > SLEEPY_EVENT * period->events;
}

static bool is_crowded(const struct zw_policy *policy, const struct zw_period *period) {
    return policy->loads.lps > policy->cores && !handlers_sleep(period);
}

/* The next smaller number of LPs to try, and the next larger. Either may be the present one. */
static uint32_t fewer(const struct zw_policy *policy, const struct zw_period *period) {
    uint32_t awake = policy->loads.lps, needed = ZW_MAX((uint32_t)ceil(2 * policy->busy), 2);
    return is_crowded(policy, period) ? policy->cores : 5 * needed <= 4 * awake ? needed : awake;
}

static uint32_t more(const struct zw_policy *policy, const struct zw_period *period) {
    uint32_t awake = policy->loads.lps, most = handlers_sleep(period) ? policy->lps : policy->cores;
    bool stepwise = policy->trial.losses[ZW_MORE] > 0;
    return ZW_MAX(stepwise ? ZW_MIN(2 * awake, most) : most, awake);
}

static struct zw_decision challenger(const struct zw_policy *policy, const struct zw_period *period,
                                     unsigned what) {
    static const char *const reasons[ZW_TRIES] = {
        "a trial of one LP", "a trial of several LPs, with no speculation",
        "a trial of several LPs, with speculation", "a trial of fewer LPs", "a trial of more LPs"};
    uint32_t awake = what == ZW_SOLO             ? 1
                     : what == ZW_FEWER          ? fewer(policy, period)
                     : what == ZW_MORE           ? more(policy, period)
                     : policy->regime == ZW_SOLO ? policy->trial.team
                                                 : policy->loads.lps;
    return (struct zw_decision){what < ZW_REGIMES ? what : policy->regime, awake,
                                awake != policy->loads.lps, reasons[what]};
}

static bool is_on_offer(const struct zw_policy *policy, const struct zw_period *period,
                        unsigned what) {
    if (what < ZW_REGIMES)
        return what != policy->regime && policy->allowed[what];
    return policy->allowed[ZW_SOLO] && policy->regime != ZW_SOLO &&
           challenger(policy, period, what).moves;
}

static enum promise promise_of_waking(const struct zw_policy *policy,
                                      const struct zw_period *period) {
    if (period->pending < 2)
        return NONE;
    return policy->trial.changed || (has_dear_events(period) && has_scope(period, 2)) ? STRONG
                                                                                      : SOME;
}

/* Whether the signs are so plain that the trial need wait neither for warm caches nor for an even
 * load, and is unlikely to cost more than its moves. */
static bool is_plain(const struct zw_policy *policy, const struct zw_period *period,
                     unsigned what) {
    if (policy->regime == ZW_SOLO || policy->trial.losses[what])
        return false;
    if (what == ZW_MORE)
        return policy->busy >= policy->loads.lps * 0.4;
    if (what == ZW_FEWER)
        return is_crowded(policy, period);
    bool starved = !has_dear_events(period) && period->events < SMALL_BATCH * period->batches;
    bool bold = policy->regime == ZW_CAUTIOUS && has_scope(period, policy->loads.lps);
    return starved && what == (bold ? ZW_BOLD : ZW_SOLO) &&
           (bold || policy->busy < policy->loads.lps * 0.6);
}

/* Whether saving state is a good part of the work. */
static bool is_burdened(const struct zw_period *period) {
    return period->saved > period->events / 4 && !has_dear_events(period);
}

static enum promise promise_of_solo(const struct zw_policy *policy,
                                    const struct zw_period *period) {
    bool dear = has_dear_events(period);
    if (policy->busy < 1)
        return dear && has_scope(period, policy->loads.lps) ? SOME : STRONG;
    return !dear && policy->busy < (is_burdened(period) ? 2 : 1) * BUSY_ENOUGH ? SOME : NONE;
}

static enum promise promise_of_bold(const struct zw_policy *policy,
                                    const struct zw_period *period) {
    double duty = policy->busy / policy->loads.lps;
    bool dear = has_dear_events(period);
    if (duty > (dear ? 0.95 : 0.85))
        return NONE;
    return has_scope(period, policy->loads.lps) && (dear || duty < 0.5) ? STRONG : SOME;
}

static enum promise promise_of_cautious(const struct zw_policy *policy,
                                        const struct zw_period *period) {
    double duty = policy->busy / policy->loads.lps;
    if (period->saved < period->events / 20 || (duty > 0.75 && !is_burdened(period)))
        return NONE;
    return duty < 0.5 ? STRONG : SOME;
}

static enum promise promise_of(const struct zw_policy *policy, const struct zw_period *period,
                               unsigned what) {
    double duty = policy->busy / policy->loads.lps;
    if (policy->regime == ZW_SOLO)
        return promise_of_waking(policy, period);
    bool needs_warmth = what != ZW_BOLD || !has_dear_events(period);
    if (policy->now < ZW_LONG_PERIOD || (needs_warmth && policy->now < policy->warm_at))
        return NONE;
    if (what == ZW_MORE)
        return duty < 0.5 ? NONE : SOME;
    if (what == ZW_FEWER && is_crowded(policy, period))
        return SOME;
    if (policy->doubted || (what == ZW_FEWER && policy->busy < 1))
        return NONE; /* evening out the load comes first, and so does ZW_SOLO */
    if (what == ZW_FEWER)
        return duty < 0.125 ? STRONG : SOME;
    return (what == ZW_SOLO   ? promise_of_solo
            : what == ZW_BOLD ? promise_of_bold
                              : promise_of_cautious)(policy, period);
}

static bool is_unlike(double now, double usual) {
    return now > 4 * usual || usual > 4 * now;
}

static void watch_for_change(struct zw_policy *policy, const struct zw_period *period) {
    struct zw_trial *trial = &policy->trial;
    double cost = period->useful / period->events, pending = period->pending + 16;
    bool known = trial->usual_pending > 0;
    trial->odd_periods = known && is_unlike(cost, trial->usual_cost) ? trial->odd_periods + 1 : 0;
    if (known && !is_unlike(pending, trial->usual_pending) && trial->odd_periods < LASTING)
        return;
    trial->odd_periods = 0;
    trial->usual_pending = pending;
    trial->usual_cost = cost;
    trial->changed = known;
    policy->rate = period->events / period->wall;
    policy->rate_wall = period->wall;
    if (known) {
        memset(trial->losses, 0, sizeof trial->losses);
        trial->team = policy->cores;
    }
}

/* The time that a trial may cost by now. */
static double budget_for(const struct zw_policy *policy, const struct zw_period *period,
                         unsigned what) {
    const struct zw_trial *trial = &policy->trial;
    enum promise promise = promise_of(policy, period, what);
    if (promise == STRONG && !trial->losses[what])
        return policy->now;
    double share = TRIAL_SHARE / (1U << ZW_MIN(trial->losses[what], MOST_HALVINGS));
    return promise == NONE ? 0 : share * (policy->now - trial->judged_at);
}

/* If it is worth its cost by now, starts the trial and leaves its layout in `wanted`. */
static bool start(struct zw_policy *policy, const struct zw_period *period, unsigned what,
                  bool plain) {
    struct zw_trial *trial = &policy->trial;
    if (!is_on_offer(policy, period, what) || (plain && !is_plain(policy, period, what)))
        return false;
    double cost = ZW_MAX(ZW_SETTLING_PERIOD + ZW_SHORT_PERIOD, 2 * policy->least_period);
    double budget = plain ? cost + 2 * policy->now : budget_for(policy, period, what);
    if (cost > budget || !zw_policy_lay_out(policy, challenger(policy, period, what).awake))
        return false;
    cost += 2 * zw_policy_cost_of_wanted(policy);
    if (cost > budget)
        return false;
    trial->running = true;
    trial->what = what;
    trial->moves = trial->periods = 0;
    trial->allowance = cost / 2;
    trial->regime = policy->regime;
    trial->awake = policy->loads.lps;
    trial->rate = policy->rate;
    trial->busy = policy->busy;
    memcpy(trial->owners, policy->loads.owners, policy->loads.parcels * sizeof *trial->owners);
    return true;
}

struct zw_decision zw_trial_consider(struct zw_policy *policy, const struct zw_period *period,
                                     bool plain) {
    if (!plain)
        watch_for_change(policy, period);
    /* LPs that wait with much to do are first let speculate, which needs no move. */
    bool bold_first = policy->regime == ZW_CAUTIOUS && has_scope(period, policy->loads.lps);
    const unsigned order[] = {
        ZW_MORE, bold_first ? ZW_BOLD : ZW_SOLO, ZW_SOLO, ZW_FEWER, ZW_CAUTIOUS, ZW_BOLD};
    for (size_t i = 0; i < sizeof order / sizeof *order; i++)
        if (start(policy, period, order[i], plain))
            return challenger(policy, period, order[i]);
    return zw_policy_stay(policy);
}

/* LPs that had nothing to do may sleep for a draw. With dear events, LPs that have just woken and
 * are busy will be the faster once they are warm. */
static bool has_won(const struct zw_policy *policy, const struct zw_period *period, double lead) {
    const struct zw_trial *trial = &policy->trial;
    if (policy->loads.lps < trial->awake && trial->busy < policy->loads.lps &&
        period->pending < trial->awake)
        return lead > 1 / MARGIN;
    /* Saving dear events costs next to nothing, and their rate varies too much to show a small
     * gain. */
    if (trial->regime == ZW_CAUTIOUS && policy->regime == ZW_BOLD && has_dear_events(period))
        return lead > 1;
    return lead > MARGIN || (trial->regime == ZW_SOLO && has_dear_events(period) &&
                             period->useful > BUSY_ENOUGH * period->wall);
}

/* The challenger starts cold, so it may go on until it has lost its allowance. */
struct zw_decision zw_trial_judge(struct zw_policy *policy, const struct zw_period *period) {
    struct zw_trial *trial = &policy->trial;
    double lead = period->events / period->wall / trial->rate;
    bool won = has_won(policy, period, lead);
    trial->allowance -= (1 - lead) * period->wall;
    if (!won && trial->allowance > 0 && ++trial->periods < TRIAL_PERIODS)
        return zw_policy_stay(policy);
    trial->running = false;
    trial->judged_at = policy->now;
    if (won) {
        unsigned way_back =
            trial->what < ZW_REGIMES ? trial->regime : ZW_FEWER + ZW_MORE - trial->what;
        trial->losses[way_back]++;
        trial->losses[trial->what] = 0;
        trial->changed = false;
        trial->usual_pending = 0;
        trial->team = ZW_MAX(policy->loads.lps, trial->what == ZW_SOLO ? trial->awake : 2);
        return zw_policy_stay(policy);
    }
    trial->losses[trial->what]++;
    if (trial->regime == ZW_SOLO)
        trial->team = fewer(policy, period);
    bool moves = trial->awake != policy->loads.lps;
    memcpy(policy->wanted, moves ? trial->owners : policy->loads.owners,
           policy->loads.parcels * sizeof *policy->wanted);
    return (struct zw_decision){trial->regime, trial->awake, moves, "the trial was no faster"};
}
