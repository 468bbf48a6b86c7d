/* Running an event so that it can be undone, and committing it. */
#include <stdlib.h>

#include "runtime/engine/execute.h"

/* An entity up to this size, with its blocks, is saved whole at each event. */
enum { LIGHT_BYTES = 1024 };

void zw_history_open(struct zw_engine *engine) {
    size_t room = engine->throttle.most_log_bytes / 4 * 9 + 256;
    zw_budget_take(&engine->budget, ZW_FOR_SAVING, room);
    /* Positions start above 0, which is an entity's last step before it has had any. */
    engine->history = (struct zw_history){
        .log = zw_realloc(NULL, room, 1), .base = 8, .head = 8, .tail = 8, .limit = 8 + room};
    /* The pages are taken now, so that memory use does not depend on how far LPs drift apart. */
    explicit_bzero(engine->history.log, room);
    engine->last_steps = zw_calloc(engine->entities.count, sizeof *engine->last_steps);
}

void zw_history_close(struct zw_engine *engine) {
    for (uint32_t index = 0; engine->journals && index < engine->entities.count; index++)
        zw_journal_drop(engine, index);
    zw_budget_give(&engine->budget, ZW_FOR_SAVING, engine->history.limit - engine->history.base);
    free(engine->history.log);
    free(engine->last_steps);
    free(engine->scratch.at);
}

/* Moves the uncommitted steps to the front of the log. */
static void compact(struct zw_history *history) {
    if (history->head < history->tail)
        memmove(history->log, zw_step_at(history, history->head), history->tail - history->head);
    history->limit += history->head - history->base;
    history->base = history->head;
}

/* At most half stays in use, so that moving the log costs no more than writing it. The throttle
 * keeps it to its first size, unless a single instant needs more. */
void zw_history_grow(struct zw_engine *engine, size_t size) {
    struct zw_history *history = &engine->history;
    compact(history);
    size_t needed = history->tail - history->head + size, room = history->limit - history->base;
    if (2 * needed > room) {
        zw_budget_take(&engine->budget, ZW_FOR_SAVING, 3 * needed - room);
        history->log = zw_realloc(history->log, 3 * needed, 1);
        history->limit = history->base + 3 * needed;
    }
}

static void save_blocks(struct zw_engine *engine, const struct zw_extras *extras) {
    for (struct zw_block *block = extras->blocks; block; block = block->next) {
        void **body = zw_log_effect(engine, ZW_SAVED, sizeof *body + block->size);
        *body = block;
        memcpy(body + 1, block + 1, block->size);
    }
}

ZW_INLINE void begin_step(struct zw_engine *engine, const struct zw_packed *event, uint32_t index,
                          const struct zw_core *core, size_t saved, unsigned flags) {
    size_t size = zw_packed_size(event);
    struct zw_history *history = &engine->history;
    history->current = history->tail;
    struct zw_step *step = zw_history_extend(engine, sizeof *step + size + saved);
    step->previous = engine->last_steps[index];
    step->saved = (uint16_t)saved;
    step->flags = (uint16_t)flags;
    engine->last_steps[index] = history->current;
    zw_packed_copy(zw_step_event(step), event, size);
    struct zw_core *copy = (struct zw_core *)((char *)(step + 1) + size);
    *copy = *core;
    if (saved > sizeof *core)
        memcpy(copy + 1, core + 1, saved - sizeof *core);
}

ZW_INLINE void end_step(struct zw_engine *engine) {
    struct zw_history *history = &engine->history;
    if (ZW_UNLIKELY(history->tail - history->current > UINT32_MAX))
        zw_die("the effects of one event take more than 4 GiB to record");
    zw_step_at(history, history->current)->size = (uint32_t)(history->tail - history->current);
}

bool zw_speculate(struct zw_engine *engine, const struct zw_packed *event, uint32_t index,
                  bool certain) {
    const struct zw_range *range = zw_range_of(&engine->entities, index);
    const zw_type *type = range->type;
    struct zw_core *core = zw_core_in(range, index);
    const struct zw_extras *extras = engine->extras ? &engine->extras[index] : NULL;
    bool saves = !type->reverse && !engine->checking;
    bool heavy = saves && (range->stride + (extras ? extras->block_bytes : 0) > LIGHT_BYTES ||
                           (extras && extras->journal));
    bool timer = event->flags & ZW_EVENT_TIMER;
    bool cancelled = timer && !zw_table_get(&engine->timers, event->to, event->key.serial);
    struct zw_image *checkpoint = NULL;
    if (cancelled || (heavy && !zw_journal_prepare(engine, index, &checkpoint))) {
        engine->queued_timers -= timer;
        begin_step(engine, event, index, core, sizeof *core, ZW_STEP_SKIPPED);
        end_step(engine);
        return cancelled;
    }
    unsigned flags = heavy ? ZW_STEP_JOURNALED | ZW_STEP_WORK
                     : type->commit || event->flags & ZW_EVENT_HANDLES ? ZW_STEP_WORK
                                                                       : 0;
    engine->budget.refused = false;
    engine->self.mode = ZW_LOGGING;
    begin_step(engine, event, index, core, saves && !heavy ? range->stride : sizeof *core, flags);
    if (checkpoint)
        zw_log_pointer(engine, ZW_CHECKPOINT, checkpoint);
    else if (saves && !heavy && extras)
        save_blocks(engine, extras);
    if (timer && zw_timer_fires(engine, event))
        zw_log_value(engine, ZW_FIRED, event->key.serial);
    engine->events++;
    bool has_notes = type->reverse || type->commit;
    if (has_notes)
        memset(engine->notes, 0, sizeof engine->notes);
    engine->self.reversed = type->reverse;
    zw_guard_expose(certain ? ZW_CERTAIN : type->reverse ? ZW_REVERSIBLE : ZW_UNDOABLE);
    zw_call(engine, range->forward, core, event);
    zw_guard_expose(ZW_CERTAIN);
    if (has_notes)
        memcpy(zw_log_effect(engine, ZW_NOTED, sizeof engine->notes), engine->notes,
               sizeof engine->notes);
    end_step(engine);
    engine->self.mode = 0;
    return !engine->budget.refused;
}

const struct zw_step *zw_step_cut_short(struct zw_engine *engine) {
    end_step(engine);
    engine->self.mode = 0;
    return zw_step_at(&engine->history, engine->history.current);
}

void zw_step_observe(struct zw_engine *engine, const struct zw_step *step, bool reverse) {
    const struct zw_packed *event = zw_step_event(step);
    uint32_t index = zw_index_of(&engine->entities, event->to);
    const struct zw_range *range = zw_range_of(&engine->entities, index);
    memcpy(engine->notes, zw_effect_body(zw_find_effect(step, ZW_NOTED, NULL)),
           sizeof engine->notes);
    struct zw_core spare = *zw_core_in(range, index); /* so that a draw changes nothing */
    struct zw_entity outer = engine->self;
    engine->self = (struct zw_entity){.event = event, .core = &spare, .mode = ZW_OBSERVING};
    zw_event view = zw_view_of(event);
    if (reverse)
        range->type->reverse(&engine->self, zw_core_in(range, index) + 1, &view);
    else if (!engine->probing)
        zw_call_commit(engine, range->type, &view);
    engine->self = outer;
    if (reverse)
        zw_restore_timers(engine, step);
}

void zw_step_retire(struct zw_engine *engine, const struct zw_step *step) {
    ZW_EACH_EFFECT(effect, step) {
        if (effect->kind == ZW_RELEASED)
            zw_item_release(effect->value);
        else if (effect->kind == ZW_FREED)
            zw_block_destroy(engine, effect->pointer);
        else if (effect->kind == ZW_CHECKPOINT)
            zw_image_free(engine, effect->pointer);
    }
    if (zw_step_event(step)->flags & ZW_EVENT_HANDLES)
        zw_item_release(zw_packed_payload(zw_step_event(step)));
}

static void commit(struct zw_engine *engine, const struct zw_step *step) {
    uint32_t index = zw_index_of(&engine->entities, zw_step_event(step)->to);
    if (zw_range_of(&engine->entities, index)->type->commit && !engine->failed &&
        zw_key_before(&zw_step_event(step)->key, &engine->first_error))
        zw_step_observe(engine, step, false);
    if (step->flags & ZW_STEP_JOURNALED)
        zw_journal_commit(engine, index, step);
    else
        zw_step_retire(engine, step);
}

void zw_commit_before(struct zw_engine *engine, struct zw_key key) {
    struct zw_history *history = &engine->history;
    /* A short history stays within the nearest cache. */
    if (history->head - history->base > 4096 + 4 * (history->tail - history->head))
        compact(history);
    while (history->head < history->tail) {
        const struct zw_step *step = zw_step_at(history, history->head);
        if (!(step->flags & ZW_STEP_UNDONE)) {
            zw_time at = zw_step_event(step)->key.time;
            if (!zw_key_before(&zw_step_event(step)->key, &key))
                return;
            if (!(step->flags & ZW_STEP_SKIPPED))
                engine->last_time = ZW_MAX(engine->last_time, at);
            if (step->flags & ZW_STEP_WORK)
                commit(engine, step);
        }
        history->head += step->size;
    }
}
