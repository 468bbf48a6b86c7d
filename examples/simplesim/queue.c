#include "queue.h"

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Times are spread evenly, so with this many few events share a bin. */
enum { BINS_PER_EVENT = 4 };

void *resize_array(void *array, size_t count, size_t size) {
    array = reallocarray(array, count, size);
    if (!array) {
        fputs("simplesim: out of memory; lower --queue-limit or --size\n", stderr);
        exit(1);
    }
    return array;
}

void event_list_reserve(struct event_list *list, size_t count) {
    if (count <= list->capacity)
        return;
    list->capacity = count + count / 2;
    list->at = resize_array(list->at, list->capacity, sizeof *list->at);
}

size_t queue_size(const struct queue *queue) {
    size_t size = 0;
    for (size_t i = 0; i < QUEUE_WINDOWS; i++)
        size += queue->windows[i].count;
    return size;
}

int64_t queue_next_window(const struct queue *queue) {
    int64_t least = INT64_MAX;
    for (const struct event_list *list = queue->windows; list < queue->windows + QUEUE_WINDOWS;
         list++)
        if (list->count && list->at[0].time < least)
            least = list->at[0].time;
    return least == INT64_MAX ? least : least - least % queue->width;
}

static bool runs_before(const struct event *a, const struct event *b) {
    return a->time < b->time || (a->time == b->time && a->id < b->id);
}

static void insertion_sort(struct event *events, size_t count) {
    for (size_t i = 1; i < count; i++) {
        if (!runs_before(&events[i], &events[i - 1]))
            continue;
        struct event moving = events[i];
        size_t place = i;
        for (; place > 0 && runs_before(&moving, &events[place - 1]); place--)
            events[place] = events[place - 1];
        events[place] = moving;
    }
}

/* A counting sort by time into `queue->sorted`, which leaves only each bin's events unordered. */
static void sort_into_bins(struct queue *queue, const struct event *events, size_t count) {
    int64_t first = events[0].time, last = first;
    for (size_t i = 1; i < count; i++) {
        first = events[i].time < first ? events[i].time : first;
        last = events[i].time > last ? events[i].time : last;
    }
    unsigned shift = 0;
    while ((size_t)(last - first) >> shift >= BINS_PER_EVENT * count)
        shift++;
    size_t bins = ((size_t)(last - first) >> shift) + 1;
    if (bins > queue->starts_capacity) {
        queue->starts_capacity = 2 * bins;
        queue->starts = resize_array(queue->starts, 2 * bins, sizeof *queue->starts);
    }
    uint32_t *starts = memset(queue->starts, 0, bins * sizeof *starts);
    for (size_t i = 0; i < count; i++)
        starts[(events[i].time - first) >> shift]++;
    uint32_t before = 0;
    for (size_t bin = 0; bin < bins; bin++) {
        uint32_t here = starts[bin];
        starts[bin] = before;
        before += here;
    }
    struct event *sorted = queue->sorted.at;
    for (size_t i = 0; i < count; i++)
        sorted[starts[(events[i].time - first) >> shift]++] = events[i];
}

struct event_list queue_take_window(struct queue *queue, int64_t start) {
    struct event_list *list = &queue->windows[start / queue->width % QUEUE_WINDOWS];
    event_list_reserve(&queue->sorted, list->count);
    queue->sorted.count = list->count;
    if (list->count)
        sort_into_bins(queue, list->at, list->count);
    insertion_sort(queue->sorted.at, list->count);
    list->count = 0;
    return queue->sorted;
}

void queue_free(struct queue *queue) {
    for (size_t i = 0; i < QUEUE_WINDOWS; i++)
        free(queue->windows[i].at);
    free(queue->sorted.at);
    free(queue->starts);
}
