/* Setting and cancelling timers. */
#include "runtime/engine/entity/timers.h"
#include "base/shield.h"
#include "runtime/engine/calls/calls.h"
#include "runtime/engine/undo/replay.h"

static void write_timer(zw_timer *timer, zw_timer before, zw_timer after) {
    if (zw_running.self.mode & ZW_LOGGING && before != after &&
        zw_step_at(zw_history.current)->flags & ZW_STEP_REVERSIBLE)
        *(struct zw_timer_write *)zw_log_effect(ZW_TIMER_WRITTEN, sizeof(struct zw_timer_write)) =
            (struct zw_timer_write){timer, before, after};
    *timer = after;
}

static bool cancel(zw_entity *self, uint64_t serial) {
    zw_note_use(self, ZW_USED_TIMERS);
    if (!zw_takes_effect("a change to a timer")) {
        const struct zw_effect *next = zw_replay_peek(ZW_CANCELLED);
        return next && next->value == serial && zw_replay_next(ZW_CANCELLED);
    }
    if (!serial || !zw_timer_disarm(self->event->to, serial))
        return false;
    zw_log_value(ZW_CANCELLED, serial);
    return true;
}

bool zw_timer_cancel(zw_entity *self, zw_timer *timer) {
    zw_timer serial = *(volatile zw_timer *)timer;
    ZW_SHIELDED;
    write_timer(timer, serial, 0);
    return cancel(self, serial);
}

void zw_timer_set(zw_entity *self, zw_timer *timer, zw_time delay, uint32_t kind, const void *data,
                  size_t size) {
    zw_timer serial = *(volatile zw_timer *)timer;
    zw_touch(data, size <= ZW_MAX_EVENT_DATA ? size : 0);
    ZW_SHIELDED;
    cancel(self, serial);
    *timer = 0; /* `data` may cover it */
    zw_timer next = zw_send_carefully(
        (struct zw_order){ZW_SELF, delay, kind, ZW_EVENT_TIMER, data, size, ZW_NULL});
    write_timer(timer, serial, next);
    if (next && !(self->mode & ZW_REPLAYING)) {
        zw_timer_arm(self->event->to, next);
        zw_log_value(ZW_ARMED, next);
    }
}
