#include "runtime/engine/sync/throttle.h"

#include "base/machine.h"
#include "runtime/engine/sync/pace.h"
#include "runtime/engine/undo/journal.h"

#define ALLOWANCE (2 * ZW_MILLISECOND)
#define MOST_RESTORING 0.2 /* of the time */
#define LITTLE_RESTORING 0.005
#define PATIENCE (4 * ZW_MICROSECOND)

enum {
    LEAST_BATCH = 8,
    JUDGING_PERIOD = 2048,
    WIDE_LOOKAHEAD = 128,
    EVENTS_PER_MESSAGE = 6
}; /* events */
enum { LOG_BYTES = 256 << 10, BATCHES_IN_LOG = 4, MOST_LOG_STRETCH = 16 };

struct zw_throttle zw_throttle;

/* On one host the log stays within the cache. Across hosts it must last until the next cut. */
static size_t most_log_bytes(void) {
    size_t stretch = zw_status.across_hosts ? 4 * ZW_MIN(zw_pace.stretch, MOST_LOG_STRETCH) : 1;
    return ZW_MIN(stretch * LOG_BYTES, zw_budget.limit / 64 / zw_status.host_lps);
}

void zw_throttle_open(void) {
    zw_throttle =
        (struct zw_throttle){.strides = 4, .batch = 32, .most_log_bytes = most_log_bytes()};
}

zw_time zw_throttle_window_end(void) {
    double window = zw_throttle.stride * zw_throttle.strides;
    return zw_time_add(zw_wanted_before(), window < 0x1p62 ? (zw_time)window : ZW_NEVER);
}

void zw_throttle_after_loss(int64_t nanoseconds) {
    zw_throttle.cautious_until = ZW_MAX(zw_throttle.cautious_until, zw_clock()) + 8 * nanoseconds;
}

/* Restoring may take a fifth of the time, with a little on credit, before it must be rested off. */
static void pay_for_restores(void) {
    int64_t loss = zw_journals.restore_ns - zw_throttle.paid_restore_ns;
    zw_throttle.paid_restore_ns = zw_journals.restore_ns;
    zw_throttle.solvent_at = ZW_MAX(zw_throttle.solvent_at, zw_status.now) + 5 * loss;
    zw_throttle.cautious_until =
        ZW_MAX(zw_throttle.cautious_until, zw_throttle.solvent_at - ALLOWANCE);
}

zw_time zw_throttle_reach(void) {
    if (ZW_UNLIKELY(zw_journals.restore_ns != zw_throttle.paid_restore_ns))
        pay_for_restores();
    /* Where the lookahead is wide, a short wait for the horizon is cheaper than speculation. */
    int64_t patience = PATIENCE + ZW_USUAL_BATCH_TIME * (int64_t)(zw_pace.stretch - 1);
    bool patient = zw_throttle.wide_lookahead &&
                   !(zw_status.idle_since && zw_status.now - zw_status.idle_since > patience);
    bool held = patient || zw_scheduler.cautious || zw_log_is_full() ||
                zw_status.now < zw_throttle.cautious_until;
    return held ? zw_wanted_before() : zw_throttle_window_end();
}

void zw_throttle_adjust(void) {
    if (zw_status.round != zw_throttle.last_round && zw_status.will_report) {
        /* One long jump, over an idle stretch, must not open the window as wide. */
        double gain = (double)(zw_status.bound - zw_throttle.last_gvt);
        gain = zw_throttle.stride > 0 ? ZW_MIN(gain, 8 * zw_throttle.stride + 1) : gain;
        zw_throttle.stride += (gain - zw_throttle.stride) / 8;
        zw_throttle.last_gvt = zw_status.bound;
        zw_throttle.last_round = zw_status.round;
    }
    uint64_t run = zw_running.events - zw_throttle.judged_run;
    /* Each event is then a batch, and GVT's stride no more than the gap between two. */
    bool is_dear = zw_pace.batch == 1;
    if (run < ZW_MIN(is_dear ? 128 : JUDGING_PERIOD, 32 + zw_running.events / 4))
        return;
    uint64_t undone = zw_history.undone - zw_throttle.judged_undone;
    zw_throttle.wide_lookahead =
        (double)run * (double)zw_layout.lookahead >
        WIDE_LOOKAHEAD * (double)(zw_status.bound - zw_throttle.judged_gvt);
    zw_throttle.judged_gvt = zw_status.bound;
    zw_throttle.judged_run = zw_running.events;
    zw_throttle.judged_undone = zw_history.undone;
    /* One undone event can cost a replay of dozens. */
    double restoring = (double)(zw_journals.restore_ns - zw_throttle.judged_restore_ns) /
                       (double)(zw_status.now - zw_throttle.judged_at + 1);
    zw_throttle.judged_restore_ns = zw_journals.restore_ns;
    zw_throttle.judged_at = zw_status.now;
    uint64_t messages = zw_driver_posted() + zw_scheduler.absorbed;
    zw_throttle.prompt = restoring > LITTLE_RESTORING && !zw_status.across_hosts &&
                         (messages - zw_throttle.judged_messages) * EVENTS_PER_MESSAGE < run;
    zw_throttle.judged_messages = messages;
    if (undone * 14 > run || restoring > MOST_RESTORING) {
        zw_throttle.batch = ZW_MAX(zw_throttle.batch * 3 / 4, LEAST_BATCH);
        if (undone * 4 > run || restoring > MOST_RESTORING)
            zw_throttle.strides = ZW_MAX(zw_throttle.strides * 0.75, 1.5);
    } else {
        if (undone * 28 < run)
            zw_throttle.batch =
                ZW_MIN(zw_throttle.batch * 9 / 8, ZW_USUAL_MOST_BATCH * zw_pace.stretch);
        if (!is_dear)
            zw_throttle.strides = ZW_MIN(zw_throttle.strides * 1.125, zw_throttle.prompt ? 7 : 12);
        else if (undone * 50 < run && restoring < MOST_RESTORING / 4)
            zw_throttle.strides = ZW_MIN(zw_throttle.strides * 2, 256);
        else
            zw_throttle.strides =
                ZW_MAX(zw_throttle.strides * 0.75, ZW_MIN(zw_throttle.strides, 12));
    }
    /* A batch is committed a few exchanges later, and the log must not fill meanwhile. */
    uint64_t step_bytes = (zw_history.tail - zw_throttle.judged_tail) / run + 1;
    zw_throttle.judged_tail = zw_history.tail;
    zw_throttle.most_log_bytes = most_log_bytes();
    size_t fitting = zw_throttle.most_log_bytes / BATCHES_IN_LOG / step_bytes;
    zw_throttle.batch = ZW_MAX(ZW_MIN(zw_throttle.batch, fitting), LEAST_BATCH);
}
