#include "runtime/engine/sync/balance.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/machine.h"
#include "base/units.h"
#include "runtime/engine/move/move.h"
#include "runtime/engine/move/policy.h"
#include "runtime/engine/output/output.h"
#include "runtime/engine/sync/gauge.h"
#include "runtime/engine/undo/journal.h"

enum { MEETINGS_APART = 40, WHILE_UNEVEN = 12 }; /* times as long as one takes */
enum { MOST_CHANGES = 4096 };

/* What an LP brings to a meeting, before its reading. */
struct attendance {
    zw_time earliest_pause;
    uint64_t has_ended;
};

/* What LP 0 answers, before the parcels' owners if they are to change. */
struct order {
    zw_time pause_at; /* or 0 */
    uint32_t regime, has_ended;
};

/* LP 0's. */
static struct {
    struct zw_policy policy;
    struct zw_decision decision;
    struct zw_pin pin;
    uint64_t shuffle; /* the state of ZW_SHUFFLE's random numbers, or 0 */
    int64_t started_at, period_began, due, last_took;
    double events[ZW_REGIMES];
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

static void adopt(enum zw_regime regime) {
    zw_scheduler.solo = regime == ZW_SOLO;
    zw_scheduler.cautious = regime != ZW_BOLD;
}

static void open_policy(enum zw_regime first, bool free_mode) {
    struct zw_policy *policy = &zw_balance.policy;
    zw_policy_open(policy, zw_status.lps, zw_layout.parcels);
    policy->regime = first;
    policy->allowed[ZW_SOLO] = free_mode && !zw_status.across_hosts;
    policy->allowed[ZW_CAUTIOUS] = free_mode && zw_layout.lookahead > 0;
    policy->allowed[ZW_BOLD] = free_mode;
    policy->allowed[first] = true;
    for (uint32_t rank = 0; rank < zw_status.lps; rank++)
        policy->loads.host_of[rank] = zw_driver_host_of(rank);
    for (uint32_t parcel = 0; parcel < zw_layout.parcels; parcel++) {
        policy->spread[parcel] = zw_layout.owners[parcel];
        policy->loads.owners[parcel] = first == ZW_SOLO ? 0 : zw_layout.owners[parcel];
    }
    zw_balance.pin = zw_mobility_survey(policy->loads.entities, policy->loads.pinned);
    zw_balance.shuffle = zw_setting_count("ZW_SHUFFLE", 0);
}

enum zw_sync zw_balance_open(enum zw_sync first, bool free_mode, const char *written) {
    if (zw_group_count() < 2)
        return first;
    if (zw_driver_agree(*written != 0))
        snprintf(zw_balance.pin.why, sizeof zw_balance.pin.why, "handlers write to %s", written);
    else
        zw_balance.pin = zw_mobility_open();
    if (*zw_balance.pin.why)
        return first;
    enum zw_regime regime = first == ZW_SEQUENTIAL     ? ZW_SOLO
                            : first == ZW_CONSERVATIVE ? ZW_CAUTIOUS
                                                       : ZW_BOLD;
    if (zw_status.rank == 0)
        open_policy(regime, free_mode);
    if (regime == ZW_SOLO) {
        uint32_t *zeros = zw_calloc(zw_layout.parcels, sizeof *zeros);
        zw_layout_set_owners(zeros);
        free(zeros);
    }
    zw_scheduler.balancing = true;
    adopt(regime);
    zw_gauge_open();
    return free_mode ? ZW_OPTIMISTIC : first;
}

/* ---- LP 0 ---- */

static struct zw_bytes attend(bool has_ended) {
    struct zw_bytes bytes = {0};
    struct attendance attendance = {zw_earliest_pause(), has_ended};
    zw_bytes_append(&bytes, &attendance, sizeof attendance);
    zw_gauge_read(&bytes);
    return bytes;
}

/* Consults the policy, unless an LP has reached the end or a decision is waiting. */
static struct order consider(const unsigned char *all, size_t size) {
    struct zw_policy *policy = &zw_balance.policy;
    double *load = zw_calloc(zw_layout.parcels, sizeof *load);
    int64_t now = zw_clock();
    struct zw_period period = {.wall = (double)(now - zw_balance.period_began), .load = load};
    struct order order = {0};
    uint32_t ended = 0;
    for (const unsigned char *at = all; at < all + size;) {
        const struct attendance *attendance = (const struct attendance *)at;
        const struct zw_reading *reading = (const struct zw_reading *)(attendance + 1);
        const struct zw_talk *said = (const struct zw_talk *)(reading + 1);
        order.pause_at = ZW_MAX(order.pause_at, attendance->earliest_pause);
        ended += attendance->has_ended != 0;
        period.useful += reading->useful;
        period.events += (double)reading->events;
        period.saved += (double)reading->saved;
        period.pending += (double)reading->pending;
        for (size_t i = 0; i < reading->talk_count; i++) {
            if (said[i].from == said[i].to)
                load[said[i].to] += said[i].load;
            else
                zw_policy_hear(policy, said[i]);
        }
        at = (const unsigned char *)(said + reading->talk_count);
    }
    zw_balance.events[policy->regime] += period.events;
    zw_balance.period_began = now;
    if (ended || order.pause_at >= zw_status.limit)
        zw_balance.decision = (struct zw_decision){policy->regime, false, NULL};
    else if (!zw_balance.decision.reason)
        zw_balance.decision = zw_balance.shuffle ? zw_policy_shuffle(policy, &zw_balance.shuffle)
                                                 : zw_policy_decide(policy, &period);
    zw_balance.due = ended ? ZW_NEVER : now + (int64_t)zw_policy_period(policy);
    free(load);
    return (struct order){zw_balance.decision.moves ? order.pause_at : 0,
                          zw_balance.decision.regime, ended == zw_status.lps};
}

/* Keeps pinned parcels where they are. `all` is each LP's pin and marks. */
static enum zw_regime heed_pins(const unsigned char *all, size_t each) {
    struct zw_policy *policy = &zw_balance.policy;
    for (const unsigned char *at = all; at < all + each * zw_status.lps; at += each) {
        if (!*zw_balance.pin.why)
            memcpy(&zw_balance.pin, at, sizeof zw_balance.pin);
        for (uint32_t parcel = 0; parcel < zw_layout.parcels; parcel++)
            policy->loads.pinned[parcel] |= at[sizeof(struct zw_pin) + parcel] != 0;
    }
    return zw_policy_heed_pins(policy, zw_balance.decision.regime);
}

static void note_change(enum zw_regime regime, zw_time time, int64_t began) {
    struct zw_policy *policy = &zw_balance.policy;
    int64_t now = zw_clock();
    struct zw_change change = {began - zw_balance.started_at,
                               now - began,
                               time,
                               zw_policy_movers(policy),
                               zw_sync_name(sync_of(regime)),
                               zw_balance.decision.reason};
    if (change.entities || regime != policy->regime) {
        zw_balance.changes.count -= zw_balance.changes.count == MOST_CHANGES;
        ZW_APPEND(zw_balance.changes, change);
    }
    zw_balance.moved += change.entities;
    zw_balance.moves += zw_balance.decision.moves;
    zw_balance.moving_ns += change.took_ns;
    zw_policy_record(policy, regime, (double)change.took_ns);
    zw_balance.period_began = now;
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

/* In a pause. Returns the regime that pinned parcels allow. */
static enum zw_regime move(const struct order *order) {
    size_t each = sizeof(struct zw_pin) + zw_layout.parcels, size;
    struct zw_pin *own = zw_calloc(each, 1);
    *own = zw_find_suspects((const uint32_t *)(order + 1), (bool *)(own + 1));
    unsigned char *all = zw_driver_gather(own, each, &size);
    struct zw_bytes last =
        pass_round((struct order){order->pause_at, all ? heed_pins(all, each) : 0, false});
    const struct order *final = (const struct order *)last.at;
    enum zw_regime regime = final->regime;
    if (regime == ZW_SOLO) /* whose events go into no journal */
        zw_journals_drop_all();
    zw_transfer((const uint32_t *)(final + 1));
    zw_output_set_alone(regime == ZW_SOLO && zw_status.rank == 0,
                        zw_scheduler.sync == ZW_OPTIMISTIC);
    free(own);
    free(all);
    free(last.at);
    return regime;
}

static void carry_out(const struct order *order) {
    enum zw_regime regime = order->regime;
    if (order->pause_at && zw_pause(order->pause_at) != ZW_PAUSED)
        return;
    int64_t began = zw_clock();
    if (order->pause_at) {
        regime = move(order);
        zw_resume();
        free(attend(false).at); /* what was measured belongs to the old placement */
    }
    adopt(regime);
    if (zw_status.rank == 0 && zw_balance.decision.reason)
        note_change(regime, order->pause_at ? order->pause_at : zw_status.bound, began);
}

bool zw_balance_meet(bool has_ended) {
    int64_t called = zw_clock();
    struct zw_bytes own = attend(has_ended);
    size_t size;
    unsigned char *all = zw_driver_gather(own.at, own.count, &size);
    struct zw_bytes answer = pass_round(all ? consider(all, size) : (struct order){0});
    int64_t took = zw_clock() - called;
    const struct order *order = (const struct order *)answer.at;
    bool all_have_ended = order->has_ended;
    carry_out(order);
    bool uneven = order->pause_at || zw_balance.policy.doubted;
    int64_t usual = ZW_MIN(took, zw_balance.last_took); /* one slow meeting may be chance */
    if (!zw_balance.shuffle && !zw_balance.policy.trial.running)
        zw_balance.due =
            ZW_MAX(zw_balance.due, zw_clock() + (uneven ? WHILE_UNEVEN : MEETINGS_APART) * usual);
    zw_balance.last_took = took;
    zw_balance.decision.reason = NULL;
    free(own.at);
    free(all);
    free(answer.at);
    return all_have_ended;
}

/* With every entity to itself, LP 0 wakes the others only once it has decided on a change. */
bool zw_balance_is_due(void) {
    if (zw_status.now < zw_balance.due || !zw_scheduler.solo)
        return zw_status.now >= zw_balance.due;
    struct zw_bytes own = attend(false);
    consider(own.at, own.count);
    free(own.at);
    return zw_balance.decision.reason;
}

void zw_balance_start(void) {
    zw_balance.started_at = zw_balance.period_began = zw_clock();
    zw_balance.due =
        zw_balance.started_at + (zw_balance.shuffle ? 0 : (int64_t)zw_balance.policy.period);
}

void zw_balance_start_period(void) {
    free(attend(false).at);
    zw_balance.period_began = zw_clock();
    zw_balance.due =
        ZW_MAX(zw_balance.due, zw_balance.period_began + (int64_t)zw_balance.policy.period);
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
}

void zw_balance_close(void) {
    zw_gauge_close();
    zw_policy_close(&zw_balance.policy);
    free(zw_balance.changes.at);
}
