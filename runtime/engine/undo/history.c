/* Running an event so that it can be undone, and committing it. */
#include <stdlib.h>

#include "bptr/item.h"
#include "runtime/engine/entity/blocks.h"
#include "runtime/engine/output/ending.h"
#include "runtime/engine/output/tallies.h"
#include "runtime/engine/queue/budget.h"
#include "runtime/engine/undo/globals.h"
#include "runtime/engine/undo/guard.h"
#include "runtime/engine/undo/journal.h"
#include "runtime/engine/undo/rollback.h"

struct zw_history zw_history;

void zw_history_skip_commits(void) {
    zw_history.skips_commits = true;
}

void zw_history_open(size_t usual_bytes, bool checking) {
    size_t room = usual_bytes / 4 * 9 + 256;
    zw_budget_take(ZW_FOR_SAVING, room);
    zw_history.usual_room = room;
    zw_history.checking = checking;
    zw_history.log = zw_realloc(NULL, room, 1);
    /* Positions start above 0, which is an entity's last step before it has had any. */
    zw_history.base = zw_history.head = zw_history.tail = 8;
    zw_history.limit = 8 + room;
    /* The pages are taken now, so that memory use does not depend on how far LPs drift apart. */
    explicit_bzero(zw_history.log, room);
    zw_history.last_steps = zw_calloc(zw_entities.indices, sizeof *zw_history.last_steps);
}

void zw_history_close(void) {
    zw_journals_close();
    zw_budget_give(ZW_FOR_SAVING, zw_history.limit - zw_history.base);
    free(zw_history.log);
    free(zw_history.last_steps);
    free(zw_history.scratch.at);
}

/* Moves the uncommitted steps to the front of the log. */
static void compact(void) {
    if (zw_history.head < zw_history.tail)
        memmove(zw_history.log, zw_step_at(zw_history.head), zw_history.tail - zw_history.head);
    zw_history.limit += zw_history.head - zw_history.base;
    zw_history.base = zw_history.head;
}

/* At most half stays in use, so that moving the log costs no more than writing it. The throttle
 * keeps it to its first size, unless a single instant needs more. */
void zw_history_grow(size_t size) {
    compact();
    size_t needed = zw_history.tail - zw_history.head + size,
           room = zw_history.limit - zw_history.base;
    if (2 * needed > room) {
        zw_budget_take(ZW_FOR_SAVING, 3 * needed - room);
        zw_history.log = zw_realloc(zw_history.log, 3 * needed, 1);
        zw_history.limit = zw_history.base + 3 * needed;
    }
}

void zw_history_trim(void) {
    size_t room = zw_history.limit - zw_history.base,
           needed = ZW_MAX(zw_history.usual_room, 3 * zw_history_bytes());
    if (needed >= room)
        return;
    compact();
    zw_history.log = zw_realloc(zw_history.log, needed, 1);
    zw_history.limit = zw_history.base + needed;
    zw_budget_give(ZW_FOR_SAVING, room - needed);
}

static void save_blocks(uint32_t index) {
    for (struct zw_block *block = zw_first_block(index); block; block = block->next) {
        void **body = zw_log_effect(ZW_SAVED, sizeof *body + block->size);
        *body = block;
        memcpy(body + 1, block + 1, block->size);
    }
}

bool zw_speculate(const struct zw_packed *event, uint32_t index, bool certain) {
    const struct zw_range *range = zw_range_of(index);
    const zw_type *type = range->type;
    struct zw_core *core = zw_core_in(range, index);
    bool saves = !type->reverse && !zw_history.checking;
    bool heavy = saves && (zw_entity_bytes(range, index) > ZW_LIGHT_BYTES || zw_has_journal(index));
    struct zw_image *image = NULL;
    if (heavy && !zw_journal_prepare(index, &image)) {
        zw_begin_step(event, index, core, sizeof *core, ZW_STEP_SKIPPED);
        zw_end_step();
        return false;
    }
    unsigned flags = heavy ? ZW_STEP_JOURNALED | ZW_STEP_WORK
                     : type->commit || event->flags & ZW_EVENT_HANDLES ? ZW_STEP_WORK
                                                                       : 0;
    zw_budget_ration(zw_budget.ceiling); /* an image that was taken is no refusal of the event's */
    zw_set_mode(ZW_LOGGING);
    zw_begin_step(event, index, core, saves && !heavy ? range->stride : sizeof *core,
                  flags | (type->reverse ? ZW_STEP_REVERSIBLE : 0));
    if (image)
        zw_log_pointer(ZW_IMAGE, image);
    else if (saves && !heavy)
        save_blocks(index);
    zw_count_event();
    bool has_notes = type->reverse || type->commit;
    if (has_notes)
        zw_set_notes(NULL);
    zw_guard_expose(certain ? ZW_CERTAIN : type->reverse ? ZW_REVERSIBLE : ZW_UNDOABLE);
    zw_call(range->forward, core, event);
    zw_guard_expose(ZW_CERTAIN);
    if (has_notes)
        memcpy(zw_log_effect(ZW_NOTED, ZW_NOTES_SIZE), zw_running.notes, ZW_NOTES_SIZE);
    zw_end_step();
    zw_set_mode(0);
    zw_forget_payload();
    return !zw_budget.refused;
}

const struct zw_step *zw_step_cut_short(void) {
    zw_end_step();
    zw_set_mode(0);
    zw_forget_payload();
    return zw_step_at(zw_history.current);
}

void zw_step_forget(void) {
    zw_history.tail = zw_history.current;
    zw_history_trim();
}

/* A commit handler may change globals, so the watch on them stops for it. */
static void call_commit(const zw_type *type, const zw_event *event) {
    bool watching = zw_globals.watching;
    if (ZW_UNLIKELY(watching))
        zw_globals_pause();
    type->commit(&zw_running.self, event);
    if (ZW_UNLIKELY(watching && zw_globals.paused))
        zw_globals_resume(zw_status.now);
}

static void observe(const struct zw_packed *event, bool reverse) {
    uint32_t index = zw_index_of(event->to);
    const struct zw_range *range = zw_range_of(index);
    struct zw_core *core = zw_core_in(range, index),
                   spare = *core; /* so that a draw changes nothing */
    struct zw_entity outer = zw_swap_self((struct zw_entity){
        .event = event, .core = &spare, .mode = ZW_OBSERVING | (reverse ? 0 : ZW_COMMITTING)});
    zw_event view = zw_view_of(event);
    if (reverse)
        range->type->reverse(&zw_running.self, core + 1, &view);
    else if (!zw_history.skips_commits)
        call_commit(range->type, &view);
    zw_swap_self(outer);
}

void zw_step_observe(const struct zw_step *step, bool reverse) {
    zw_set_notes(zw_effect_body(zw_find_effect(step, ZW_NOTED, NULL)));
    observe(zw_step_event(step), reverse);
    if (reverse)
        zw_restore_timers(step);
}

void zw_run_and_commit(zw_entity *self, void *state, const zw_event *event) {
    const struct zw_range *range = zw_range_of(zw_running_index());
    zw_set_notes(NULL);
    range->forward(self, state, event);
    if (range->type->commit && !self->mode)
        observe(self->event, false);
}

void zw_step_retire(const struct zw_step *step) {
    ZW_EACH_EFFECT(effect, step) {
        if (effect->kind == ZW_RELEASED)
            zw_item_release(effect->value);
        else if (effect->kind == ZW_FREED)
            zw_block_destroy(effect->pointer);
        else if (effect->kind == ZW_IMAGE)
            zw_image_free(effect->pointer);
        else if (effect->kind == ZW_TALLIED)
            zw_tally_record(zw_effect_body(effect));
    }
    if (zw_step_event(step)->flags & ZW_EVENT_HANDLES)
        zw_item_release(zw_packed_payload(zw_step_event(step)));
}

static void commit(const struct zw_step *step) {
    uint32_t index = zw_index_of(zw_step_event(step)->to);
    if (zw_range_of(index)->type->commit && !zw_ending.failed &&
        zw_key_before(&zw_step_event(step)->key, &zw_ending.first_error))
        zw_step_observe(step, false);
    if (step->flags & ZW_STEP_JOURNALED)
        zw_journal_commit(index, step);
    else
        zw_step_retire(step);
}

void zw_commit_before(struct zw_key key) {
    /* A short history stays within the nearest cache. */
    if (zw_history.head - zw_history.base > 4096 + 4 * (zw_history.tail - zw_history.head))
        compact();
    while (zw_history.head < zw_history.tail) {
        const struct zw_step *step = zw_step_at(zw_history.head);
        if (!(step->flags & ZW_STEP_UNDONE)) {
            zw_time at = zw_step_event(step)->key.time;
            if (!zw_key_before(&zw_step_event(step)->key, &key))
                return;
            if (!(step->flags & ZW_STEP_SKIPPED))
                zw_note_commit_at(at);
            if (step->flags & ZW_STEP_WORK)
                commit(step);
        }
        zw_history.head += step->size;
    }
}
