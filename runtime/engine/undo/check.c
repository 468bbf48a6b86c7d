#include <stdio.h>

#include "runtime/engine/entity/image.h"
#include "runtime/engine/entity/timers.h"
#include "runtime/engine/output/ending.h"
#include "runtime/engine/queue/pending.h"
#include "runtime/engine/undo/check.h"
#include "runtime/engine/undo/globals.h"
#include "runtime/engine/undo/replay.h"
#include "runtime/engine/undo/stand_ins.h"
#include "runtime/engine/undo/twins.h"

static const char impure[] =
    "a handler must not read the clock or uninitialised memory, and " ZW_OUTSIDE_ADVICE;

static _Noreturn void report(const struct zw_packed *event, const char *finding,
                             const char *advice) {
    char where[256];
    zw_swap_self((struct zw_entity){.event = event});
    zw_describe_running(where, sizeof where);
    if (zw_globals.watching)
        zw_globals_pause();
    const char *changes = advice == impure ? zw_globals.changes.text : "";
    zw_exit(ZW_EXIT_FAILURE, "--check: %s, event of kind %u from entity %u: %s%s%s; %s", where,
            event->kind, (zw_id)event->key.origin, finding,
            *changes ? "; handlers have changed " : "", changes, advice);
}

static void compare_bytes(const struct zw_packed *event, const unsigned char *now,
                          const unsigned char *expected, size_t size, const char *what,
                          bool reversed) {
    if (memcmp(now, expected, size) == 0)
        return;
    size_t at = 0;
    while (now[at] == expected[at])
        at++;
    char finding[256];
    snprintf(finding, sizeof finding, "byte %zu of %s is 0x%02x %s, but was 0x%02x %s", at, what,
             now[at], reversed ? "after the reverse handler" : "in the second run", expected[at],
             reversed ? "before the event" : "in the first");
    report(event, finding, reversed ? "the reverse handler must undo every write" : impure);
}

static void compare_image(const struct zw_packed *event, const struct zw_image *image,
                          bool reversed) {
    ZW_EACH_PART(part, image)
        compare_bytes(event, part->home, (const unsigned char *)(part + 1), part->size,
                      part == image->parts ? "the state" : "an allocated block", reversed);
}

static void compare_send(const struct zw_packed *second) {
    const struct zw_packed *cause = zw_running.self.event;
    const struct zw_effect *effect = zw_replay_next(ZW_SENT);
    if (!effect)
        report(cause, "the second run sends more events than the first", impure);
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
        report(cause, text, impure);
    }
    snprintf(text, sizeof text, "the data sent to entity %u", first->to);
    compare_bytes(cause, (const unsigned char *)(second + 1), (const unsigned char *)(first + 1),
                  first->size, text, false);
}

static void run_again(const struct zw_step *step, const struct zw_core *core) {
    const struct zw_packed *event = zw_step_event(step);
    struct zw_core first = *core;
    struct zw_replay replay = {.step = step, .on_send = compare_send};
    zw_replay(&replay);
    if (zw_find_effect(step, ZW_SENT, replay.cursors[ZW_SENT]))
        report(event, "the second run sends fewer events than the first", impure);
    for (const struct zw_stand_in *item = zw_stand_ins.active; item; item = item->next) {
        if (!zw_stands_for_an_item(item) || zw_header_of(item->handle)->size != item->view.size)
            report(event, "the second run allocates differently", impure);
        compare_bytes(event, item->bytes, zw_bytes_of(item->handle), item->view.size, "a new item",
                      false);
    }
    zw_replace_stand_ins(zw_index_of(event->to));
    if (memcmp(&first, core, sizeof first) != 0)
        report(event, "the second run draws or sends a different number of times", impure);
}

static void check_event(const struct zw_packed *event, uint32_t index) {
    const struct zw_range *range = zw_range_of(index);
    struct zw_image *before = zw_image_take(index);
    zw_speculate(event, index, true);
    const struct zw_step *step = zw_step_at(zw_history.current);
    struct zw_image *after = zw_image_take(index);
    if (range->type->reverse) {
        zw_step_observe(step, true);
        compare_image(event, before, true);
    }
    zw_image_restore(before);
    run_again(step, zw_core_in(range, index));
    compare_image(event, after, false);
    zw_image_free(after);
    zw_image_free(before);
    zw_commit_before((struct zw_key){.time = ZW_NEVER});
}

size_t zw_run_checked(zw_time limit, size_t most) {
    size_t count = 0;
    for (; count < most && zw_queue_time(&zw_pending.queue) < ZW_MIN(limit, zw_ending.stop_at);
         count++) {
        const struct zw_packed *event = zw_queue_peek(&zw_pending.queue);
        zw_queue_pop(&zw_pending.queue, event);
        if (event->flags & ZW_EVENT_TIMER && !(event = zw_timer_fire(event)))
            continue;
        check_event(event, zw_index_of(event->to));
        zw_twin_after_event(zw_running.events);
    }
    zw_leave_handlers();
    return count;
}
