/* SimpleSim on the handle API: a simulator with its own event loop, whose messages carry a handle
 * to their data in place of the data. model.h describes the model. */
#include <stdlib.h>
#include <string.h>
#include <zerowarp/lp.h>

#include "model.h"

/* These keep every sum of times within 64 bits. */
#define LONGEST_LOOKAHEAD (1000000 * ZW_SECOND)
#define LAST_END (ZW_NEVER - 4 * LONGEST_LOOKAHEAD)

/* What a message carries beside its handle. The message's own time is its arrival. */
struct header {
    zw_time due;
    uint64_t id;
};

static zw_bptr create_data(const struct model *model, const struct event *event) {
    zw_bptr item = zw_bptr_create(model->parameters.size, 0);
    if (model->parameters.touch)
        model_write(model, event, zw_bptr_data(item));
    return item;
}

static void send_message(zw_lp *lp, struct model *model, zw_time now, zw_time arrival) {
    uint32_t to;
    struct event event = model_message(model, now, &to);
    event.data = create_data(model, &event);
    if (to == model->rank) {
        queue_add(&model->queue, event);
        return;
    }
    struct header header = {event.time, event.id};
    zw_message message = {
        .time = arrival, .item = event.data, .data = &header, .size = sizeof header};
    zw_lp_send(lp, to, &message, ZW_FOREVER); /* the reference goes with it */
}

static void receive_messages(zw_lp *lp, struct model *model) {
    for (zw_message message; zw_lp_receive(lp, &message);) {
        struct header header;
        memcpy(&header, message.data, sizeof header);
        model_receive(model, (struct event){header.due, header.id, message.item}, message.time);
    }
}

static void run_window(zw_lp *lp, struct model *model, zw_time start) {
    struct event_list window = model_open_window(model, start);
    zw_time end = zw_lp_end(lp);
    for (size_t i = 0; i < window.count; i++) {
        const struct event *event = &window.at[i];
        if (event->time >= end) {
            queue_add(&model->queue, *event);
            continue;
        }
        if (model->parameters.touch && i + MODEL_PREFETCH_DISTANCE < window.count)
            model_prefetch(model, zw_bptr_data(event[MODEL_PREFETCH_DISTANCE].data));
        if (model->parameters.touch)
            model_read(model, zw_bptr_data(event->data));
        zw_bptr_release(event->data);
        for (unsigned left = model_run(model, event); left > 0; left--)
            send_message(lp, model, event->time, start + model->queue.width);
    }
}

static void simulate(zw_lp *lp, struct model *model) {
    zw_time horizon, next = queue_next_window(&model->queue);
    while (zw_lp_advance(lp, next, ZW_FOREVER, &horizon)) {
        receive_messages(lp, model);
        next = queue_next_window(&model->queue);
        if (next < horizon) {
            run_window(lp, model, next);
            /* Only a window that the end cut short still has events. */
            zw_time following = queue_next_window(&model->queue);
            next = following > next ? following : next + model->queue.width;
        }
    }
}

/* Takes the page faults of the preallocated items before the clock starts, as the baselines do. */
static void touch_heap(const struct model *model) {
    size_t count = model_most_messages(model);
    zw_bptr *items = resize_array(NULL, count, sizeof *items);
    for (size_t i = 0; i < count; i++)
        items[i] = create_data(model, &(struct event){0});
    while (count > 0)
        zw_bptr_release(items[--count]);
    free(items);
}

static void release_pending(struct queue *queue) {
    for (size_t window = 0; window < QUEUE_WINDOWS; window++)
        for (size_t i = 0; i < queue->windows[window].count; i++)
            zw_bptr_release(queue->windows[window].at[i].data);
    queue_free(queue);
}

int main(int argc, char **argv) {
    struct parameters parameters = model_defaults;
    const zw_option options[] = {
        {"size", ZW_OPTION_BYTES, &parameters.size, .help = "data in each message",
         .max = ZW_MAX_ITEM_SIZE},
        {"queue-limit", ZW_OPTION_COUNT, &parameters.queue_limit,
         .help = "queue length from which an event sends one message, not two", .min = 1,
         .max = 1e9},
        {"lookahead", ZW_OPTION_TIME, &parameters.lookahead,
         .help = "added to each delay of 1 to 5 s", .max = LONGEST_LOOKAHEAD},
        {"touch", ZW_OPTION_FLAG, &parameters.touch, .help = "write and read every byte"},
        {0}};
    zw_lp_config config = {.end = 25000 * ZW_SECOND, .seed = 1};
    zw_lp_parse(argc, argv, "LPs that send each other messages of one size, at random.", options,
                &config);

    struct model model;
    struct event first = model_init(&model, parameters, config.seed, zw_lp_rank(), zw_lp_count());
    const zw_heap_spec heaps[] = {{parameters.size, model_most_messages(&model)}, {0}};
    config.heaps = heaps;
    config.lookahead = model.queue.width;
    config.end = config.end < LAST_END ? config.end : LAST_END;
    zw_lp *lp = zw_lp_attach(&config);

    if (parameters.touch)
        touch_heap(&model);
    first.data = create_data(&model, &first);
    queue_add(&model.queue, first);
    simulate(lp, &model);
    release_pending(&model.queue);
    zw_lp_result result = {.committed_events = model.events, .digest = model.digest};
    return zw_lp_finish(lp, &result);
}
