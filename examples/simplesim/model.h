/* SimpleSim, from Riley's report on multi-core communications for PDES, without its transport.
 *
 * Each LP starts with one event. An event sends a message to a random LP, due 1 to 5 s plus the
 * lookahead later, and a second one if its LP's queue is shorter than the limit.
 *
 * The real length of the queue depends on how fast other LPs run. So time is cut into windows of
 * the least delay, and a message counts from the start of the window after the one in which it was
 * sent: its `arrival`. Within a window, the length is that at its start plus the second messages
 * sent since. On one LP this is exactly the real length.
 */
#ifndef SIMPLESIM_MODEL_H
#define SIMPLESIM_MODEL_H

#include <stdbool.h>

#include "queue.h"

#define MODEL_SECOND INT64_C(1000000000)
#define MODEL_LEAST_DELAY MODEL_SECOND /* beyond the lookahead */
#define MODEL_MOST_DELAY (5 * MODEL_SECOND)

struct parameters {
    uint64_t size; /* of each message's data */
    uint64_t queue_limit;
    int64_t lookahead;
    bool touch;
};

extern const struct parameters model_defaults;

/* One LP. */
struct model {
    struct parameters parameters;
    uint32_t rank, lps;
    uint64_t random, next_id;
    uint64_t events, digest;
    struct queue queue;
    uint64_t length;        /* of the queue, as the model sees it */
    int64_t latest_arrival; /* of any message received */
    uint64_t latest_count;  /* of messages with that arrival */
};

/* Returns the LP's first event, for the caller to give data to and add to the queue. */
struct event model_init(struct model *model, struct parameters parameters, uint64_t seed,
                        uint32_t rank, uint32_t lps);

/* The most messages of one LP's making that are likely to exist at once. */
uint64_t model_most_messages(const struct model *model);

/* Takes the events of the window at `start`, once every message that arrives by then is in. */
struct event_list model_open_window(struct model *model, int64_t start);

/* With --touch: these write, and read into the digest, every byte of a message's data. */
void model_write(const struct model *model, const struct event *event, void *data);
void model_read(struct model *model, const void *data);

/* With --touch, data is asked for this many events before it is read. */
#define MODEL_PREFETCH_DISTANCE 4

/* The processor finds the rest of a long message by itself. */
static inline void model_prefetch(const struct model *model, const void *data) {
    for (size_t at = 0; at < model->parameters.size && at < 1024; at += 64)
        __builtin_prefetch((const char *)data + at);
}

/* The output function of SplitMix64 (Steele, Lea and Flood, 2014). */
static inline uint64_t model_mix(uint64_t bits) {
    bits = (bits ^ bits >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    bits = (bits ^ bits >> 27) * UINT64_C(0x94d049bb133111eb);
    return bits ^ bits >> 31;
}

static inline uint64_t model_random(struct model *model) {
    return model_mix(model->random += UINT64_C(0x9e3779b97f4a7c15));
}

/* Takes a number below `bound` out of `*bits`, and leaves what it did not use. */
static inline uint64_t model_pick(uint64_t *bits, uint64_t bound) {
    __uint128_t product = (__uint128_t)*bits * bound;
    *bits = (uint64_t)product;
    return (uint64_t)(product >> 64);
}

/* Schedules a message from another LP. */
static inline void model_receive(struct model *model, struct event event, int64_t arrival) {
    if (arrival > model->latest_arrival) {
        model->latest_arrival = arrival;
        model->latest_count = 0;
    }
    model->latest_count += arrival == model->latest_arrival;
    queue_add(&model->queue, event);
}

/* Messages received that arrive after `time`. No LP runs more than one window ahead of this one,
 * so they all have the latest arrival. */
static inline uint64_t model_received_after(const struct model *model, int64_t time) {
    return model->latest_arrival > time ? model->latest_count : 0;
}

/* Runs an event, and returns how many messages it sends. */
static inline unsigned model_run(struct model *model, const struct event *event) {
    model->events++;
    model->digest = model_mix(model->digest + (uint64_t)event->time) ^ event->id;
    if (model->length >= model->parameters.queue_limit)
        return 1;
    model->length++;
    return 2;
}

/* The next message sent at `now`, without its data. */
static inline struct event model_message(struct model *model, int64_t now, uint32_t *to) {
    uint64_t bits = model_random(model);
    *to = (uint32_t)model_pick(&bits, model->lps);
    int64_t extra = (int64_t)model_pick(&bits, MODEL_MOST_DELAY - MODEL_LEAST_DELAY);
    struct event event = {now + model->queue.width + extra, model->next_id, 0};
    model->next_id += model->lps;
    return event;
}

#endif
