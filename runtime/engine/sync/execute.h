/* Running one event: the part that every scheduler has inline. */
#ifndef ZW_ENGINE_SYNC_EXECUTE_H
#define ZW_ENGINE_SYNC_EXECUTE_H

#include "bptr/item.h"
#include "runtime/engine/entity/blocks.h"
#include "runtime/engine/entity/timers.h"
#include "runtime/engine/sync/sync.h"

/* What a popped event stands for: itself, a timer that is due, or NULL. */
ZW_INLINE const struct zw_packed *zw_resolve(const struct zw_packed *event) {
    return ZW_UNLIKELY(event->flags & ZW_EVENT_TIMER) ? zw_timer_fire(event) : event;
}

/* Runs a resolved event for good. */
ZW_INLINE void zw_execute(const struct zw_packed *event, zw_handler *handler,
                          struct zw_core *core) {
    bool plain = !event->flags;
    zw_count_committed_event(event->key.time);
    zw_call(handler, core, event);
    if (ZW_UNLIKELY(!plain) && event->flags & ZW_EVENT_HANDLES) {
        if (!(zw_running.self.payload & ZW_PAYLOAD_MOVED))
            zw_item_release(zw_packed_payload(event));
        zw_forget_payload();
    }
}

/* Whether this LP has one range of ids in a row; if so, `only` is it, numbered by ids. */
ZW_INLINE bool zw_is_only_range(struct zw_range *only) {
    if (zw_entities.scattered || zw_entities.range_count != 1)
        return false;
    *only = *zw_entities.ranges;
    only->first = zw_entities.base;
    return true;
}

/* `only` is NULL, or this LP's one range, numbered by ids in place of indices. */
ZW_INLINE const struct zw_range *zw_locate(const struct zw_range *only, zw_id id,
                                           struct zw_core **core) {
    uint32_t index = only ? id : zw_index_of(id);
    const struct zw_range *range = only ? only : zw_range_of(index);
    *core = zw_core_in(range, index);
    return range;
}

ZW_INLINE void zw_prefetch_core(const struct zw_core *core, size_t stride) {
    __builtin_prefetch(core);
    if (stride <= sizeof *core)
        return;
    size_t last = stride <= 320 ? stride - 1 : 128;
    for (size_t at = 64; at < last; at += 64)
        __builtin_prefetch((const char *)core + at);
    __builtin_prefetch((const char *)core + last);
}

/* Whether the entities or the events are too many to stay in the nearest cache. */
ZW_INLINE bool zw_worth_prefetching(void) {
    return zw_entities.bytes > 32768 || zw_pending.queue.count > 4096;
}

/* The same for their timers and lists of blocks. */
void zw_prefetch_belongings(const struct zw_entry *entries, size_t count);

/* Fetches the entities of events a little further on. `only` is as for zw_locate. */
ZW_INLINE void zw_prefetch_entities(struct zw_queue *queue, const struct zw_range *only) {
    const struct zw_entry *entries = NULL;
    size_t count = zw_queue_burst(queue, &entries);
    if (ZW_LIKELY(!count))
        return;
    for (const struct zw_entry *entry = entries; entry < entries + count; entry++) {
        struct zw_core *core;
        const struct zw_range *range = zw_locate(only, entry->event->to, &core);
        zw_prefetch_core(core, range->stride);
    }
    if (zw_timers.firsts || zw_all_extras)
        zw_prefetch_belongings(entries, count);
}

#endif
