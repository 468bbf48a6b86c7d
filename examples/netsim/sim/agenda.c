#include "agenda.h"

#include <stdlib.h>
#include <string.h>

typedef unsigned __int128 key;

enum { MANY_LANES = 512 }; /* their packets then outgrow the nearest cache */

/* A ring whose capacity is 0 or a power of two. */
struct lane {
    struct event *events;
    uint32_t first, count, capacity;
};

#define NO_KEY ((key)NEVER << 64)

void agenda_init(struct agenda *agenda, uint32_t lanes) {
    *agenda = (struct agenda){.lanes = allocate(lanes, sizeof *agenda->lanes),
                              .tree = allocate(2 * (size_t)lanes + 2, sizeof *agenda->tree),
                              .lane_count = lanes};
    for (size_t node = 0; node < 2 * (size_t)lanes + 2; node++)
        agenda->tree[node] = NO_KEY;
}

void agenda_free(struct agenda *agenda) {
    while (agenda_next(agenda) != NEVER)
        packet_free(agenda_take(agenda)->packet);
    for (uint32_t i = 0; i < agenda->lane_count; i++)
        free(agenda->lanes[i].events);
    free(agenda->lanes);
    free(agenda->tree);
}

static key key_of(sim_time time, uint32_t lane) {
    return (key)(uint64_t)time << 64 | lane;
}

/* The path to the root is known beforehand, so its loads overlap, and no branch depends on a key.
 */
static void set_head(struct agenda *agenda, uint32_t lane, key head) {
    key *tree = agenda->tree;
    size_t node = (size_t)agenda->lane_count + lane;
    for (tree[node] = head; node > 1; node /= 2) {
        key rival = tree[node ^ 1];
        tree[node / 2] = head = rival < head ? rival : head;
    }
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
        set_head(agenda, number, key_of(time, number));
    return &lane->events[(lane->first + lane->count++) & (lane->capacity - 1)];
}

static void prefetch_packet(packet whole) {
    if (whole != NO_PACKET)
        __builtin_prefetch(packet_read(whole));
}

struct event *agenda_take(struct agenda *agenda) {
    uint32_t number = (uint32_t)agenda->tree[1];
    struct lane *lane = &agenda->lanes[number];
    struct event *event = &lane->events[lane->first];
    lane->first = (lane->first + 1) & (lane->capacity - 1);
    const struct event *next = --lane->count ? &lane->events[lane->first] : NULL;
    if (next && agenda->lane_count > MANY_LANES)
        prefetch_packet(next->packet);
    set_head(agenda, number, next ? key_of(next->time, number) : NO_KEY);
    return event;
}
