#include "runtime/engine/queue/pending.h"

#include "bptr/item.h"

struct zw_pending zw_pending;

void zw_pending_open(void) {
    zw_queue_init(&zw_pending.queue);
}

void zw_discard(const struct zw_packed *event) {
    if (zw_is_anti(event))
        zw_pending.antis--;
    else if (event->flags & ZW_EVENT_TIMER)
        zw_pending.timers--;
    else if (event->flags & ZW_EVENT_HANDLES)
        zw_item_release(zw_packed_payload(event));
}

static bool discard(void *context, const struct zw_packed *event) {
    (void)context;
    zw_discard(event);
    return false;
}

void zw_pending_close(void) {
    if (zw_pending.queue.count)
        zw_queue_filter(&zw_pending.queue, discard, NULL);
    zw_queue_destroy(&zw_pending.queue);
}
