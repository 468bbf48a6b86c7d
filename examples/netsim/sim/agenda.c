#include "agenda.h"

#include <stdlib.h>
#include <string.h>

typedef unsigned __int128 key;

/* A ring whose capacity is 0 or a power of two. */
struct lane {
    struct event *events;
    uint32_t first, count, capacity;
};

void agenda_init(struct agenda *agenda, uint32_t lanes) {
    *agenda = (struct agenda){.lanes = allocate(lanes, sizeof *agenda->lanes),
                              .heap = allocate((size_t)lanes + 1, sizeof *agenda->heap),
                              .lane_count = lanes};
}

void agenda_free(struct agenda *agenda) {
    while (agenda->heap_count)
        packet_free(agenda_take(agenda)->packet);
    for (uint32_t i = 0; i < agenda->lane_count; i++)
        free(agenda->lanes[i].events);
    free(agenda->lanes);
    free(agenda->heap);
}

static key key_of(sim_time time, uint32_t lane) {
    return (key)(uint64_t)time << 64 | lane;
}

static void sift_up(key *heap, uint32_t hole, key moving) {
    for (; hole > 0 && moving < heap[(hole - 1) / 2]; hole = (hole - 1) / 2)
        heap[hole] = heap[(hole - 1) / 2];
    heap[hole] = moving;
}

/* The hole goes all the way down first: that takes no branch that depends on the keys. */
static void replace_top(key *heap, uint32_t count, key moving) {
    uint32_t hole = 0;
    heap[count] = ~(key)0;
    for (uint32_t child = 1; child < count; child = 2 * hole + 1) {
        child += heap[child + 1] < heap[child];
        heap[hole] = heap[child];
        hole = child;
    }
    sift_up(heap, hole, moving);
}

static void widen(struct lane *lane) {
    uint32_t before = lane->capacity;
    if (before > UINT32_MAX / 2)
        fail(EXIT_FAILURE, "more than %u packets are on one link; lower --rate", before);
    lane->capacity = before ? 2 * before : 2;
    lane->events = reallocate(lane->events, lane->capacity, sizeof *lane->events);
    memcpy(lane->events + before, lane->events, lane->first * sizeof *lane->events);
}

struct event *agenda_append(struct agenda *agenda, uint32_t number, sim_time time) {
    struct lane *lane = &agenda->lanes[number];
    if (lane->count == lane->capacity)
        widen(lane);
    if (lane->count == 0)
        sift_up(agenda->heap, agenda->heap_count++, key_of(time, number));
    return &lane->events[(lane->first + lane->count++) & (lane->capacity - 1)];
}

const struct event *agenda_take(struct agenda *agenda) {
    uint32_t number = (uint32_t)agenda->heap[0];
    struct lane *lane = &agenda->lanes[number];
    const struct event *event = &lane->events[lane->first];
    lane->first = (lane->first + 1) & (lane->capacity - 1);
    key moving = --lane->count ? key_of(lane->events[lane->first].time, number)
                               : agenda->heap[--agenda->heap_count];
    replace_top(agenda->heap, agenda->heap_count, moving);
    return event;
}
