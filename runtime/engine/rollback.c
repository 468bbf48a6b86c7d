/* Undoing steps, and anti-messages.
 *
 * An anti-message waits in the queue just ahead of its event. When it comes up, the entity is
 * rolled back to it, which queues the event again if it has run, and the two then meet. So
 * cancelling never searches the queue and never recurses. Anti-messages travel the same way as
 * events, so one that is sent again cannot overtake its own cancellation.
 */
#include <stdlib.h>

#include "heap/machine.h"
#include "runtime/engine/engine.h"

static void undo_effect(struct zw_engine *engine, zw_id id, const struct zw_effect *effect) {
    struct zw_block *block = effect->pointer;
    switch (effect->kind) {
    case ZW_SENT:
        if (!engine->closing)
            zw_send_anti(engine, zw_effect_body(effect));
        break;
    case ZW_CREATED:
    case ZW_RETAINED:
        zw_unhold(engine, id, effect->value);
        zw_item_release(effect->value);
        break;
    case ZW_RELEASED:
        zw_hold(engine, id, effect->value);
        break;
    case ZW_ALLOCATED:
        zw_block_unlink(engine, block);
        zw_block_destroy(engine, block);
        break;
    case ZW_FREED:
        zw_block_link(engine, block);
        break;
    case ZW_SAVED:
        memcpy(block + 1, effect + 1, block->size);
        break;
    case ZW_ARMED:
        zw_table_take(&engine->timers, id, effect->value);
        break;
    case ZW_CANCELLED:
    case ZW_FIRED:
        zw_table_add(&engine->timers, id, effect->value, 1);
        break;
    case ZW_STOPPED:
        zw_broadcast_stop(engine, (zw_time)effect->value, false);
        break;
    case ZW_PRINTED:
        zw_output_undo(engine, effect->pointer);
        break;
    default:
        break;
    }
}

static void undo_effects(struct zw_engine *engine, const struct zw_step *step) {
    engine->scratch.count = 0;
    ZW_EACH_EFFECT(effect, step)
        ZW_APPEND(engine->scratch, (uint64_t)((const char *)effect - (const char *)step));
    for (size_t i = engine->scratch.count; i-- > 0;)
        undo_effect(engine, zw_step_event(step)->to,
                    (const struct zw_effect *)((const char *)step + engine->scratch.at[i]));
}

/* A zw_timer elsewhere, as on the stack, is no part of the entity. */
static bool lies_in_entity(const struct zw_engine *engine, uint32_t index, const void *address) {
    const struct zw_range *range = zw_range_of(&engine->entities, index);
    if ((uintptr_t)address - (uintptr_t)(zw_core_in(range, index) + 1) < range->type->state_size)
        return true;
    const struct zw_block *block = engine->extras ? engine->extras[index].blocks : NULL;
    while (block && (uintptr_t)address - (uintptr_t)(block + 1) >= block->size)
        block = block->next;
    return block != NULL;
}

static bool lies_in_freed_block(const struct zw_step *step, const void *address) {
    ZW_EACH_EFFECT(effect, step) {
        const struct zw_block *block = effect->pointer;
        if (effect->kind == ZW_FREED && (uintptr_t)address - (uintptr_t)(block + 1) < block->size)
            return true;
    }
    return false;
}

/* A timer that no longer holds what the engine wrote has been restored by the reverse handler. */
void zw_restore_timers(const struct zw_engine *engine, const struct zw_step *step) {
    uint32_t index = zw_index_of(&engine->entities, zw_step_event(step)->to);
    ZW_VECTOR(const struct zw_timer_write *) writes = {0};
    ZW_EACH_EFFECT(effect, step)
        if (effect->kind == ZW_TIMER_WRITTEN)
            ZW_APPEND(writes, zw_effect_body(effect));
    while (writes.count) {
        const struct zw_timer_write *write = writes.at[--writes.count];
        if ((lies_in_entity(engine, index, write->timer) ||
             lies_in_freed_block(step, write->timer)) &&
            *write->timer == write->after)
            *write->timer = write->before;
    }
    free(writes.at);
}

static void drop_checkpoint(struct zw_engine *engine, uint32_t index, const struct zw_step *step) {
    const struct zw_effect *checkpoint = zw_find_effect(step, ZW_CHECKPOINT, NULL);
    if (checkpoint) {
        zw_image_free(engine, checkpoint->pointer);
        zw_journal_checkpoint_lost(engine, index);
    }
}

void zw_roll_back(struct zw_engine *engine, uint32_t index, const struct zw_key *key) {
    const struct zw_range *range = zw_range_of(&engine->entities, index);
    struct zw_core *core = zw_core_in(range, index);
    const struct zw_step *unsaved = NULL; /* the oldest step undone, if its state was not saved */
    enum zw_activity before = zw_lp_switch(engine->lp, ZW_ROLLING_BACK);
    while (engine->last_steps[index] >= engine->history.head) {
        struct zw_step *step = zw_step_at(&engine->history, engine->last_steps[index]);
        const struct zw_packed *event = zw_step_event(step);
        if (zw_key_before(&event->key, key))
            break;
        if (!(step->flags & ZW_STEP_SKIPPED)) {
            if (unsaved)
                drop_checkpoint(engine, index, unsaved);
            unsaved = step->flags & ZW_STEP_JOURNALED ? step : NULL;
            if (range->type->reverse)
                zw_step_observe(engine, step, true);
            undo_effects(engine, step);
            memcpy(core, zw_step_saved(step), step->saved);
            engine->undone++;
        }
        step->flags |= ZW_STEP_UNDONE;
        engine->last_steps[index] = step->previous;
        engine->queued_timers += (event->flags & ZW_EVENT_TIMER) != 0;
        zw_queue_push_copy(&engine->queue, event);
    }
    if (unsaved) {
        int64_t start = zw_clock();
        zw_journal_restore(engine, index, unsaved);
        drop_checkpoint(engine, index, unsaved);
        zw_optimistic_repent(engine, start);
    }
    zw_lp_switch(engine->lp, before);
}

void zw_roll_back_all(struct zw_engine *engine, zw_time from) {
    const struct zw_history *history = &engine->history;
    for (uint64_t at = history->head; at < history->tail; at += zw_step_at(history, at)->size) {
        const struct zw_step *step = zw_step_at(history, at);
        const struct zw_packed *event = zw_step_event(step);
        if (!(step->flags & ZW_STEP_UNDONE) && event->key.time >= from)
            zw_roll_back(engine, zw_index_of(&engine->entities, event->to), &event->key);
    }
}

void zw_discard(struct zw_engine *engine, const struct zw_packed *event) {
    if (zw_is_anti(event)) {
        engine->queued_antis--;
        return;
    }
    engine->queued_timers -= (event->flags & ZW_EVENT_TIMER) != 0;
    if (event->flags & ZW_EVENT_HANDLES)
        zw_item_release(zw_packed_payload(event));
}

/* Other versions of the same send, and their anti-messages, can share the key. They are set aside
 * until the one with the same contents turns up. */
void zw_annihilate(struct zw_engine *engine) {
    struct zw_queue *queue = &engine->queue;
    struct zw_event_copy anti;
    const struct zw_packed *event = zw_queue_peek(queue);
    memcpy(&anti, event, zw_packed_size(event));
    zw_queue_pop(queue, event);
    zw_discard(engine, &anti.event);
    zw_roll_back(engine, zw_index_of(&engine->entities, anti.event.to), &anti.event.key);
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
    zw_discard(engine, event);
    for (size_t at = 0; at < aside.count; at += zw_packed_size(event)) {
        event = (const struct zw_packed *)(aside.at + at);
        zw_queue_push_copy(queue, event);
    }
    free(aside.at);
}
