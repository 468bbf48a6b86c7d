/* What the SimpleSim baselines share: the example's model and queue, and the loop over a window. */
#ifndef BENCH_SIMPLESIM_COMMON_H
#define BENCH_SIMPLESIM_COMMON_H

#include "baseline.h"
#include "simplesim/model.h"

struct settings {
    struct parameters parameters;
    int64_t end;
    uint64_t seed;
};

/* Takes simplesim's flags, and `extra` if it has a name. */
struct settings simplesim_parse(int argc, char **argv, struct baseline_option extra);

/* How a baseline holds and moves messages. */
struct transport {
    /* Room for a message's data, named as in `struct event`. */
    uint64_t (*create)(uint32_t to);
    void *(*bytes)(uint64_t data);
    void (*release)(uint64_t data);
    void (*send)(uint32_t to, struct event event, int64_t arrival); /* to another LP */
};

static inline void simplesim_start(struct model *model, struct event first,
                                   const struct transport *transport) {
    first.data = transport->create(model->rank);
    if (model->parameters.touch)
        model_write(model, &first, transport->bytes(first.data));
    queue_add(&model->queue, first);
}

/* Returns the earliest time that this LP knows of afterwards: in its queue, or in what it sent.
 * It is inlined so that a constant transport's calls are too. */
static inline __attribute__((always_inline)) int64_t
simplesim_run_window(struct model *model, int64_t start, int64_t end,
                     const struct transport *transport) {
    struct event_list window = model_open_window(model, start);
    int64_t earliest = INT64_MAX;
    for (size_t i = 0; i < window.count && window.at[i].time < end; i++) {
        const struct event *event = &window.at[i];
        if (model->parameters.touch && i + MODEL_PREFETCH_DISTANCE < window.count)
            model_prefetch(model, transport->bytes(event[MODEL_PREFETCH_DISTANCE].data));
        if (model->parameters.touch)
            model_read(model, transport->bytes(event->data));
        transport->release(event->data);
        for (unsigned left = model_run(model, event); left > 0; left--) {
            uint32_t to;
            struct event message = model_message(model, event->time, &to);
            message.data = transport->create(to);
            if (model->parameters.touch)
                model_write(model, &message, transport->bytes(message.data));
            earliest = message.time < earliest ? message.time : earliest;
            if (to == model->rank)
                queue_add(&model->queue, message);
            else
                transport->send(to, message, start + model->queue.width);
        }
    }
    int64_t queued = queue_next_window(&model->queue);
    return queued < earliest ? queued : earliest;
}

#endif
