/* The main loop of every mode: a batch of events, then an exchange with the other LPs. */
#include <stdio.h>

#include "bptr/item.h"
#include "runtime/engine/memo/memo.h"
#include "runtime/engine/output/output.h"
#include "runtime/engine/sync/gauge.h"
#include "runtime/engine/sync/pace.h"
#include "runtime/engine/sync/recovery.h"
#include "runtime/engine/sync/sync.h"
#include "runtime/engine/sync/throttle.h"
#include "runtime/engine/undo/check.h"
#include "runtime/engine/undo/globals.h"
#include "runtime/engine/undo/guard.h"
#include "runtime/engine/undo/rollback.h"

enum {
    WORTH_SPLITTING = 64,  /* events in a part of a lookahead, if exchanges are cheap */
    MOST_COVER = 16,       /* events that run while a prefetch is under way */
    MOST_UNSENT = 1 << 20, /* bytes; beyond it, an LP waits for its receivers */
};

void zw_absorb(void) {
    for (const struct zw_packed *event; (event = zw_driver_take());) {
        if (ZW_UNLIKELY(event->flags & ZW_EVENT_STOP)) {
            zw_stop_receive(event);
        } else {
            zw_scheduler.absorbed++;
            zw_count_antis(zw_is_anti(event));
            zw_queue_push_copy(&zw_pending.queue, event);
        }
    }
}

/* An optimistic LP holds GVT at a stop until that is final. */
zw_time zw_next_time(void) {
    if (zw_ending.failed)
        return ZW_NEVER;
    const struct zw_packed *event = zw_peek();
    zw_time next = event ? event->key.time : ZW_NEVER;
    if (zw_scheduler.sync != ZW_OPTIMISTIC)
        return next;
    /* GVT must pass an error or a crash to make it final. */
    if (event && zw_follows_error(event))
        next = ZW_MAX(next, zw_ending.first_error.time + 1);
    if (event && zw_waits_on_crash(event))
        next = ZW_MAX(next, zw_recovery.crash.time + 1);
    return ZW_MIN(next, zw_ending.stop_at);
}

bool zw_has_arrived(void) {
    if (zw_ending.failed || zw_status.stopping)
        return false;
    zw_time limit = zw_commit_limit();
    if (zw_scheduler.sync == ZW_OPTIMISTIC)
        return zw_status.bound >= limit;
    return zw_horizon() >= limit && zw_queue_time(&zw_pending.queue) >= limit;
}

/* Speculation past the last commit can be undone, so a signal may end the run there. */
void zw_report_commits(void) {
    zw_driver_progress(zw_running.last_time + (zw_running.events > 0),
                       zw_running.events - zw_history.undone, zw_history.undone);
}

/* While time stands still: tells the LP if its next event is why. */
static ZW_COLD void explain_stall(void) {
    const struct zw_packed *event = zw_peek();
    if (!event || event->key.time >= zw_needed_before())
        return;
    char cause[320];
    snprintf(cause, sizeof cause,
             "LP %u still has events at that time, such as one for entity %u (%s) from entity %u%s",
             zw_status.rank, event->to, zw_range_of(zw_index_of(event->to))->type->name,
             (zw_id)event->key.origin,
             event->key.origin >> 32 > 100 ? ", in a chain of zero delays that may never end" : "");
    zw_driver_explain_stall(cause);
}

void zw_exchange(void) {
    zw_pace_begin_exchange();
    bool optimistic = zw_scheduler.sync == ZW_OPTIMISTIC;
    zw_driver_activity(ZW_SYNCHRONISING);
    zw_report_commits();
    if (zw_purge_if_wasteful())
        zw_recovery_after_purge();
    /* A GVT report must follow an observation; floors are better for following a publication. */
    bool reports = optimistic || zw_status.across_hosts;
    if (!zw_status.across_hosts && (!reports || zw_throttle.wide_lookahead))
        zw_paced_publish(zw_next_time());
    zw_paced_observe();
    zw_absorb();
    bool pressed = zw_holder_under_pressure(); /* true only once for each request */
    /* Room for what waits may come only from running all that the lookahead allows. */
    if (ZW_UNLIKELY(zw_scheduler.lead < zw_layout.lookahead) && (pressed || zw_driver_lacks_room()))
        zw_scheduler.lead = ZW_NEVER;
    if (optimistic) {
        zw_optimistic_settle(pressed);
    } else if (ZW_UNLIKELY(pressed)) {
        zw_memo_relieve();
        zw_holder_trim();
    }
    zw_output_advance(zw_settled(), false);
    if (optimistic)
        zw_recovery_settle();
    zw_guard_reassure(zw_status.now);
    if (ZW_UNLIKELY(zw_globals.paused))
        zw_globals_resume(zw_status.now);
    if (ZW_UNLIKELY(zw_status.stalled))
        explain_stall();
    if (reports) {
        zw_report_commits();
        zw_paced_publish(zw_next_time());
        zw_absorb(); /* a blocking cut takes more in */
    }
}

static size_t run_some(zw_time pause_at, size_t most) {
    if (zw_history.checking)
        return zw_run_checked(zw_horizon(), most);
    if (zw_scheduler.sync == ZW_OPTIMISTIC && !zw_scheduler.solo)
        return zw_run_optimistic(pause_at, most);
    return zw_run_direct(ZW_MIN(pause_at, zw_horizon()), most);
}

/* While a lookahead holds many events, a batch ends partway through it. LPs can then drift apart by
 * the rest before one has to wait or to speculate. A batch's last events run while the cache lines
 * that the exchange needs are on their way. */
static size_t run_parallel(size_t most) {
    bool optimistic = zw_scheduler.sync == ZW_OPTIMISTIC;
    /* On a shared core the others cannot use an early publication, since they are not running. */
    zw_time part = zw_status.crowded ? ZW_NEVER : zw_layout.lookahead / 2 + 1;
    size_t count = run_some(zw_time_add(zw_queue_time(&zw_pending.queue), part), most);
    if (count && zw_throttle_wants_exchange())
        return count;
    size_t usual =
        optimistic && !zw_throttle.wide_lookahead ? ZW_MIN(zw_throttle.batch, most) : most;
    size_t cover = ZW_MIN(usual / 8, MOST_COVER);
    size_t worth_splitting = WORTH_SPLITTING + (zw_pace.stretch - 1) * ZW_USUAL_MOST_BATCH / 2;
    if (count < worth_splitting && count + 2 * cover < usual)
        count += run_some(ZW_NEVER, usual - count - 2 * cover);
    if (cover == 0)
        return count;
    zw_driver_prefetch_registers();
    count += run_some(ZW_NEVER, cover);
    zw_driver_prefetch_mail();
    return count + run_some(ZW_NEVER, cover);
}

static size_t run_batch(size_t most) {
    if (zw_ending.failed || zw_output_paused() || zw_status.unsent_bytes > MOST_UNSENT)
        return 0;
    zw_driver_activity(ZW_RUNNING);
    return zw_scheduler.solo ? run_some(ZW_NEVER, most) : run_parallel(most);
}

static bool is_held_at_horizon(void) {
    bool speculates =
        zw_scheduler.sync == ZW_OPTIMISTIC && !zw_scheduler.cautious && !zw_throttle.wide_lookahead;
    zw_time next = zw_queue_time(&zw_pending.queue);
    return !speculates && next >= zw_horizon() && next != ZW_NEVER;
}

void zw_turn(void) {
    int64_t started = zw_status.now;
    if (zw_scheduler.balancing)
        zw_gauge_before_batch();
    size_t count = run_batch(zw_pace.batch);
    if (count) {
        if (zw_scheduler.balancing)
            zw_gauge_after_batch(count);
        zw_driver_busy();
        /* A dear exchange is not spent just to find that this LP must wait for a cut. */
        if (ZW_UNLIKELY(zw_pace.stretch > 1) && is_held_at_horizon())
            zw_driver_hurry();
    } else {
        zw_driver_publish(zw_next_time());
        zw_driver_idle();
    }
    zw_exchange();
    if (count)
        zw_keep_pace(count, zw_status.now - started);
}

void zw_schedule(void) {
    for (zw_exchange(); !zw_has_arrived();)
        zw_turn();
}
