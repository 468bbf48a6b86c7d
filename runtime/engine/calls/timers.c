/* Setting and cancelling timers. */
#include "runtime/engine/entity/timers.h"
#include "base/shield.h"
#include "runtime/engine/calls/calls.h"
#include "runtime/engine/entity/route.h"
#include "runtime/engine/undo/replay.h"

ZW_INLINE void write_timer(zw_timer *timer, zw_timer before, zw_timer after) {
    if (zw_running.self.mode & ZW_LOGGING && before != after &&
        zw_step_at(zw_history.current)->flags & ZW_STEP_REVERSIBLE)
        *(struct zw_timer_write *)zw_log_effect(ZW_TIMER_WRITTEN, sizeof(struct zw_timer_write)) =
            (struct zw_timer_write){timer, before, after};
    *timer = after;
}

ZW_INLINE void log_cancelled(const struct zw_timer_slot *slot, zw_id id) {
    zw_timer_read(slot, id, zw_log_effect(ZW_CANCELLED, zw_packed_size_of(slot->size, 0)));
}

static bool cancel(zw_entity *self, uint64_t serial) {
    zw_note_use(self, ZW_USED_TIMERS);
    if (!zw_takes_effect("a change to a timer")) {
        const struct zw_effect *next = zw_replay_peek(ZW_CANCELLED);
        const struct zw_packed *event = next ? zw_effect_body(next) : NULL;
        return event && event->key.serial == serial && zw_replay_next(ZW_CANCELLED);
    }
    struct zw_timer_slot *slot = zw_timer_find(self->event->to, serial);
    if (!slot)
        return false;
    if (self->mode & ZW_LOGGING)
        log_cancelled(slot, self->event->to);
    zw_timer_disarm(slot, self->event->to);
    return true;
}

bool zw_timer_cancel(zw_entity *self, zw_timer *timer) {
    zw_timer serial = *(volatile zw_timer *)timer;
    ZW_SHIELDED;
    write_timer(timer, serial, 0);
    return cancel(self, serial);
}

static __attribute__((noinline)) void set_carefully(zw_entity *self, zw_timer *timer, zw_time delay,
                                                    uint32_t kind, const void *data, size_t size) {
    zw_timer serial = *(volatile zw_timer *)timer;
    zw_touch(data, size <= ZW_MAX_EVENT_DATA ? size : 0);
    ZW_SHIELDED;
    cancel(self, serial);
    *timer = 0; /* `data` may cover it */
    write_timer(timer, serial,
                zw_send_carefully(
                    (struct zw_order){ZW_SELF, delay, kind, ZW_EVENT_TIMER, data, size, ZW_NULL}));
}

static __attribute__((noinline)) void put_off_logged(zw_entity *self, zw_timer *timer,
                                                     zw_time delay, uint32_t kind,
                                                     struct zw_timer_slot *slot) {
    ZW_SHIELDED;
    log_cancelled(slot, self->event->to);
    zw_timer_put_off(slot, zw_next_key(self->core, self->event, delay), kind, NULL, 0);
    zw_log_value(ZW_ARMED, slot->serial);
    write_timer(timer, *timer, slot->serial);
}

void zw_timer_set(zw_entity *self, zw_timer *timer, zw_time delay, uint32_t kind, const void *data,
                  size_t size) {
    const struct zw_packed *cause = self->event;
    struct zw_timer_slot *slot = NULL;
    if (ZW_LIKELY(cause && delay > 0 && delay < ZW_NEVER - cause->key.time && kind <= ZW_MAX_KIND))
        slot = zw_timer_to_put_off(cause->to, *timer, cause->key.time + delay, size);
    if (slot && !self->mode) {
        *timer = 0;
        zw_timer_put_off(slot, zw_next_key(self->core, cause, delay), kind, data, size);
        *timer = slot->serial;
    } else if (slot && !size && self->mode == ZW_LOGGING && !zw_history.checking) {
        put_off_logged(self, timer, delay, kind, slot);
    } else {
        set_carefully(self, timer, delay, kind, data, size);
    }
}
