/* The queue's late heap: events for times that the open bucket has already been sorted for. */
#include "base/min_heap.h"
#include "runtime/engine/queue/queue.h"

ZW_INLINE bool before(const void *first, const void *second) {
    return zw_entry_before(*(const struct zw_entry *)first, *(const struct zw_entry *)second);
}

static void recycle_late(struct zw_queue *queue, struct zw_packed *event) {
    void **list = &queue->free_late[zw_packed_size(event) / 8];
    memcpy(event, list, sizeof *list);
    *list = event;
}

struct zw_packed *zw_queue_push_late(struct zw_queue *queue, zw_time time, uint64_t origin,
                                     uint64_t serial, size_t size) {
    struct zw_packed *event = queue->free_late[size / 8];
    if (event)
        memcpy(&queue->free_late[size / 8], event, sizeof(void *));
    else
        event = zw_bucket_room(&queue->chunks, &queue->late_store, size);
    event->key = (struct zw_key){time, origin, serial};
    ZW_RESERVE(queue->late, queue->late.count + 1);
    struct zw_entry entry = {time, event};
    /* A heap of one is as quick as any bucket, and no width helps a zero delay. */
    queue->misplaced += queue->late.count > 0 && !(origin & queue->depth_bits);
    zw_min_heap_push(queue->late.at, queue->late.count++, &entry, sizeof entry, before);
    size_t allowed = queue->late_limit + (size_t)(queue->last - queue->run);
    queue->crowded |= queue->late.count > allowed || queue->misplaced > 4 * allowed;
    return event;
}

void zw_queue_pop_late(struct zw_queue *queue) {
    struct zw_entry *heap = queue->late.at;
    if (queue->spent)
        recycle_late(queue, queue->spent);
    queue->spent = heap[0].event;
    queue->served++;
    zw_min_heap_pop(heap, --queue->late.count, sizeof *heap, before);
}

void zw_queue_empty_late(struct zw_queue *queue, struct zw_bucket *into) {
    for (size_t i = 0; i < queue->late.count; i++) {
        zw_bucket_add(&queue->chunks, into, queue->late.at[i].event);
        recycle_late(queue, queue->late.at[i].event);
    }
    queue->late.count = 0;
}
