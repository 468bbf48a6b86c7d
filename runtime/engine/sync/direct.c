/* Running events that can never be undone, with nothing saved. */
#include "runtime/engine/sync/execute.h"

ZW_INLINE size_t run_events(size_t most, const struct zw_range *only, bool prefetch) {
    struct zw_queue *queue = &zw_pending.queue;
    ZW_IN_REGISTER(queue);
    size_t left = most;
    for (; left > 0; left--) {
        const struct zw_packed *event = zw_queue_peek(queue);
        if (ZW_UNLIKELY(!event || event->key.time >= zw_ending.run_before))
            break;
        if (prefetch)
            zw_prefetch_entities(queue, only);
        zw_queue_pop(queue, event);
        if (!(event = zw_resolve(event)))
            continue;
        struct zw_core *core;
        const struct zw_range *range = zw_locate(only, event->to, &core);
        zw_execute(event, range->direct, core);
    }
    zw_leave_handlers();
    return most - left;
}

size_t zw_run_direct(zw_time limit, size_t most) {
    zw_run_no_further_than(limit);
    struct zw_range only;
    if (!zw_is_only_range(&only))
        return run_events(most, NULL, zw_worth_prefetching());
    return zw_worth_prefetching() ? run_events(most, &only, true) : run_events(most, &only, false);
}
