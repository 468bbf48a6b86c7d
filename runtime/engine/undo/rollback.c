/* Undoing steps, and anti-messages.
 *
 * An anti-message waits in the queue just ahead of its event. When it comes up, the entity is
 * rolled back to it, which queues the event again if it has run, and the two then meet. So
 * cancelling never searches the queue and never recurses. Anti-messages travel the same way as
 * events, so one that is sent again cannot overtake its own cancellation.
 */
#include <stdlib.h>

#include "bptr/item.h"
#include "runtime/engine/entity/blocks.h"
#include "runtime/engine/entity/holdings.h"
#include "runtime/engine/entity/route.h"
#include "runtime/engine/entity/timers.h"
#include "runtime/engine/output/ending.h"
#include "runtime/engine/output/output.h"
#include "runtime/engine/undo/journal.h"
#include "runtime/engine/undo/rollback.h"

static void undo_effect(zw_id id, const struct zw_effect *effect) {
    struct zw_block *block = effect->pointer;
    switch (effect->kind) {
    case ZW_SENT:
        if (!zw_history.closing)
            zw_route_anti(zw_effect_body(effect));
        break;
    case ZW_CREATED:
    case ZW_RETAINED:
        zw_unhold(id, effect->value);
        zw_item_release(effect->value);
        break;
    case ZW_RELEASED:
        zw_hold(id, effect->value);
        break;
    case ZW_ALLOCATED:
        zw_block_unlink(block);
        zw_block_destroy(block);
        break;
    case ZW_FREED:
        zw_block_link(block);
        break;
    case ZW_SAVED:
        memcpy(block + 1, effect + 1, block->size);
        break;
    case ZW_ARMED:
        zw_timer_disarm(zw_timer_find(id, effect->value), id);
        break;
    case ZW_CANCELLED:
        zw_timer_arm(zw_effect_body(effect));
        break;
    case ZW_STOPPED:
        zw_stop_undo((zw_time)effect->value, !zw_history.closing);
        break;
    case ZW_PRINTED:
        zw_output_undo(effect->pointer);
        break;
    default:
        break;
    }
}

static void undo_effects(const struct zw_step *step) {
    zw_history.scratch.count = 0;
    ZW_EACH_EFFECT(effect, step)
        ZW_APPEND(zw_history.scratch, (uint64_t)((const char *)effect - (const char *)step));
    for (size_t i = zw_history.scratch.count; i-- > 0;)
        undo_effect(zw_step_event(step)->to,
                    (const struct zw_effect *)((const char *)step + zw_history.scratch.at[i]));
}

static bool lies_in_freed_block(const struct zw_step *step, const void *address) {
    ZW_EACH_EFFECT(effect, step) {
        const struct zw_block *block = effect->pointer;
        if (effect->kind == ZW_FREED && zw_block_contains(block, address))
            return true;
    }
    return false;
}

/* A zw_timer elsewhere, as on the stack, is no part of the entity. One that no longer holds what
 * the engine wrote has been restored by the reverse handler. */
void zw_restore_timers(const struct zw_step *step) {
    uint32_t index = zw_index_of(zw_step_event(step)->to);
    ZW_VECTOR(const struct zw_timer_write *) writes = {0};
    ZW_EACH_EFFECT(effect, step)
        if (effect->kind == ZW_TIMER_WRITTEN)
            ZW_APPEND(writes, zw_effect_body(effect));
    while (writes.count) {
        const struct zw_timer_write *write = writes.at[--writes.count];
        if ((zw_entity_contains(index, write->timer) || lies_in_freed_block(step, write->timer)) &&
            *write->timer == write->after)
            *write->timer = write->before;
    }
    free(writes.at);
}

void zw_roll_back(uint32_t index, const struct zw_key *key) {
    const struct zw_range *range = zw_range_of(index);
    struct zw_core *core = zw_core_in(range, index);
    const struct zw_step *unsaved = NULL; /* the oldest step undone, if its state was not saved */
    enum zw_activity before = zw_driver_activity(ZW_ROLLING_BACK);
    while (zw_history.last_steps[index] >= zw_history.head) {
        struct zw_step *step = zw_step_at(zw_history.last_steps[index]);
        const struct zw_packed *event = zw_step_event(step);
        if (zw_key_before(&event->key, key))
            break;
        if (!(step->flags & ZW_STEP_SKIPPED)) {
            if (unsaved)
                zw_journal_discard_image(index, unsaved);
            unsaved = step->flags & ZW_STEP_JOURNALED ? step : NULL;
            if (range->type->reverse)
                zw_step_observe(step, true);
            undo_effects(step);
            memcpy(core, zw_step_saved(step), step->saved);
            zw_history.undone++;
        }
        step->flags |= ZW_STEP_UNDONE;
        zw_history.last_steps[index] = step->previous;
        if (event->flags & ZW_EVENT_TIMER)
            zw_timer_arm(event);
        else
            zw_queue_push_copy(&zw_pending.queue, event);
    }
    if (unsaved)
        zw_journal_restore(index, unsaved);
    zw_driver_activity(before);
}

void zw_roll_back_all(zw_time from) {
    for (uint64_t at = zw_history.head; at < zw_history.tail; at += zw_step_at(at)->size) {
        const struct zw_step *step = zw_step_at(at);
        const struct zw_packed *event = zw_step_event(step);
        if (!(step->flags & ZW_STEP_UNDONE) && event->key.time >= from)
            zw_roll_back(zw_index_of(event->to), &event->key);
    }
}

void zw_roll_back_for_good(zw_time limit) {
    zw_history.closing = true;
    zw_roll_back_all(limit);
    zw_commit_before((struct zw_key){.time = ZW_NEVER});
}

/* Other versions of the same send, and their anti-messages, can share the key. They are set aside
 * until the one with the same contents turns up. */
void zw_annihilate(void) {
    struct zw_queue *queue = &zw_pending.queue;
    struct zw_event_copy anti;
    const struct zw_packed *event = zw_queue_peek(queue);
    memcpy(&anti, event, zw_packed_size(event));
    zw_queue_pop(queue, event);
    zw_discard(&anti.event);
    zw_roll_back(zw_index_of(anti.event.to), &anti.event.key);
    struct zw_key own = anti.event.key;
    own.serial++;
    struct zw_bytes aside = {0};
    for (;;) {
        event = zw_queue_peek(queue);
        if (!event || zw_key_before(&own, &event->key))
            zw_die("internal error: an anti-message for entity %u has no event", anti.event.to);
        zw_queue_pop(queue, event);
        if (!zw_is_anti(event) && zw_compare_contents(event, &anti.event) == 0)
            break;
        zw_bytes_append(&aside, event, zw_packed_size(event));
    }
    zw_discard(event);
    for (size_t at = 0; at < aside.count; at += zw_packed_size(event)) {
        event = (const struct zw_packed *)(aside.at + at);
        zw_queue_push_copy(queue, event);
    }
    free(aside.at);
}
