/* --check: each event runs forward, back, and forward again as a replay. Going back must restore
 * the state, and the replay must leave the same state and make the same sends. */
#include <stdio.h>

#include "runtime/engine/twins.h"

static const char impure[] =
    "a handler must not read the clock or uninitialised memory, and " ZW_OUTSIDE_ADVICE;

static _Noreturn void report(struct zw_engine *engine, const struct zw_packed *event,
                             const char *finding, const char *advice) {
    char where[256];
    engine->self.event = event;
    zw_describe_event(engine, where, sizeof where);
    if (zw_globals.watching)
        zw_globals_pause();
    const char *changes = advice == impure ? zw_globals.changes.text : "";
    zw_exit(ZW_EXIT_FAILURE, "--check: %s, event of kind %u from entity %u: %s%s%s; %s", where,
            event->kind, (zw_id)event->key.origin, finding,
            *changes ? "; handlers have changed " : "", changes, advice);
}

static void compare_bytes(struct zw_engine *engine, const struct zw_packed *event,
                          const unsigned char *now, const unsigned char *expected, size_t size,
                          const char *what, bool reversed) {
    if (memcmp(now, expected, size) == 0)
        return;
    size_t at = 0;
    while (now[at] == expected[at])
        at++;
    char finding[256];
    snprintf(finding, sizeof finding, "byte %zu of %s is 0x%02x %s, but was 0x%02x %s", at, what,
             now[at], reversed ? "after the reverse handler" : "in the second run", expected[at],
             reversed ? "before the event" : "in the first");
    report(engine, event, finding, reversed ? "the reverse handler must undo every write" : impure);
}

static void compare_image(struct zw_engine *engine, const struct zw_packed *event,
                          const struct zw_image *image, bool reversed) {
    const unsigned char *bytes = (const unsigned char *)(image->parts + image->count);
    for (size_t i = 0; i < image->count; bytes += image->parts[i++].size)
        compare_bytes(engine, event, image->parts[i].home, bytes, image->parts[i].size,
                      i ? "an allocated block" : "the state", reversed);
}

static void compare_send(struct zw_engine *engine, const struct zw_packed *second) {
    const struct zw_packed *cause = engine->self.event;
    const struct zw_effect *effect = zw_replay_next(engine, ZW_SENT);
    if (!effect)
        report(engine, cause, "the second run sends more events than the first", impure);
    const struct zw_packed *first = zw_effect_body(effect);
    const char *differs = first->to != second->to               ? "its destination"
                          : first->key.time != second->key.time ? "its delay"
                          : first->kind != second->kind         ? "its kind"
                          : first->size != second->size         ? "its size"
                          : zw_packed_payload(first) != zw_packed_payload(second) ? "its payload"
                                                                                  : NULL;
    char text[128];
    if (differs) {
        snprintf(text, sizeof text, "the send to entity %u differs in %s in the second run",
                 first->to, differs);
        report(engine, cause, text, impure);
    }
    snprintf(text, sizeof text, "the data sent to entity %u", first->to);
    compare_bytes(engine, cause, (const unsigned char *)(second + 1),
                  (const unsigned char *)(first + 1), first->size, text, false);
}

static void run_again(struct zw_engine *engine, const struct zw_step *step,
                      const struct zw_core *core) {
    const struct zw_packed *event = zw_step_event(step);
    struct zw_core first = *core;
    struct zw_replay replay = {.step = step, .on_send = compare_send};
    zw_replay(engine, &replay);
    if (zw_find_effect(step, ZW_SENT, replay.cursors[ZW_SENT]))
        report(engine, event, "the second run sends fewer events than the first", impure);
    for (const struct zw_stand_in *item = zw_holder->stand_ins; item; item = item->next) {
        if (zw_handle_heap(item->handle) % ZW_MAX_HEAPS == 0 ||
            zw_header_of(item->handle)->size != item->size)
            report(engine, event, "the second run allocates differently", impure);
        compare_bytes(engine, event, item->bytes, zw_bytes_of(item->handle), item->size,
                      "a new item", false);
    }
    zw_replace_stand_ins(engine, zw_index_of(&engine->entities, event->to));
    if (memcmp(&first, core, sizeof first) != 0)
        report(engine, event, "the second run draws or sends a different number of times", impure);
}

static void check_event(struct zw_engine *engine, const struct zw_packed *event, uint32_t index) {
    const struct zw_range *range = zw_range_of(&engine->entities, index);
    struct zw_image *before = zw_image_take(engine, index);
    zw_speculate(engine, event, index, true);
    const struct zw_step *step = zw_step_at(&engine->history, engine->history.current);
    if (!(step->flags & ZW_STEP_SKIPPED)) {
        struct zw_image *after = zw_image_take(engine, index);
        if (range->type->reverse) {
            zw_step_observe(engine, step, true);
            compare_image(engine, event, before, true);
        }
        zw_image_restore(before);
        run_again(engine, step, zw_core_in(range, index));
        compare_image(engine, event, after, false);
        zw_image_free(engine, after);
    }
    zw_image_free(engine, before);
    zw_commit_before(engine, (struct zw_key){.time = ZW_NEVER});
}

size_t zw_run_checked(struct zw_engine *engine, zw_time limit, size_t most) {
    size_t count = 0;
    for (; count < most && zw_queue_time(&engine->queue) < ZW_MIN(limit, engine->stop_at);
         count++) {
        const struct zw_packed *event = zw_queue_peek(&engine->queue);
        zw_queue_pop(&engine->queue, event);
        check_event(engine, event, zw_index_of(&engine->entities, event->to));
        if (engine->twin)
            zw_twin_after_event(engine->events);
    }
    engine->self.event = NULL;
    return count;
}
