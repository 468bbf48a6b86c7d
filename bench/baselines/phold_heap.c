/* PHOLD as a bare loop over a binary heap: no runtime, no total order, no digest of each event. */
#include <error.h>
#include <math.h>
#include <stdlib.h>

#include "baseline.h"

struct event {
    double time;
    uint32_t entity;
};

struct entity {
    uint64_t random, events;
};

/* In (0, 1], from the top of a 64-bit linear congruential generator with Knuth's constants. */
static double uniform(struct entity *entity) {
    entity->random = entity->random * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return (double)((int64_t)(entity->random >> 11) + 1) * 0x1p-53;
}

/* Puts `event` at `hole` or below it. */
static void sift_down(struct event *heap, size_t count, size_t hole, struct event event) {
    for (size_t child; (child = 2 * hole + 1) < count; hole = child) {
        child += heap[child + 1].time < heap[child].time; /* the heap ends with a sentinel */
        if (heap[child].time >= event.time)
            break;
        heap[hole] = heap[child];
    }
    heap[hole] = event;
}

int main(int argc, char **argv) {
    double entity_count = 8192, population = 1, remote = 0.25, lookahead = 0.1, mean = 1,
           end = 1000;
    const struct baseline_option options[] = {{"entities", &entity_count, .min = 1, .max = 1e9},
                                              {"population", &population, .min = 1, .max = 1e6},
                                              {"remote", &remote, .max = 1},
                                              {"lookahead", &lookahead, .max = 1e9},
                                              {"mean", &mean, .min = 1e-9, .max = 1e9},
                                              {"end", &end, .max = 1e9},
                                              {0}};
    baseline_parse(argc, argv, options);
    if (lookahead > mean)
        error(2, 0, "--lookahead must not be more than --mean");

    size_t ids = (size_t)entity_count, count = ids * (size_t)population;
    struct entity *entities = calloc(ids, sizeof *entities);
    struct event *heap = calloc(count + 1, sizeof *heap);
    if (!entities || !heap) {
        error(0, 0, "out of memory for %zu events", count);
        exit(1);
    }
    for (size_t id = 0; id < ids; id++)
        entities[id].random = (uint64_t)mrand48() << 32 ^ (uint64_t)mrand48();
    heap[count].time = INFINITY;
    for (size_t i = count; i-- > 0;) {
        double delay = lookahead - (mean - lookahead) * log(uniform(&entities[i % ids]));
        sift_down(heap, count, i, (struct event){delay, (uint32_t)(i % ids)});
    }

    double started = baseline_seconds();
    while (heap[0].time < end) {
        struct event event = heap[0];
        struct entity *entity = &entities[event.entity];
        entity->events++;
        if (uniform(entity) <= remote)
            event.entity = (uint32_t)((1 - uniform(entity)) * (double)ids);
        event.time += lookahead - (mean - lookahead) * log(uniform(entity));
        sift_down(heap, count, 0, event);
    }
    double run_seconds = baseline_seconds() - started;

    uint64_t events = 0, digest = 0;
    for (size_t id = 0; id < ids; id++) {
        events += entities[id].events;
        digest += entities[id].random;
    }
    free(entities);
    free(heap);
    return baseline_report(events, digest, run_seconds);
}
