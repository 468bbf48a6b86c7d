/* Getting an event to the LP that has its entity. */
#ifndef ZW_ENGINE_ENTITY_ROUTE_H
#define ZW_ENGINE_ENTITY_ROUTE_H

#include "runtime/engine/entity/entities.h"
#include "runtime/engine/queue/pending.h"
#include "runtime/lp/driver.h"

struct zw_routes {
    zw_time end; /* events from it on are never queued */
    /* How many handles end an event that has a payload: 2 where an anti-message may have to match
     * one that has crossed hosts, and otherwise 1. See event.h. */
    uint32_t handles_per_payload;
};

ZW_PRIVATE struct zw_routes zw_routes;

void zw_routes_open(bool optimistic, zw_time end);

/* Room for an event with this key, in the queue or on its way to another LP. */
ZW_INLINE struct zw_packed *zw_route(zw_id to, struct zw_key key, size_t size, bool has_item) {
    if (ZW_LIKELY(zw_is_local(to)))
        return zw_queue_push(&zw_pending.queue, key, size);
    struct zw_packed *event = zw_driver_post(zw_owner_of(to), key.time, size, has_item);
    event->key = key;
    return event;
}

/* The key of an event that the entity with this core sends while it handles `cause`. */
ZW_INLINE struct zw_key zw_next_key(struct zw_core *core, const struct zw_packed *cause,
                                    zw_time delay) {
    uint64_t depth = delay ? 0 : (cause->key.origin >> 32) + 1;
    return (struct zw_key){cause->key.time + delay, depth << 32 | cause->to,
                           (core->sends += 2) | 1};
}

/* The run does not count as drained once an event has been dropped for lying past the end. */
ZW_INLINE void zw_note_dropped(struct zw_core *core) {
    core->sends |= 1;
}

/* Sends the anti-message of an event that was sent from here. */
void zw_route_anti(const struct zw_packed *event);

#endif
