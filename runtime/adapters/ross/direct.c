/* Running events that can never be undone, with nothing saved. */
#include "runtime/adapters/ross/events.h"

ZW_INLINE void run(tw_event *event, tw_lp *lp, bool plain) {
    const tw_lptype *type = lp->type;
    zw_ross_enter(event, lp, plain);
    zw_ross_call(type->event, event, lp);
    if (type->commit)
        zw_ross_call(type->commit, event, lp);
}

static __attribute__((noinline)) bool run_any(void) {
    tw_event *event = zw_ross_pop_due();
    if (!event)
        return false;
    run(event, event->dest_lp, false);
    zw_ross_free(event);
    return true;
}

ZW_INLINE size_t run_events(size_t most, bool prefetch) {
    struct zw_queue *queue = &zw_ross.queue;
    ZW_IN_REGISTER(queue);
    size_t left = most;
    for (; left > 0; left--) {
        if (ZW_UNLIKELY(zw_ross.chained.count)) {
            if (!run_any())
                break;
            continue;
        }
        const struct zw_packed *packed = zw_queue_peek(queue);
        if (ZW_UNLIKELY(!packed || packed->key.time >= zw_ross.run_before ||
                        packed->key.time > zw_bits_of(g_tw_ts_end)))
            break;
        if (prefetch)
            zw_ross_prefetch(queue);
        zw_queue_pop(queue, packed);
        tw_event *event = zw_ross_event_in(packed);
        run(event, zw_ross_lp_at(packed->to), true);
        zw_ross_give(&zw_ross.plain_pool, event);
    }
    return most - left;
}

size_t zw_ross_run_direct(size_t most) {
    size_t count = zw_ross_worth_prefetching() ? run_events(most, true) : run_events(most, false);
    zw_ross.ran += count;
    return count;
}
