/* The queue's late heap: events for times that the open bucket has already been sorted for. */
#include "runtime/engine/queue.h"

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
    struct zw_entry entry = {time, event}, *heap = queue->late.at;
    size_t at = queue->late.count++;
    /* A heap of one is as quick as any bucket, and no width helps a zero delay. */
    queue->misplaced += at > 0 && origin >> 32 == 0;
    for (; at > 0 && zw_entry_before(entry, heap[(at - 1) / 2]); at = (at - 1) / 2)
        heap[at] = heap[(at - 1) / 2];
    heap[at] = entry;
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
    size_t count = --queue->late.count, at = 0;
    for (size_t child = 1; child < count; at = child, child = 2 * at + 1) {
        child += child + 1 < count && zw_entry_before(heap[child + 1], heap[child]);
        if (!zw_entry_before(heap[child], heap[count]))
            break;
        heap[at] = heap[child];
    }
    heap[at] = heap[count];
}

void zw_queue_empty_late(struct zw_queue *queue, struct zw_bucket *into) {
    for (size_t i = 0; i < queue->late.count; i++) {
        zw_bucket_add(&queue->chunks, into, queue->late.at[i].event);
        recycle_late(queue, queue->late.at[i].event);
    }
    queue->late.count = 0;
}
