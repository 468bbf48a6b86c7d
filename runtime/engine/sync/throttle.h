/* How far an optimistic LP lets itself go.
 *
 * Past the horizon it runs a few of GVT's recent strides ahead, and no more. It takes fewer
 * strides, and exchanges more often, while many events are being undone.
 */
#ifndef ZW_ENGINE_SYNC_THROTTLE_H
#define ZW_ENGINE_SYNC_THROTTLE_H

#include "runtime/engine/sync/sync.h"
#include "runtime/engine/undo/history.h"

struct zw_throttle {
    double stride;  /* what GVT has lately gained in a round */
    double strides; /* how many of those the LP may run past the horizon */
    size_t batch;   /* saved events between two exchanges */
    size_t most_log_bytes;
    bool wide_lookahead;    /* a lookahead holds many events */
    bool prompt;            /* messages are few, and one that is late costs a dear rollback */
    int64_t cautious_until; /* wall time before which nothing is speculated */
    zw_time last_gvt;
    uint64_t last_round;
    int64_t paid_restore_ns, solvent_at;
    /* As of the last time that `batch` and `strides` were judged: */
    uint64_t judged_run, judged_undone, judged_tail, judged_messages;
    zw_time judged_gvt;
    int64_t judged_at, judged_restore_ns;
};

ZW_PRIVATE struct zw_throttle zw_throttle;

void zw_throttle_open(void);

/* Events before this time are not speculation: they can never be undone, or they are at GVT. Other
 * LPs count on that. */
static inline zw_time zw_needed_before(void) {
    return zw_time_add(zw_status.bound, ZW_MAX(zw_layout.lookahead, 1));
}

/* Those of them that the lead allows. */
static inline zw_time zw_wanted_before(void) {
    return ZW_MIN(zw_needed_before(), zw_time_add(zw_status.bound, zw_scheduler.lead));
}

static inline bool zw_log_is_full(void) {
    return zw_history_bytes() > zw_throttle.most_log_bytes;
}

/* Whether to end a batch now, so that a message is less late. */
static inline bool zw_throttle_wants_exchange(void) {
    return ZW_UNLIKELY(zw_throttle.prompt) && zw_driver_has_news();
}

/* Where speculation ends when nothing else holds it back, and where it ends now. */
zw_time zw_throttle_window_end(void);
zw_time zw_throttle_reach(void);

/* After each observation. */
void zw_throttle_adjust(void);

/* Abandoning a handler can cost as much as thousands of events, so counting events would not show
 * it. This rests from speculation, to keep such losses to about a tenth of the time. */
void zw_throttle_after_loss(int64_t nanoseconds);

#endif
