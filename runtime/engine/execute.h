/* Running one event: the part that every scheduler has inline. */
#ifndef ZW_ENGINE_EXECUTE_H
#define ZW_ENGINE_EXECUTE_H

#include "runtime/engine/engine.h"

ZW_INLINE uint64_t zw_fold(uint64_t value, uint64_t factor) {
    __extension__ unsigned __int128 product = (unsigned __int128)value * factor;
    return (uint64_t)product ^ (uint64_t)(product >> 64);
}

/* Chains the event's key, destination, kind and inline data. Handles differ from run to run. */
ZW_INLINE uint64_t zw_digest(uint64_t digest, const struct zw_packed *event) {
    const uint64_t first = UINT64_C(0x9e3779b97f4a7c15), second = UINT64_C(0xd1342543de82ef95);
    digest = zw_fold(digest ^ (uint64_t)event->key.time, first) + (event->address << 8);
    digest = zw_fold(digest ^ event->key.origin, second) + event->key.serial;
    for (size_t at = 0; at < event->size; at += 8) {
        uint64_t word;
        memcpy(&word, (const char *)(event + 1) + at, sizeof word);
        digest = zw_fold(digest, second) + word;
    }
    return digest;
}

ZW_INLINE void zw_call(struct zw_engine *engine, zw_handler *handler, struct zw_core *core,
                       const struct zw_packed *event) {
    core->digest = zw_digest(core->digest, event);
    engine->self.event = event;
    engine->self.core = core;
    zw_event view = zw_view_of(event);
    handler(&engine->self, core + 1, &view);
}

/* A commit handler may change globals, so the watch on them stops for it. */
ZW_INLINE void zw_call_commit(struct zw_engine *engine, const zw_type *type,
                              const zw_event *event) {
    bool watching = zw_globals.watching;
    if (ZW_UNLIKELY(watching))
        zw_globals_pause();
    type->commit(&engine->self, event);
    if (ZW_UNLIKELY(watching && zw_globals.paused))
        zw_globals_resume(engine->lp->now);
}

/* Whether a popped timer is still pending; it is not, afterwards. */
ZW_INLINE bool zw_timer_fires(struct zw_engine *engine, const struct zw_packed *event) {
    engine->queued_timers--;
    return zw_table_take(&engine->timers, event->to, event->key.serial);
}

/* Runs a popped event for good. */
ZW_INLINE void zw_execute(struct zw_engine *engine, const struct zw_packed *event,
                          zw_handler *handler, struct zw_core *core) {
    bool plain = !event->flags;
    if (!plain && event->flags & ZW_EVENT_TIMER && !zw_timer_fires(engine, event))
        return;
    engine->events++;
    engine->last_time = event->key.time;
    zw_call(engine, handler, core, event);
    if (!plain && event->flags & ZW_EVENT_HANDLES) {
        if (!engine->self.payload_moved)
            zw_item_release(zw_packed_payload(event));
        engine->self.payload_moved = false;
    }
}

/* `only` is NULL, or this LP's one range, numbered by ids in place of indices. */
ZW_INLINE const struct zw_range *zw_locate(const struct zw_engine *engine,
                                           const struct zw_range *only, zw_id id,
                                           struct zw_core **core) {
    uint32_t index = only ? id : zw_index_of(&engine->entities, id);
    const struct zw_range *range = only ? only : zw_range_of(&engine->entities, index);
    *core = zw_core_in(range, index);
    return range;
}

ZW_INLINE void zw_prefetch_core(const struct zw_core *core, size_t stride) {
    __builtin_prefetch(core);
    if (stride > sizeof *core) {
        __builtin_prefetch((const char *)core + ZW_MIN(stride - 1, 64));
        __builtin_prefetch((const char *)core + ZW_MIN(stride - 1, 128));
    }
}

/* Whether the entities or the events are too many to stay in the nearest cache. */
ZW_INLINE bool zw_worth_prefetching(const struct zw_engine *engine) {
    return engine->entities.bytes > 32768 || engine->queue.count > 4096;
}

/* Fetches the entities of events a little further on. `only` is as for zw_locate. */
ZW_INLINE void zw_prefetch_entities(struct zw_engine *engine, const struct zw_range *only) {
    const struct zw_entry *entry = NULL;
    for (size_t count = zw_queue_burst(&engine->queue, &entry); count > 0; count--, entry++) {
        struct zw_core *core;
        const struct zw_range *range = zw_locate(engine, only, entry->event->to, &core);
        zw_prefetch_core(core, range->stride);
    }
}

#endif
