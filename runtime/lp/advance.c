/* The handle API's calls about time. */
#include "base/units.h"
#include "runtime/lp/lp_private.h"

zw_time zw_lp_gvt(const zw_lp *lp) {
    return zw_time_gvt(&lp->time);
}

zw_time zw_lp_end(const zw_lp *lp) {
    return lp->time.end;
}

static bool is_over(const zw_lp *lp) {
    if (lp->time.stop.frozen)
        return false;
    if (lp->config.optimistic)
        return lp->time.bound >= lp->time.end;
    return zw_time_horizon(&lp->time) >= lp->time.end &&
           ZW_MIN(lp->time.next, lp->mail.backlog.least) >= lp->time.end;
}

/* With no lookahead the user may run events at the horizon itself, so it stays short of the limit.
 */
static zw_time grant(zw_lp *lp) {
    zw_time horizon = zw_time_horizon(&lp->time);
    bool inclusive = lp->time.gsu.lookahead == 0 && !lp->config.optimistic;
    if (inclusive)
        horizon = ZW_MIN(horizon, zw_time_limit(&lp->time) - 1);
    zw_stop_set_reached(&lp->time, ZW_MAX(lp->time.stop.reached, horizon + inclusive));
    return horizon;
}

static bool may_go_on(const zw_lp *lp, zw_time horizon, zw_time gvt_before) {
    if (lp->time.next < horizon || lp->mail.backlog.least != ZW_NEVER)
        return true;
    if (lp->config.optimistic && zw_lp_gvt(lp) > gvt_before)
        return true;
    return lp->time.gsu.lookahead == 0 && lp->time.next <= horizon;
}

bool zw_lp_advance(zw_lp *lp, zw_time next, int64_t timeout, zw_time *horizon) {
    if (lp->time.finished)
        zw_die("zw_lp_advance was called after zw_lp_gather");
    if (next < lp->promise)
        zw_die("zw_lp_advance was given %s as the next event's time, but this LP had promised "
               "nothing before %s; count every pending event in each call",
               zw_format_time(next, lp->config.ticks_per_second).text,
               zw_format_time(lp->promise, lp->config.ticks_per_second).text);
    if (!lp->report.started_at)
        zw_time_start_clock(&lp->time);
    zw_time_activity(&lp->time, ZW_SYNCHRONISING);
    zw_time gvt_before = zw_lp_gvt(lp);
    lp->promise = next;
    zw_time_publish(&lp->time, next);
    for (int64_t deadline = 0;;) {
        zw_time_observe(&lp->time);
        /* With work to do, what it has learnt can wait for the next call. To publish would take the
         * register's line from an LP that is polling it, and hold up every store that follows. */
        if (lp->mail.by_rounds || lp->world->crowded || next >= zw_time_horizon(&lp->time))
            zw_time_publish(&lp->time, next);
        if (is_over(lp)) {
            *horizon = lp->time.end;
            zw_stop_set_reached(&lp->time, *horizon);
            zw_time_stop_clock(&lp->time);
            return false;
        }
        *horizon = grant(lp);
        deadline = deadline ? deadline : zw_time_add(lp->time.now, ZW_MAX(timeout, 0));
        if (may_go_on(lp, *horizon, gvt_before) || lp->time.now >= deadline)
            break;
        zw_time_idle(&lp->time, deadline);
    }
    /* A caller that polls is as blocked as one that waits. */
    if (next >= *horizon && next != ZW_NEVER && !lp->config.optimistic)
        zw_time_hurry(&lp->time);
    zw_time_busy(&lp->time);
    zw_time_activity(&lp->time, ZW_RUNNING);
    return true;
}
