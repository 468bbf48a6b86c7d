#include "model.h"

#include <math.h>
#include <string.h>

const struct parameters model_defaults = {
    .size = 500, .queue_limit = 5000, .lookahead = 5 * MODEL_SECOND};

struct event model_init(struct model *model, struct parameters parameters, uint64_t seed,
                        uint32_t rank, uint32_t lps) {
    *model = (struct model){.parameters = parameters,
                            .rank = rank,
                            .lps = lps,
                            .random = model_mix(model_mix(seed) + rank),
                            .next_id = (uint64_t)rank + lps,
                            .queue.width = parameters.lookahead + MODEL_LEAST_DELAY};
    uint64_t bits = model_random(model);
    return (struct event){.time = (int64_t)model_pick(&bits, MODEL_MOST_DELAY), .id = rank};
}

uint64_t model_most_messages(const struct model *model) {
    double limit = (double)model->parameters.queue_limit;
    double remote = 1 - 1.0 / model->lps;
    /* Queues grow until even a chance dip leaves none below the limit. */
    double pending = limit + 8 * remote * sqrt(limit);
    /* An LP may send a whole window's messages before any other releases one. */
    double width = (double)model->queue.width;
    double windows_pending = 1 + (double)(MODEL_MOST_DELAY - MODEL_LEAST_DELAY) / 2 / width;
    double in_window = pending / windows_pending;
    /* Releases come back in batches, of a few hundred messages or a few megabytes. */
    double returning = fmin(512, 8e6 / (double)(model->parameters.size + 1));
    return (uint64_t)ceil(pending + remote * (in_window + 8 * sqrt(in_window) + 2 * returning));
}

struct event_list model_open_window(struct model *model, int64_t start) {
    model->length = queue_size(&model->queue) - model_received_after(model, start);
    return queue_take_window(&model->queue, start);
}

void model_write(const struct model *model, const struct event *event, void *data) {
    memset(data, (unsigned char)model_mix(event->id), model->parameters.size);
}

void model_read(struct model *model, const void *data) {
    const unsigned char *bytes = data;
    size_t size = model->parameters.size, words = size / sizeof(uint64_t);
    uint64_t sum = 0;
    for (size_t i = 0; i < words; i++) {
        uint64_t word;
        memcpy(&word, bytes + i * sizeof word, sizeof word);
        sum += word;
    }
    for (size_t i = words * sizeof(uint64_t); i < size; i++)
        sum += bytes[i];
    model->digest += sum;
}
