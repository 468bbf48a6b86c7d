/* Sending events. */
#include "base/shield.h"
#include "base/units.h"
#include "bptr/item.h"
#include "runtime/engine/calls/calls.h"
#include "runtime/engine/entity/route.h"
#include "runtime/engine/entity/timers.h"
#include "runtime/engine/memo/memo.h"
#include "runtime/engine/undo/replay.h"

static struct zw_text time_text(zw_time time) {
    return zw_format_time(time, zw_status.ticks_per_second);
}

static bool crosses_groups(zw_id to) {
    zw_id from = zw_running.self.event->to;
    return to != from && zw_group_of(to) != zw_group_of(from);
}

/* Fails the event, and returns false, if the send is not allowed. */
static bool is_allowed(const struct zw_order *order) {
    zw_entity *self = &zw_running.self;
    if (self->mode & ZW_FINISHING)
        zw_fail(self, "an event was sent from a finish handler");
    else if (order->to >= zw_layout.entities)
        zw_fail(self, "sent to entity %u, but the model has %u", order->to, zw_layout.entities);
    else if (order->delay < 0)
        zw_fail(self, "sent to entity %u with a negative delay, %s", order->to,
                time_text(order->delay).text);
    else if (order->delay >= ZW_NEVER - zw_running.self.event->key.time)
        zw_fail(self, "time overflow: sent to entity %u with a delay of %lld ticks, past 2^63 - 2",
                order->to, (long long)order->delay);
    else if (order->kind > ZW_MAX_KIND)
        zw_fail(self, "sent an event of kind %u, and the largest is %u", order->kind, ZW_MAX_KIND);
    else if (order->size > ZW_MAX_EVENT_DATA)
        zw_fail(self, "sent %zu inline bytes, and the limit is %u; put them in a payload",
                order->size, ZW_MAX_EVENT_DATA);
    else if (order->delay == 0 && self->event->key.origin >> 32 >= INT32_MAX)
        zw_fail(self, "a chain of zero delays is %d events deep; it may never end", INT32_MAX);
    else if (order->delay < zw_layout.lookahead && crosses_groups(order->to))
        zw_fail(self,
                "lookahead violation: sent to entity %u with a delay of %s, but the lookahead is "
                "%s; lower it, or keep the two in one group",
                order->to, time_text(order->delay).text, time_text(zw_layout.lookahead).text);
    else
        return true;
    return false;
}

ZW_INLINE void fill(struct zw_packed *event, const struct zw_order *order) {
    event->envelope = zw_envelope(order->to, order->kind, order->size, order->flags);
    unsigned char *tail = (unsigned char *)(event + 1);
    size_t padded = zw_round_up(order->size, 8);
    zw_copy_padded(tail, order->data, order->size);
    for (size_t i = 0; i < (order->flags & ZW_EVENT_HANDLES); i++)
        memcpy(tail + padded + i * sizeof(zw_bptr), &order->payload, sizeof(zw_bptr));
}

ZW_INLINE struct zw_key next_key(zw_time delay) {
    return zw_next_key(zw_running.self.core, zw_running.self.event, delay);
}

/* For an event at or after the end. A timer there might yet be cancelled, so it does not count. */
ZW_INLINE void drop(const struct zw_order *order) {
    if (!(order->flags & ZW_EVENT_TIMER))
        zw_note_dropped(zw_running.self.core);
}

/* An event that is committed as it runs hands its own reference on, with no atomic operation. */
static void take_reference(zw_bptr payload) {
    zw_entity *self = &zw_running.self;
    if (ZW_UNLIKELY(zw_cluster.checked))
        zw_check_seal(payload);
    if (!(self->mode & ZW_LOGGING) && !self->payload &&
        zw_handle_at(payload, 0) == zw_handle_at(zw_packed_payload(self->event), 0))
        zw_mark_payload(ZW_PAYLOAD_MOVED);
    else
        zw_item_retain(payload, 1);
}

ZW_INLINE void deliver(const struct zw_order *order, struct zw_key key, bool logging) {
    if (key.time >= zw_routes.end) {
        drop(order);
        return;
    }
    if (order->payload)
        take_reference(order->payload);
    size_t size = zw_packed_size_of(order->size, order->flags);
    fill(zw_route(order->to, key, size, order->payload), order);
    if (logging) {
        struct zw_packed *copy = zw_log_effect(ZW_SENT, size);
        copy->key = key;
        fill(copy, order);
    }
}

static void arm(const struct zw_order *order, struct zw_key key) {
    struct zw_event_copy copy;
    struct zw_packed *event = (struct zw_packed *)&copy;
    event->key = key;
    fill(event, order);
    zw_timer_arm(event);
    zw_log_value(ZW_ARMED, key.serial);
    if (zw_history.checking && zw_running.self.mode & ZW_LOGGING && key.time < zw_routes.end)
        memcpy(zw_log_effect(ZW_SENT, zw_packed_size(event)), event, zw_packed_size(event));
}

static void replay_send(const struct zw_order *order, struct zw_key key) {
    if (key.time >= zw_routes.end) {
        drop(order);
    } else if (zw_replaying->on_send) {
        struct zw_event_copy copy;
        copy.event.key = key;
        fill((struct zw_packed *)&copy, order);
        zw_replaying->on_send(&copy.event);
    }
}

uint64_t zw_send_carefully(struct zw_order order) {
    zw_entity *self = &zw_running.self;
    zw_id as_given = order.to;
    order.to = as_given == ZW_SELF ? self->event->to : as_given;
    bool real = zw_takes_effect("a send");
    /* An event that has found no memory is to be undone, and a loop of sends would only take more.
     */
    if (zw_budget.refused && zw_may_be_undone())
        zw_mute();
    if (self->mode & ZW_MUTED || !is_allowed(&order))
        return 0;
    if (order.delay < zw_the_sim.least_delay && crosses_groups(order.to))
        zw_the_sim.least_delay = order.delay;
    if (self->mode & ZW_MEMOIZING && !(order.flags & ZW_EVENT_TIMER))
        zw_memo_on_send(as_given, order.delay, order.kind, order.data, order.size, order.payload);
    struct zw_key key = next_key(order.delay);
    if (real && order.flags & ZW_EVENT_TIMER)
        arm(&order, key);
    else if (real)
        deliver(&order, key, self->mode & ZW_LOGGING);
    else
        replay_send(&order, key);
    return key.serial;
}

/* Whether a send needs none of zw_send_carefully's attention. */
ZW_INLINE bool is_plain(const zw_entity *self, zw_id to, zw_time delay, uint32_t kind,
                        size_t size) {
    const struct zw_packed *cause = self->event;
    return to < zw_layout.entities && kind <= ZW_MAX_KIND && size <= ZW_MAX_EVENT_DATA &&
           (uint64_t)delay < (uint64_t)(ZW_NEVER - cause->key.time) &&
           (delay || cause->key.origin >> 32 < INT32_MAX) &&
           (delay >= zw_the_sim.least_delay || to == cause->to);
}

static __attribute__((noinline)) void send_any(zw_entity *self, zw_id to, zw_time delay,
                                               uint32_t kind, const void *data, size_t size,
                                               zw_bptr payload) {
    struct zw_order order = {to,   delay, kind,   payload ? zw_routes.handles_per_payload : 0,
                             data, size,  payload};
    zw_id resolved = to == ZW_SELF ? self->event->to : to;
    if (self->mode & ZW_LOGGING) {
        if (ZW_UNLIKELY(zw_history.tail - zw_history.current > ZW_MOST_LOGGED))
            zw_guard_weigh(zw_history.tail - zw_history.current);
        zw_touch(data, size <= ZW_MAX_EVENT_DATA ? size : 0);
        zw_vet_handle(payload, "sent");
    }
    ZW_SHIELDED;
    if (self->mode <= ZW_LOGGING && !zw_budget.refused &&
        is_plain(self, resolved, delay, kind, size)) {
        order.to = resolved;
        deliver(&order, next_key(delay), self->mode);
    } else {
        zw_send_carefully(order);
    }
}

static __attribute__((noinline)) void send_data(zw_entity *self, zw_id to, zw_time delay,
                                                uint32_t kind, const void *data, size_t size) {
    zw_id resolved = to == ZW_SELF ? self->event->to : to;
    if (self->mode || zw_budget.refused || !is_plain(self, resolved, delay, kind, size))
        send_any(self, to, delay, kind, data, size, ZW_NULL);
    else if (size)
        deliver(&(struct zw_order){.to = resolved, .kind = kind, .data = data, .size = size},
                next_key(delay), false);
    else
        deliver(&(struct zw_order){.to = resolved, .kind = kind}, next_key(delay), false);
}

/* The event is written in the log first, so that bad data faults before the shield goes up. */
static __attribute__((noinline)) void send_logged(zw_entity *self, zw_id to, zw_time delay,
                                                  uint32_t kind, const void *data, size_t size) {
    const struct zw_packed *cause = self->event;
    zw_id resolved = to == ZW_SELF ? cause->to : to;
    size_t whole = zw_packed_size_of(size, 0);
    struct zw_packed *logged;
    if (ZW_UNLIKELY(!zw_is_few_bytes(size) || zw_budget.refused ||
                    !is_plain(self, resolved, delay, kind, 0) ||
                    cause->key.time + delay >= zw_routes.end ||
                    !(logged = zw_next_effect_body(whole)))) {
        send_data(self, to, delay, kind, data, size);
        return;
    }
    zw_copy_few_bytes(logged + 1, data, size);
    ZW_SHIELDED;
    struct zw_key key = logged->key = zw_next_key(self->core, cause, delay);
    uint64_t envelope = logged->envelope = zw_envelope(resolved, kind, size, 0);
    zw_log_effect(ZW_SENT, whole);
    struct zw_packed *event = zw_route(resolved, key, whole, false);
    event->envelope = envelope;
    zw_packed_copy_tail(event, logged, whole);
}

/* The commonest sends make no call that they must return from. */
ZW_INLINE void send_quickly(zw_entity *self, zw_id to, zw_time delay, uint32_t kind,
                            const void *data, size_t size) {
    _Static_assert(ZW_MAX_KIND == UINT16_MAX, "the shift below checks the kind");
    const struct zw_packed *cause = self->event;
    struct zw_queue *queue = &zw_pending.queue;
    ZW_IN_REGISTER(queue);
    if (ZW_LIKELY(!(self->mode | kind >> 16) && zw_is_few_bytes(size))) {
        zw_id resolved = to == ZW_SELF ? cause->to : to;
        zw_time now = cause->key.time;
        struct zw_packed *event;
        if (ZW_LIKELY(
                delay > 0 && delay < zw_routes.end - now &&
                (delay >= zw_the_sim.least_delay || resolved == cause->to) &&
                zw_is_surely_local(resolved) &&
                (event = zw_queue_try_push(queue, now + delay, zw_packed_size_of(size, 0))))) {
            event->key = zw_next_key(self->core, cause, delay);
            event->envelope = zw_envelope(resolved, kind, size, 0);
            zw_copy_few_bytes(event + 1, data, size);
            return;
        }
    }
    (self->mode == ZW_LOGGING ? send_logged : send_data)(self, to, delay, kind, data, size);
}

static __attribute__((noinline)) void send_some(zw_entity *self, zw_id to, zw_time delay,
                                                uint32_t kind, const void *data, size_t size) {
    send_quickly(self, to, delay, kind, data, size);
}

void zw_send(zw_entity *self, zw_id to, zw_time delay, uint32_t kind, const void *data,
             size_t size) {
    if (size)
        send_some(self, to, delay, kind, data, size);
    else
        send_quickly(self, to, delay, kind, NULL, 0);
}

void zw_send_payload(zw_entity *self, zw_id to, zw_time delay, uint32_t kind, const void *data,
                     size_t size, zw_bptr payload) {
    send_any(self, to, delay, kind, data, size, payload);
}
