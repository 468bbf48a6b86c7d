#include "runtime/engine/queue/pending.h"

#include <stdlib.h>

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

static bool set_aside(void *aside, const struct zw_packed *event) {
    zw_bytes_append(aside, event, zw_packed_size(event));
    return false;
}

/* A few events may need a chunk each. */
void zw_pending_trim(void) {
    struct zw_queue *queue = &zw_pending.queue;
    if (queue->chunks.bytes < ZW_MAX(zw_budget.limit / 16, 2 * queue->count * ZW_CHUNK))
        return;
    struct zw_bytes aside = {0};
    zw_queue_filter(queue, set_aside, &aside);
    zw_budget_give(ZW_FOR_EVENTS, 2 * queue->run_room * sizeof *queue->run);
    zw_queue_destroy(queue);
    zw_queue_init(queue);
    for (size_t at = 0; at < aside.count;) {
        const struct zw_packed *event = (const struct zw_packed *)(aside.at + at);
        zw_queue_push_copy(queue, event);
        at += zw_packed_size(event);
    }
    free(aside.at);
}

void zw_pending_close(void) {
    if (zw_pending.queue.count)
        zw_queue_filter(&zw_pending.queue, discard, NULL);
    zw_queue_destroy(&zw_pending.queue);
}
