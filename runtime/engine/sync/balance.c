#include "runtime/engine/sync/balance.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/machine.h"
#include "base/units.h"
#include "runtime/engine/move/move.h"
#include "runtime/engine/move/policy.h"
#include "runtime/engine/output/output.h"
#include "runtime/engine/sync/gauge.h"
#include "runtime/engine/sync/survey.h"
#include "runtime/engine/undo/globals.h"
#include "runtime/engine/undo/journal.h"

enum { SURVEYS_APART = 100, WHILE_UNEVEN = 25 }; /* times as long as LP 0 takes over one */
enum { MOST_CHANGES = 4096 };

#define AFTER_NO_ROOM (2 * ZW_SECOND)

/* What an LP brings to a meeting. */
struct attendance {
    zw_time earliest_pause;
    uint64_t has_ended, events;
};

/* What LP 0 answers, before the parcels' owners if they are to change. */
struct order {
    zw_time pause_at; /* or 0 */
    uint16_t regime, progress;
    uint32_t awake;
};

/* LP 0's. */
static struct {
    struct zw_policy policy;
    struct zw_decision decision;
    struct zw_pin pin;
    uint64_t shuffle; /* the state of ZW_SHUFFLE's random numbers, or 0 */
    int64_t started_at, due, last_took;
    double events[ZW_REGIMES], *events_by_awake;
    ZW_VECTOR(struct zw_change) changes;
    uint64_t moved, moves;
    int64_t moving_ns;
} zw_balance;

static enum zw_sync sync_of(enum zw_regime regime) {
    return regime == ZW_SOLO       ? ZW_SEQUENTIAL
           : regime == ZW_CAUTIOUS ? ZW_CONSERVATIVE
                                   : ZW_OPTIMISTIC;
}

const char *zw_sync_name(enum zw_sync sync) {
    static const char *const names[] = {"auto", "sequential", "conservative", "optimistic"};
    return names[sync];
}

static void adopt(enum zw_regime regime, uint32_t awake) {
    zw_scheduler.awake = awake;
    zw_scheduler.solo = regime == ZW_SOLO;
    zw_scheduler.cautious = regime != ZW_BOLD;
}

/* Across hosts no LP may sleep. */
static uint32_t cores_to_use(void) {
    return zw_status.across_hosts ? zw_status.lps
                                  : ZW_MIN(ZW_MAX(zw_status.cores, 2), zw_status.lps);
}

static void open_policy(enum zw_regime first, uint32_t awake, const uint32_t *owners,
                        bool free_mode) {
    struct zw_policy *policy = &zw_balance.policy;
    zw_policy_open(policy, zw_status.lps, cores_to_use(), zw_layout.parcels);
    zw_balance.events_by_awake = zw_calloc(zw_status.lps + 1, sizeof(double));
    policy->loads.lps = awake;
    policy->regime = first;
    policy->allowed[ZW_SOLO] = free_mode && !zw_status.across_hosts;
    policy->allowed[ZW_CAUTIOUS] = free_mode && zw_layout.lookahead > 0;
    policy->allowed[ZW_BOLD] = free_mode;
    policy->allowed[first] = true;
    for (uint32_t rank = 0; rank < zw_status.lps; rank++)
        policy->loads.host_of[rank] = zw_driver_host_of(rank);
    memcpy(policy->spread, zw_layout.owners, zw_layout.parcels * sizeof *owners);
    memcpy(policy->loads.owners, owners, zw_layout.parcels * sizeof *owners);
    zw_balance.pin = zw_mobility_survey(policy->loads.entities, policy->loads.pinned);
    zw_survey_open(policy);
    zw_balance.shuffle = zw_setting_count("ZW_SHUFFLE", 0);
}

enum zw_sync zw_balance_open(struct zw_verdict *first, bool free_mode) {
    if (zw_group_count() < 2)
        return first->sync;
    if (zw_driver_agree(*first->written != 0))
        snprintf(zw_balance.pin.why, sizeof zw_balance.pin.why, "handlers write to %s",
                 first->written);
    else
        zw_balance.pin = zw_mobility_open();
    if (*zw_balance.pin.why)
        return first->sync;
    uint32_t awake = first->sync == ZW_SEQUENTIAL ? 1 : zw_status.lps;
    if (free_mode && !zw_driver_agree(first->has_suspects || zw_has_pinned_types())) {
        *first = zw_usual_sync();
        awake = cores_to_use();
    }
    enum zw_regime regime = first->sync == ZW_SEQUENTIAL     ? ZW_SOLO
                            : first->sync == ZW_CONSERVATIVE ? ZW_CAUTIOUS
                                                             : ZW_BOLD;
    uint32_t *owners = zw_calloc(zw_layout.parcels, sizeof *owners);
    for (uint32_t parcel = 0; parcel < zw_layout.parcels; parcel++)
        owners[parcel] = zw_merged_owner(zw_layout.owners[parcel], awake, zw_status.lps);
    if (zw_status.rank == 0)
        open_policy(regime, awake, owners, free_mode);
    zw_layout_set_owners(owners);
    free(owners);
    zw_scheduler.balancing = true;
    adopt(regime, awake);
    zw_gauge_open();
    return free_mode ? ZW_OPTIMISTIC : first->sync;
}

/* ---- LP 0 ---- */

static void count_events(double events) {
    zw_balance.events[zw_balance.policy.regime] += events;
    zw_balance.events_by_awake[zw_balance.policy.loads.lps] += events;
}

static void consult_policy(const struct zw_period *period) {
    struct zw_policy *policy = &zw_balance.policy;
    int64_t began = zw_clock();
    count_events(period->events);
    if (zw_balance.shuffle)
        zw_balance.decision = zw_policy_shuffle(policy, &zw_balance.shuffle);
    else if (period->wall > 0)
        zw_balance.decision = zw_policy_decide(policy, period);
    int64_t now = zw_clock(),
            usual = ZW_MIN(now - began, zw_balance.last_took); /* one may be chance */
    int64_t apart = policy->trial.running ? 0 : policy->doubted ? WHILE_UNEVEN : SURVEYS_APART;
    zw_balance.last_took = now - began;
    zw_balance.due = now + ZW_MAX((int64_t)zw_policy_period(policy), apart * usual);
}

/* The decision that is waiting, unless the end is too near. */
static struct order make_order(const struct attendance *all) {
    zw_time pause_at = 0;
    uint32_t ended = 0;
    for (uint32_t rank = 0; rank < zw_status.lps; rank++) {
        pause_at = ZW_MAX(pause_at, all[rank].earliest_pause);
        ended += all[rank].has_ended != 0;
        count_events((double)all[rank].events);
    }
    if (ended || pause_at >= zw_status.limit)
        zw_balance.due = ZW_NEVER;
    if (zw_balance.due == ZW_NEVER || !zw_balance.decision.reason)
        zw_balance.decision = zw_policy_stay(&zw_balance.policy);
    enum zw_progress progress = ended == zw_status.lps ? ZW_ALL_ENDED
                                : ended                ? ZW_SOME_ENDED
                                                       : ZW_UNDER_WAY;
    return (struct order){zw_balance.decision.moves ? pause_at : 0,
                          (uint16_t)zw_balance.decision.regime, (uint16_t)progress,
                          zw_balance.decision.awake};
}

/* What is left of an order when nothing may change. */
static struct order call_off(struct order order) {
    order.regime = (uint16_t)zw_balance.policy.regime;
    order.awake = zw_scheduler.awake;
    memcpy(zw_balance.policy.wanted, zw_layout.owners, zw_layout.parcels * sizeof(uint32_t));
    return order;
}

/* Keeps pinned parcels where they are. `all` is each LP's pin and marks. */
static struct order heed_pins(struct order order, const unsigned char *all, size_t each) {
    struct zw_policy *policy = &zw_balance.policy;
    for (const unsigned char *at = all; at < all + each * zw_status.lps; at += each) {
        if (!*zw_balance.pin.why)
            memcpy(&zw_balance.pin, at, sizeof zw_balance.pin);
        for (uint32_t parcel = 0; parcel < zw_layout.parcels; parcel++)
            policy->loads.pinned[parcel] |= at[sizeof(struct zw_pin) + parcel] != 0;
    }
    return zw_policy_heed_pins(policy, order.awake) ? order : call_off(order);
}

static void note_change(struct order done, int64_t began) {
    enum zw_regime regime = done.regime;
    struct zw_policy *policy = &zw_balance.policy;
    int64_t now = zw_clock();
    struct zw_change change = {began - zw_balance.started_at,
                               now - began,
                               done.pause_at ? done.pause_at : zw_status.bound,
                               zw_policy_movers(policy),
                               zw_sync_name(sync_of(regime)),
                               zw_balance.decision.reason,
                               done.awake};
    if (change.entities || regime != policy->regime) {
        zw_balance.changes.count -= zw_balance.changes.count == MOST_CHANGES;
        ZW_APPEND(zw_balance.changes, change);
    }
    zw_balance.moved += change.entities;
    zw_balance.moves += zw_balance.decision.moves;
    zw_balance.moving_ns += change.took_ns;
    zw_policy_record(policy, (struct zw_decision){.regime = regime, .awake = done.awake},
                     (double)change.took_ns);
    zw_balance.due = now + (int64_t)zw_policy_period(policy) / (zw_balance.shuffle ? 8 : 1);
}

/* ---- Every LP ---- */

/* LP 0's order, and its policy's `wanted` if there is to be a pause. The caller frees the bytes. */
static struct zw_bytes pass_round(struct order order) {
    if (zw_status.rank != 0)
        return zw_driver_fetch(0);
    struct zw_bytes bytes = {0};
    zw_bytes_append(&bytes, &order, sizeof order);
    zw_bytes_append(&bytes, zw_balance.policy.wanted,
                    order.pause_at ? zw_layout.parcels * sizeof(uint32_t) : 0);
    for (uint32_t rank = 1; rank < zw_status.lps; rank++)
        zw_driver_deliver(rank, bytes.at, bytes.count);
    return bytes;
}

/* In a pause. Returns the order as pinned parcels allow it. */
static struct order move(const struct order *order) {
    size_t each = sizeof(struct zw_pin) + zw_layout.parcels, size;
    struct zw_pin *own = zw_calloc(each, 1);
    *own = zw_find_suspects((const uint32_t *)(order + 1), (bool *)(own + 1));
    unsigned char *all = zw_driver_gather(own, each, &size);
    struct zw_bytes last = pass_round(all ? heed_pins(*order, all, each) : *order);
    const struct order *final = (const struct order *)last.at;
    struct order done = *final;
    if (done.regime == ZW_SOLO) /* whose events go into no journal */
        zw_journals_drop_all();
    zw_transfer((const uint32_t *)(final + 1));
    zw_output_set_alone(done.regime == ZW_SOLO && zw_status.rank == 0,
                        zw_scheduler.sync == ZW_OPTIMISTIC);
    free(own);
    free(all);
    free(last.at);
    return done;
}

/* Speculation would spoil what handlers keep in globals, which they may have begun only lately. */
static bool forbids_speculation(const struct order *order) {
    if (order->regime != ZW_BOLD || !zw_scheduler.cautious ||
        !zw_driver_agree(*zw_globals_changes() != 0))
        return false;
    zw_balance.policy.allowed[ZW_BOLD] = false;
    return true;
}

static void carry_out(const struct order *order) {
    struct order done = *order;
    if (forbids_speculation(order)) {
        if (zw_status.rank == 0)
            note_change(call_off(done), zw_clock());
        return;
    }
    enum zw_pausing pausing = order->pause_at ? zw_pause(order->pause_at) : ZW_PAUSED;
    if (pausing == ZW_NO_ROOM && !zw_balance.shuffle)
        zw_balance.due = ZW_MAX(zw_balance.due, zw_clock() + AFTER_NO_ROOM);
    if (pausing != ZW_PAUSED)
        return;
    int64_t began = zw_clock();
    if (order->pause_at) {
        done = move(order);
        zw_resume();
        zw_survey_restart(); /* what was measured belongs to the old placement */
    }
    adopt(done.regime, done.awake);
    if (zw_status.rank == 0 && zw_balance.decision.reason)
        note_change(done, began);
}

enum zw_progress zw_balance_meet(bool has_ended) {
    struct attendance own = {zw_earliest_pause(), has_ended, zw_survey_restart()};
    struct attendance *all = zw_driver_gather(&own, sizeof own, NULL);
    struct zw_bytes answer = pass_round(all ? make_order(all) : (struct order){0});
    const struct order *order = (const struct order *)answer.at;
    enum zw_progress progress = order->progress;
    carry_out(order);
    zw_balance.decision.reason = NULL;
    free(all);
    free(answer.at);
    return progress;
}

bool zw_balance_is_due(void) {
    if (zw_status.now >= zw_balance.due && !zw_survey_is_under_way() && !zw_balance.decision.reason)
        zw_survey_begin();
    const struct zw_period *period = zw_survey_result();
    if (period && zw_balance.due != ZW_NEVER)
        consult_policy(period);
    return zw_balance.decision.reason;
}

void zw_balance_start(void) {
    zw_survey_restart(); /* init is no part of the load */
    zw_balance.started_at = zw_clock();
    zw_balance.due =
        zw_balance.started_at + (zw_balance.shuffle ? 0 : (int64_t)zw_balance.policy.period);
}

void zw_balance_start_period(void) {
    zw_survey_restart();
    zw_balance.due = ZW_MAX(zw_balance.due, zw_clock() + (int64_t)zw_balance.policy.period);
}

void zw_balance_report(struct zw_outcome *outcome, enum zw_sync *sync) {
    outcome->pinned = *zw_balance.pin.why ? zw_balance.pin.why : NULL;
    outcome->balanced = zw_scheduler.balancing;
    outcome->changes = zw_balance.changes.at;
    outcome->change_count = zw_balance.changes.count;
    outcome->moved_entities = zw_balance.moved;
    outcome->moves = zw_balance.moves;
    outcome->moving_ns = zw_balance.moving_ns;
    enum zw_regime most = zw_balance.policy.regime;
    for (enum zw_regime regime = 0; regime < ZW_REGIMES; regime++)
        most = zw_balance.events[regime] > zw_balance.events[most] ? regime : most;
    if (zw_scheduler.balancing)
        *sync = sync_of(most);
    const double *events = zw_balance.events_by_awake;
    for (uint32_t awake = 1; events && awake <= zw_status.lps; awake++)
        outcome->awake = events[awake] > events[outcome->awake] ? awake : outcome->awake;
}

void zw_balance_close(void) {
    zw_gauge_close();
    zw_survey_close();
    zw_policy_close(&zw_balance.policy);
    free(zw_balance.changes.at);
    free(zw_balance.events_by_awake);
}
