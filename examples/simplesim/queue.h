/* SimpleSim's event queue: an unsorted list for each window of time, sorted when it is reached.
 *
 * A window is no longer than the least delay, so nothing is added to one that is running. Pending
 * events lie within QUEUE_WINDOWS of each other, so the lists form a ring.
 */
#ifndef SIMPLESIM_QUEUE_H
#define SIMPLESIM_QUEUE_H

#include <stddef.h>
#include <stdint.h>

enum { QUEUE_WINDOWS = 8 };

struct event {
    int64_t time;
    uint64_t id;   /* unique; it breaks ties */
    uint64_t data; /* names the message's bytes, in the transport's own way */
};

struct event_list {
    struct event *at;
    size_t count, capacity;
};

struct queue {
    int64_t width; /* of a window */
    struct event_list windows[QUEUE_WINDOWS];
    struct event_list sorted;
    uint32_t *starts; /* of the sort's bins */
    size_t starts_capacity;
};

/* Like realloc, but exits when memory has run out. */
void *resize_array(void *array, size_t count, size_t size);

void event_list_reserve(struct event_list *list, size_t count);

static inline void queue_add(struct queue *queue, struct event event) {
    struct event_list *list =
        &queue->windows[(uint64_t)event.time / (uint64_t)queue->width % QUEUE_WINDOWS];
    if (list->count == list->capacity)
        event_list_reserve(list, list->count + 1);
    list->at[list->count++] = event;
}

size_t queue_size(const struct queue *queue);

/* The start of the first window that has an event, or INT64_MAX. */
int64_t queue_next_window(const struct queue *queue);

/* Removes the events of the window at `start`. They are in order, and valid until the next call. */
struct event_list queue_take_window(struct queue *queue, int64_t start);

void queue_free(struct queue *queue);

#endif
