/* Advancing time: one observation and one publication, and the public calls made of them. */
#include "heap/machine.h"
#include "runtime/lp/lp_private.h"
#include "runtime/lp/units.h"

/* Time in cuts is counted while the LP has other work, since it costs nothing otherwise. */
static void count_cut_time(zw_lp *lp, int64_t from) {
    if (lp->started_at && !lp->ended_at && (!lp->idle_since || lp->cut->settings.blocking))
        lp->share.gvt_ns += zw_clock() - from;
}

void zw_lp_observe(zw_lp *lp) {
    lp->now = zw_clock();
    lp->restless = false;
    lp->activity = zw_gsu_activity(&lp->gsu);
    if (lp->cut) {
        zw_cut_read(lp->cut, lp->now, lp->urgent);
        count_cut_time(lp, lp->now);
        lp->urgent = false;
    } else if (lp->config.optimistic) {
        zw_gsu_read_gvt(&lp->gsu);
        if (lp->gsu.lookahead)
            zw_gsu_read_floors(&lp->gsu);
    } else {
        zw_gsu_read_lbts(&lp->gsu);
    }
    if (ZW_UNLIKELY(lp->chaos))
        zw_lp_stumble(lp);
    lp->behind = !zw_lp_drain(lp);
    if (!lp->behind && lp->bound != lp->gsu.bound) {
        lp->bound = lp->gsu.bound;
        lp->restless = true;
    }
    zw_stop_poll(lp);
    if (lp->config.optimistic && !lp->engine && !lp->finished)
        zw_holder->pool.gvt = ZW_MIN(zw_lp_gvt(lp), ZW_NEVER - 1);
    if (!lp->engine || lp->finished)
        zw_lp_heed_pressure(lp);
    if (ZW_UNLIKELY(lp->now >= lp->stall.due))
        zw_stall_look(lp, lp->now, true);
    if (lp->progress.due && lp->now >= lp->progress.due)
        zw_progress_show(lp);
}

static void publish_once(zw_lp *lp) {
    zw_time unsent = zw_time_subtract(zw_lp_flush(lp), lp->gsu.lookahead);
    zw_time next = ZW_MIN(lp->next, ZW_MIN(lp->backlog.least, unsent));
    if (ZW_UNLIKELY(lp->chaos))
        zw_lp_stumble(lp);
    if (lp->behind)
        return;
    lp->restless |= next != lp->published || lp->gsu.report_due;
    lp->published = next;
    bool finished = lp->finished && next == ZW_NEVER;
    if (lp->cut && lp->gsu.report_due) {
        int64_t from = zw_clock();
        zw_cut_write(lp->cut, next);
        count_cut_time(lp, from);
    } else if (lp->config.optimistic && !lp->cut) {
        if (lp->gsu.lookahead)
            zw_gsu_write_floor(&lp->gsu, next);
        zw_gsu_write_gvt(&lp->gsu, next, finished);
    } else if (!lp->cut) {
        lp->restless |= finished && lp->gsu.round != ZW_GSU_RETIRED;
        zw_gsu_write_lbts(&lp->gsu, next, finished);
    }
    zw_lp_wake_due(lp);
}

void zw_lp_publish(zw_lp *lp, zw_time next) {
    lp->next = next;
    publish_once(lp);
    while (lp->cut && zw_cut_blocks(lp->cut)) {
        zw_lp_idle(lp, ZW_FOREVER);
        zw_lp_observe(lp);
        publish_once(lp);
    }
}

void zw_lp_start_clock(zw_lp *lp) {
    zw_lp_busy(lp);
    lp->started_at = zw_clock();
    lp->share.setup_ns += lp->started_at - lp->attached_at;
    if (lp->config.trace)
        lp->trace = zw_trace_start(lp->world->rank);
    if (lp->world->rank == 0 && !lp->config.quiet)
        zw_progress_start(lp);
}

void zw_lp_stop_clock(zw_lp *lp) {
    if (lp->ended_at)
        return;
    if (!lp->started_at)
        zw_lp_start_clock(lp);
    zw_lp_busy(lp);
    zw_lp_switch(lp, ZW_RUNNING);
    lp->ended_at = zw_clock();
    lp->share.run_ns = lp->ended_at - lp->started_at;
    lp->progress.due = 0;
    zw_progress_clear(lp);
}

zw_time zw_lp_gvt(const zw_lp *lp) {
    return ZW_MIN(lp->bound, zw_lp_limit(lp));
}

zw_time zw_lp_end(const zw_lp *lp) {
    return lp->end;
}

static bool is_over(const zw_lp *lp) {
    if (lp->stop.frozen)
        return false;
    if (lp->config.optimistic)
        return lp->bound >= lp->end;
    return zw_lp_horizon(lp) >= lp->end && ZW_MIN(lp->next, lp->backlog.least) >= lp->end;
}

/* With no lookahead the user may run events at the horizon itself, so it stays short of the limit.
 */
static zw_time grant(zw_lp *lp) {
    zw_time horizon = zw_lp_horizon(lp);
    bool inclusive = lp->gsu.lookahead == 0 && !lp->config.optimistic;
    if (inclusive)
        horizon = ZW_MIN(horizon, zw_lp_limit(lp) - 1);
    lp->stop.reached = ZW_MAX(lp->stop.reached, horizon + inclusive);
    return horizon;
}

static bool may_go_on(const zw_lp *lp, zw_time horizon, zw_time gvt_before) {
    if (lp->next < horizon || lp->backlog.least != ZW_NEVER)
        return true;
    if (lp->config.optimistic && zw_lp_gvt(lp) > gvt_before)
        return true;
    return lp->gsu.lookahead == 0 && lp->next <= horizon;
}

bool zw_lp_advance(zw_lp *lp, zw_time next, int64_t timeout, zw_time *horizon) {
    if (lp->finished)
        zw_die("zw_lp_advance was called after zw_lp_gather");
    if (next < lp->promise)
        zw_die("zw_lp_advance was given %s as the next event's time, but this LP had promised "
               "nothing before %s; count every pending event in each call",
               zw_format_time(next, lp->config.ticks_per_second).text,
               zw_format_time(lp->promise, lp->config.ticks_per_second).text);
    if (!lp->started_at)
        zw_lp_start_clock(lp);
    zw_lp_switch(lp, ZW_SYNCHRONISING);
    zw_time gvt_before = zw_lp_gvt(lp);
    lp->promise = next;
    zw_lp_publish(lp, next);
    for (int64_t deadline = 0;;) {
        zw_lp_observe(lp);
        zw_lp_publish(lp, next);
        if (is_over(lp)) {
            *horizon = lp->stop.reached = lp->end;
            zw_lp_stop_clock(lp);
            return false;
        }
        *horizon = grant(lp);
        deadline = deadline ? deadline : zw_time_add(lp->now, ZW_MAX(timeout, 0));
        if (may_go_on(lp, *horizon, gvt_before) || lp->now >= deadline)
            break;
        zw_lp_idle(lp, deadline);
    }
    /* A caller that polls is as blocked as one that waits. */
    lp->urgent |= next >= *horizon && next != ZW_NEVER && !lp->config.optimistic;
    zw_lp_busy(lp);
    zw_lp_switch(lp, ZW_RUNNING);
    return true;
}
