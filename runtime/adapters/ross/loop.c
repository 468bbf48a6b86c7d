#include "runtime/adapters/ross/loop.h"

#include <stdlib.h>

#include "runtime/adapters/ross/clock.h"
#include "runtime/adapters/ross/errors.h"
#include "runtime/adapters/ross/history.h"
#include "runtime/adapters/ross/wire.h"
#include "runtime/engine/sync/pace.h"

enum {
    WORTH_SPLITTING = 64, /* events in half a lookahead */
    MOST_COVER = 16,      /* events that run while a prefetch is under way */
    MOST_UNSENT = 1 << 20 /* bytes; beyond it, a rank waits for its receivers */
};

enum zw_ross_mode zw_ross_mode;
unsigned int g_tw_gvt_done;

static struct {
    zw_time pause_at;
    zw_time bound; /* as last seen */
    bool interrupted;
} zw_loop;

static zw_time next_ticks(void) {
    return zw_ross_ticks_of(zw_ross_next_time());
}

/* Events before this can run now. */
static zw_time limit(void) {
    zw_time reach = zw_ross_mode == ZW_ROSS_OPTIMISTIC     ? zw_ross_window_end()
                    : zw_ross_mode == ZW_ROSS_CONSERVATIVE ? zw_ross_bits_at(zw_status.horizon)
                                                           : ZW_NEVER;
    return ZW_MIN(reach, zw_loop.pause_at);
}

static size_t run_some(zw_time before, size_t most) {
    zw_ross.run_before = before;
    size_t count = zw_ross_mode == ZW_ROSS_OPTIMISTIC ? zw_ross_speculate(most)
                   : zw_ross_mode == ZW_ROSS_CHECKED  ? zw_ross_run_checked(most)
                                                      : zw_ross_run_direct(most);
    zw_ross.pe.cur_event = zw_ross.pe.abort_event;
    return count;
}

/* A conservative batch ends halfway through a lookahead that holds many events, so that ranks can
 * drift apart by the rest. A batch's last events run while the exchange's cache lines arrive. */
static size_t run_batch(void) {
    zw_time before = limit();
    size_t most = zw_pace.batch, count = 0;
    if (zw_ross_ranks == 1)
        return run_some(before, most);
    if (zw_status.unsent_bytes > MOST_UNSENT)
        return 0;
    if (zw_ross_mode == ZW_ROSS_OPTIMISTIC) {
        most = ZW_MIN(most, zw_ross_window_batch());
    } else if (!zw_status.crowded && zw_pace.stretch == 1) {
        zw_time half = zw_bits_of(zw_real_of(zw_ross_next_time()) + zw_ross.least_offset / 2);
        count = run_some(ZW_MIN(before, half), most);
    }
    size_t cover = ZW_MIN(most / 8, MOST_COVER);
    if (count < WORTH_SPLITTING && count + 2 * cover < most)
        count += run_some(before, most - count - 2 * cover);
    zw_driver_prefetch_registers();
    count += run_some(before, cover);
    zw_driver_prefetch_mail();
    return count + run_some(before, cover);
}

static ZW_COLD void explain_stall(void) {
    const tw_event *event = zw_ross_peek();
    if (!event || next_ticks() > zw_status.bound)
        return;
    char cause[160];
    snprintf(cause, sizeof cause, "rank %lu still has events at that time, such as one for LP %lu",
             g_tw_mynode, event->dest_lpid);
    zw_driver_explain_stall(cause);
}

static void follow_bound(void) {
    if (zw_status.bound == zw_loop.bound || zw_ross_mode < ZW_ROSS_CONSERVATIVE)
        return;
    zw_loop.bound = zw_status.bound;
    g_tw_gvt_done++;
    if (zw_ross_mode == ZW_ROSS_OPTIMISTIC)
        return;
    zw_ross.pe.GVT = zw_real_of(zw_ross_bits_at(zw_status.bound));
    if (zw_status.bound >= ZW_LAST_TICK && next_ticks() == ZW_LAST_TICK)
        zw_die("time has reached %g, where the lookahead of %g is lost in rounding; raise it, or "
               "use --synch=3",
               zw_ross_peek()->recv_ts, zw_ross.least_offset);
}

/* A GVT report must follow an observation; floors are better for following a publication. */
static void exchange(void) {
    bool optimistic = zw_ross_mode == ZW_ROSS_OPTIMISTIC;
    bool reports = optimistic || zw_status.across_hosts;
    zw_pace_begin_exchange();
    if (!reports)
        zw_paced_publish(next_ticks());
    zw_paced_observe();
    zw_ross_absorb();
    if (optimistic)
        zw_ross_window_adjust();
    if (reports) {
        zw_time gvt = zw_status.bound;
        zw_paced_publish(next_ticks());
        if (optimistic)
            zw_ross_commit_before(zw_real_of(gvt));
        zw_ross_absorb(); /* a blocking cut takes more in */
    }
    zw_ross.pe.cur_event = zw_ross.pe.abort_event;
    zw_ross_purge();
    follow_bound();
    if (ZW_UNLIKELY(zw_status.stalled))
        explain_stall();
}

static bool has_arrived(void) {
    if (zw_ross_mode == ZW_ROSS_OPTIMISTIC)
        return zw_status.bound >= zw_loop.pause_at && zw_ross_steps() == 0;
    return zw_loop.interrupted ||
           (limit() == zw_loop.pause_at && zw_ross_next_time() >= zw_loop.pause_at);
}

void zw_ross_run_until(zw_time pause_at) {
    zw_loop.pause_at = pause_at;
    for (exchange(); !has_arrived();) {
        int64_t started = zw_status.now;
        size_t count = run_batch();
        if (count) {
            zw_driver_busy();
            if (ZW_UNLIKELY(zw_status.across_hosts) && zw_ross_next_time() >= limit())
                zw_driver_hurry();
        } else {
            zw_driver_publish(next_ticks());
            zw_driver_idle();
        }
        exchange();
        if (count)
            zw_keep_pace(count, zw_status.now - started);
    }
    zw_loop.interrupted = false;
}

void zw_ross_interrupt(void) {
    zw_loop.interrupted = true;
    zw_ross.run_before = 0;
}

void zw_ross_run_one(void) {
    run_some(ZW_NEVER, 1);
}

zw_time zw_ross_settle(void) {
    for (int64_t in_flight = 1; in_flight; exchange()) {
        zw_driver_publish(next_ticks());
        int64_t *all = zw_driver_gather(&zw_ross_traffic.balance, sizeof *all, NULL), sum = 0;
        for (unsigned rank = 0; all && rank < zw_ross_ranks; rank++)
            sum += all[rank];
        free(all);
        in_flight = zw_driver_agree(sum);
    }
    return -zw_driver_agree(-zw_ross_next_time());
}
