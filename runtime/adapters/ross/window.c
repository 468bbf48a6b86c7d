/* An optimistic rank runs a few of GVT's recent strides ahead, by the rule of the engine's throttle
 * but in real-valued time. ROSS does not hold such a run to its lookahead, so none is counted on.
 */
#include "runtime/adapters/ross/history.h"
#include "runtime/adapters/ross/loop.h"
#include "runtime/engine/sync/pace.h"

enum { LEAST_BATCH = 8, JUDGING_PERIOD = 2048, MOST_STEPS = 4096, MORE_ACROSS_HOSTS = 16 };

static struct {
    double stride, strides, gvt;
    size_t batch;
    uint64_t round, judged_ran, judged_undone;
} zw_window = {.strides = 4, .batch = 32};

/* Events at GVT itself may always run. */
zw_time zw_ross_window_end(void) {
    if (zw_status.bound == ZW_NEVER)
        return ZW_NEVER;
    bool full = zw_ross_steps() > MOST_STEPS * (zw_status.across_hosts ? MORE_ACROSS_HOSTS : 1U);
    double width = ZW_MIN(zw_window.stride * zw_window.strides, (double)g_tw_max_opt_lookahead);
    return zw_bits_of(ZW_MIN(zw_real_of(zw_status.bound) + (full ? 0 : width), g_tw_ts_end)) + 1;
}

size_t zw_ross_window_batch(void) {
    return zw_window.batch;
}

static void judge(uint64_t ran, uint64_t undone) {
    if (undone * 14 > ran) {
        zw_window.batch = ZW_MAX(zw_window.batch * 3 / 4, LEAST_BATCH);
        if (undone * 4 > ran)
            zw_window.strides = ZW_MAX(zw_window.strides * 0.75, 1.5);
        return;
    }
    zw_window.strides = ZW_MIN(zw_window.strides * 1.125, 12);
    if (undone * 28 < ran)
        zw_window.batch = ZW_MIN(zw_window.batch * 9 / 8, ZW_USUAL_MOST_BATCH * zw_pace.stretch);
}

void zw_ross_window_adjust(void) {
    if (zw_status.will_report && zw_status.round != zw_window.round) {
        double gvt = zw_real_of(zw_status.bound), gain = gvt - zw_window.gvt;
        if (zw_window.stride > 0) /* a jump over an idle stretch says little */
            gain = ZW_MIN(gain, 8 * zw_window.stride);
        zw_window.stride += (gain - zw_window.stride) / 8;
        zw_window.gvt = gvt;
        zw_window.round = zw_status.round;
    }
    uint64_t ran = zw_ross.ran - zw_window.judged_ran;
    if (ran < ZW_MIN(JUDGING_PERIOD, 32 + zw_ross.ran / 4))
        return;
    judge(ran, zw_ross_history.undone - zw_window.judged_undone);
    zw_window.judged_ran = zw_ross.ran;
    zw_window.judged_undone = zw_ross_history.undone;
}
