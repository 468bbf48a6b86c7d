/* Sorting events by key, in time linear in their number. */
#ifndef ZW_ENGINE_QUEUE_SORT_H
#define ZW_ENGINE_QUEUE_SORT_H

#include "runtime/engine/queue/event.h"

struct zw_entry {
    zw_time time;
    struct zw_packed *event;
};

ZW_INLINE bool zw_entry_before(struct zw_entry a, struct zw_entry b) {
    if (ZW_LIKELY(a.time != b.time))
        return a.time < b.time;
    return zw_key_before(&a.event->key, &b.event->key);
}

/* From `from`, which it overwrites, into `to`. Times lie in [base, base + 2^width). */
void zw_sort_entries(struct zw_entry *to, struct zw_entry *from, size_t count, zw_time base,
                     unsigned width);

#endif
