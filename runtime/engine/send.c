/* Sending events, timers, anti-messages and stops. */
#include "runtime/engine/memo.h"
#include "runtime/lp/units.h"

/* A send's arguments, with `to` resolved. */
struct order {
    zw_id to;
    zw_time delay;
    uint32_t kind, flags;
    const void *data;
    size_t size;
    zw_bptr payload;
};

static struct zw_text time_text(const struct zw_engine *engine, zw_time time) {
    return zw_format_time(time, engine->lp->config.ticks_per_second);
}

static bool crosses_groups(const struct zw_engine *engine, zw_id to) {
    zw_id from = engine->self.event->to;
    return to != from && zw_group_of(engine->sim, to) != zw_group_of(engine->sim, from);
}

/* Fails the event, and returns false, if the send is not allowed. */
static bool is_allowed(struct zw_engine *engine, const struct order *order) {
    zw_entity *self = &engine->self;
    if (self->mode & ZW_FINISHING)
        zw_fail(self, "an event was sent from a finish handler");
    else if (order->to >= engine->population)
        zw_fail(self, "sent to entity %u, but the model has %u", order->to, engine->population);
    else if (order->delay < 0)
        zw_fail(self, "sent to entity %u with a negative delay, %s", order->to,
                time_text(engine, order->delay).text);
    else if (order->delay >= ZW_NEVER - zw_current_time(engine))
        zw_fail(self, "time overflow: sent to entity %u with a delay of %lld ticks, past 2^63 - 2",
                order->to, (long long)order->delay);
    else if (order->kind > ZW_MAX_KIND)
        zw_fail(self, "sent an event of kind %u, and the largest is %u", order->kind, ZW_MAX_KIND);
    else if (order->size > ZW_MAX_EVENT_DATA)
        zw_fail(self, "sent %zu inline bytes, and the limit is %u; put them in a payload",
                order->size, ZW_MAX_EVENT_DATA);
    else if (order->delay == 0 && self->event->key.origin >> 32 >= INT32_MAX)
        zw_fail(self, "a chain of zero delays is %d events deep; it may never end", INT32_MAX);
    else if (order->delay < engine->sim->lookahead && crosses_groups(engine, order->to))
        zw_fail(self,
                "lookahead violation: sent to entity %u with a delay of %s, but the lookahead is "
                "%s; lower it, or keep the two in one group",
                order->to, time_text(engine, order->delay).text,
                time_text(engine, engine->sim->lookahead).text);
    else
        return true;
    return false;
}

ZW_INLINE void fill(struct zw_packed *event, const struct order *order) {
    event->address = zw_address(order->to, order->kind, order->size, order->flags);
    unsigned char *tail = (unsigned char *)(event + 1);
    size_t padded = zw_round_up(order->size, 8);
    if (order->size) {
        memset(tail + padded - 8, 0, 8);
        memcpy(tail, order->data, order->size);
    }
    for (size_t i = 0; i < (order->flags & ZW_EVENT_HANDLES); i++)
        memcpy(tail + padded + i * sizeof(zw_bptr), &order->payload, sizeof(zw_bptr));
}

/* Room for an event with this key, in the queue or on its way to another LP. */
ZW_INLINE struct zw_packed *route(struct zw_engine *engine, zw_id to, struct zw_key key,
                                  size_t size, bool has_item) {
    if (ZW_LIKELY(zw_index_of(&engine->entities, to) < engine->entities.count))
        return zw_queue_push(&engine->queue, key, size);
    engine->lp->share.messages_sent++;
    struct zw_packed *event = zw_lp_stage(engine->lp, zw_owner_of(&engine->entities, to),
                                          ZW_CHANNEL_TIMED, key.time, size, has_item);
    event->key = key;
    return event;
}

ZW_INLINE struct zw_key next_key(struct zw_engine *engine, zw_time delay) {
    const struct zw_packed *cause = engine->self.event;
    uint64_t depth = delay ? 0 : (cause->key.origin >> 32) + 1;
    return (struct zw_key){cause->key.time + delay, depth << 32 | cause->to,
                           (engine->self.core->sends += 2) | 1};
}

/* An event that is committed as it runs hands its own reference on, with no atomic operation. */
static void take_reference(struct zw_engine *engine, zw_bptr payload) {
    zw_entity *self = &engine->self;
    if (ZW_UNLIKELY(zw_cluster.checked))
        zw_check_seal(payload);
    if (!(self->mode & ZW_LOGGING) && !self->payload_moved &&
        payload == zw_packed_payload(self->event))
        self->payload_moved = true;
    else
        zw_item_retain(payload, 1);
}

ZW_INLINE void deliver(struct zw_engine *engine, const struct order *order, struct zw_key key,
                       bool logging) {
    if (key.time >= engine->end) {
        engine->self.core->sends |= !(order->flags & ZW_EVENT_TIMER);
        return;
    }
    if (order->payload)
        take_reference(engine, order->payload);
    engine->queued_timers += (order->flags & ZW_EVENT_TIMER) != 0;
    size_t size = zw_packed_size_of(order->size, order->flags);
    fill(route(engine, order->to, key, size, order->payload), order);
    if (logging) {
        struct zw_packed *copy = zw_log_effect(engine, ZW_SENT, size);
        copy->key = key;
        fill(copy, order);
    }
}

static void replay_send(struct zw_engine *engine, const struct order *order, struct zw_key key) {
    if (key.time >= engine->end) {
        engine->self.core->sends |= !(order->flags & ZW_EVENT_TIMER);
    } else if (engine->replay->on_send) {
        struct zw_event_copy copy;
        copy.event.key = key;
        fill((struct zw_packed *)&copy, order);
        engine->replay->on_send(engine, &copy.event);
    }
}

/* Any send at all. Returns its serial, or 0 if nothing was sent. */
static uint64_t send_carefully(struct zw_engine *engine, struct order order) {
    zw_entity *self = &engine->self;
    zw_id as_given = order.to;
    order.to = as_given == ZW_SELF ? self->event->to : as_given;
    bool real = zw_takes_effect(engine, "a send");
    /* An event that has found no memory is to be undone, and a loop of sends would only take more.
     */
    if (self->mode & ZW_LOGGING && engine->budget.refused && !engine->checking)
        self->mode |= ZW_ABANDONED;
    if (self->mode & ZW_ABANDONED || !is_allowed(engine, &order))
        return 0;
    if (order.delay < engine->least_delay && crosses_groups(engine, order.to))
        engine->least_delay = order.delay;
    if (self->mode & ZW_MEMOIZING && !(order.flags & ZW_EVENT_TIMER))
        zw_memo_on_send(engine, as_given, order.delay, order.kind, order.data, order.size,
                        order.payload);
    struct zw_key key = next_key(engine, order.delay);
    if (real)
        deliver(engine, &order, key, self->mode & ZW_LOGGING);
    else
        replay_send(engine, &order, key);
    return key.serial;
}

/* Whether a send needs none of send_carefully's attention. */
ZW_INLINE bool is_plain(const struct zw_engine *engine, zw_id to, zw_time delay, uint32_t kind,
                        size_t size) {
    const struct zw_packed *cause = engine->self.event;
    return to < engine->population && kind <= ZW_MAX_KIND && size <= ZW_MAX_EVENT_DATA &&
           (uint64_t)delay - 1 < (uint64_t)(ZW_NEVER - 1 - cause->key.time) &&
           (delay >= engine->least_delay || to == cause->to);
}

static __attribute__((noinline)) void send_any(zw_entity *self, zw_id to, zw_time delay,
                                               uint32_t kind, const void *data, size_t size,
                                               zw_bptr payload) {
    struct zw_engine *engine = zw_engine_of(self);
    struct order order = {to, delay, kind, payload ? engine->handles : 0, data, size, payload};
    zw_id resolved = to == ZW_SELF ? self->event->to : to;
    if (self->mode & ZW_LOGGING) {
        zw_touch(data, size <= ZW_MAX_EVENT_DATA ? size : 0);
        zw_vet_handle(engine, payload, "sent");
    }
    ZW_SHIELDED;
    if (self->mode <= ZW_LOGGING && !engine->budget.refused &&
        is_plain(engine, resolved, delay, kind, size)) {
        order.to = resolved;
        deliver(engine, &order, next_key(engine, delay), self->mode);
    } else {
        send_carefully(engine, order);
    }
}

static __attribute__((noinline)) void send_bare(struct zw_engine *engine, zw_id to, zw_time delay,
                                                uint32_t kind) {
    ZW_SHIELDED;
    if (ZW_UNLIKELY(engine->budget.refused))
        send_carefully(engine, (struct order){.to = to, .delay = delay, .kind = kind});
    else
        deliver(engine, &(struct order){.to = to, .kind = kind}, next_key(engine, delay),
                engine->self.mode);
}

/* The commonest send makes no call that it must return from, and so saves no registers. */
void zw_send(zw_entity *self, zw_id to, zw_time delay, uint32_t kind, const void *data,
             size_t size) {
    struct zw_engine *engine = zw_engine_of(self);
    if (size || self->mode > ZW_LOGGING) {
        send_any(self, to, delay, kind, data, size, ZW_NULL);
        return;
    }
    to = to == ZW_SELF ? self->event->to : to;
    if (ZW_UNLIKELY(!is_plain(engine, to, delay, kind, 0))) {
        send_any(self, to, delay, kind, NULL, 0, ZW_NULL);
        return;
    }
    zw_time time = zw_current_time(engine) + delay;
    bool at_hand = !self->mode && time < engine->end &&
                   zw_index_of(&engine->entities, to) < engine->entities.count;
    struct zw_packed *event =
        at_hand ? zw_queue_try_push(&engine->queue, time, sizeof *event) : NULL;
    if (ZW_UNLIKELY(!event)) {
        send_bare(engine, to, delay, kind);
        return;
    }
    event->key = next_key(engine, delay);
    event->address = zw_address(to, kind, 0, 0);
}

void zw_send_payload(zw_entity *self, zw_id to, zw_time delay, uint32_t kind, const void *data,
                     size_t size, zw_bptr payload) {
    send_any(self, to, delay, kind, data, size, payload);
}

static void write_timer(struct zw_engine *engine, zw_timer *timer, zw_timer before,
                        zw_timer value) {
    if (engine->self.reversed && engine->self.mode & ZW_LOGGING && before != value)
        *(struct zw_timer_write *)zw_log_effect(engine, ZW_TIMER_WRITTEN,
                                                sizeof(struct zw_timer_write)) =
            (struct zw_timer_write){timer, before, value};
    *timer = value;
}

/* A cancelled timer stays in the queue until it comes up, or until there are enough to purge. */
static bool cancel(struct zw_engine *engine, uint64_t serial) {
    zw_entity *self = &engine->self;
    self->used |= ZW_USED_TIMERS;
    if (!zw_takes_effect(engine, "a change to a timer")) {
        const struct zw_effect *next = zw_find_effect(engine->replay->step, ZW_CANCELLED,
                                                      engine->replay->cursors[ZW_CANCELLED]);
        return next && next->value == serial && zw_replay_next(engine, ZW_CANCELLED);
    }
    if (!serial || !zw_table_take(&engine->timers, self->event->to, serial))
        return false;
    zw_log_value(engine, ZW_CANCELLED, serial);
    return true;
}

bool zw_timer_cancel(zw_entity *self, zw_timer *timer) {
    zw_timer serial = *(volatile zw_timer *)timer;
    ZW_SHIELDED;
    write_timer(zw_engine_of(self), timer, serial, 0);
    return cancel(zw_engine_of(self), serial);
}

void zw_timer_set(zw_entity *self, zw_timer *timer, zw_time delay, uint32_t kind, const void *data,
                  size_t size) {
    struct zw_engine *engine = zw_engine_of(self);
    zw_timer serial = *(volatile zw_timer *)timer;
    zw_touch(data, size <= ZW_MAX_EVENT_DATA ? size : 0);
    ZW_SHIELDED;
    cancel(engine, serial);
    *timer = 0; /* `data` may cover it */
    zw_timer next = send_carefully(
        engine, (struct order){ZW_SELF, delay, kind, ZW_EVENT_TIMER, data, size, ZW_NULL});
    write_timer(engine, timer, serial, next);
    if (*timer && !(self->mode & ZW_REPLAYING)) {
        zw_table_add(&engine->timers, self->event->to, *timer, 1);
        zw_log_value(engine, ZW_ARMED, *timer);
    }
}

void zw_send_anti(struct zw_engine *engine, const struct zw_packed *event) {
    struct zw_key key = event->key;
    key.serial--;
    size_t size = zw_packed_size(event);
    struct zw_packed *anti = route(engine, event->to, key, size, false);
    anti->address = event->address;
    zw_packed_copy_tail(anti, event, size);
    engine->queued_antis += zw_index_of(&engine->entities, event->to) < engine->entities.count;
}

static void count_stop(struct zw_engine *engine, zw_time time, bool add) {
    struct zw_table *stops = &engine->stops;
    if (add) {
        zw_table_add(stops, 0, (uint64_t)time, 1);
        engine->stop_at = ZW_MIN(engine->stop_at, time);
        engine->run_before = ZW_MIN(engine->run_before, time);
        return;
    }
    zw_table_take(stops, 0, (uint64_t)time);
    if (time > engine->stop_at || zw_table_get(stops, 0, (uint64_t)time))
        return;
    engine->stop_at = ZW_NEVER;
    for (size_t i = 0; i < stops->room; i++)
        if (stops->slots[i].key)
            engine->stop_at = ZW_MIN(engine->stop_at, (zw_time)stops->slots[i].key);
}

/* A stop is final once GVT reaches it. So it travels under the time of the event that made it plus
 * the lookahead, and an anti-stop on its way holds GVT short of it even when that is 0. */
static zw_time stop_lag(const struct zw_engine *engine) {
    return engine->sim->lookahead == 0;
}

void zw_broadcast_stop(struct zw_engine *engine, zw_time time, bool add) {
    count_stop(engine, time, add);
    struct zw_packed stop = {.key = {.time = time - stop_lag(engine), .serial = add},
                             .flags = ZW_EVENT_STOP};
    for (uint32_t rank = 0; rank < engine->entities.lps && !engine->closing; rank++)
        if (rank != engine->lp->world->rank)
            *(struct zw_packed *)zw_lp_stage(engine->lp, rank, ZW_CHANNEL_TIMED, stop.key.time,
                                             sizeof stop, false) = stop;
}

void zw_receive_stop(struct zw_engine *engine, const struct zw_packed *stop) {
    count_stop(engine, stop->key.time + stop_lag(engine), !zw_is_anti(stop));
}
