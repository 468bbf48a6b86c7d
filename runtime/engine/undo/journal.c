#include "runtime/engine/undo/journal.h"

#include <stdlib.h>

#include "base/machine.h"
#include "runtime/engine/entity/blocks.h"
#include "runtime/engine/queue/budget.h"
#include "runtime/engine/undo/replay.h"
#include "runtime/engine/undo/stand_ins.h"

struct zw_journal {
    struct zw_bytes kept; /* committed steps; the first has an image */
    uint64_t steps, interval;
    int64_t copy_time;
    uint64_t kept_weight;
    bool lost, replayed; /* since the last image */
};

struct zw_journals zw_journals;

static uint64_t entity_bytes(uint32_t index) {
    return zw_entity_bytes(zw_range_of(index), index);
}

bool zw_journal_image_due(uint32_t index) {
    const struct zw_journal *journal = zw_journals.by_index[index];
    return journal->lost || journal->steps >= journal->interval;
}

void zw_journal_discard_image(uint32_t index, const struct zw_step *step) {
    const struct zw_effect *image = zw_find_effect(step, ZW_IMAGE, NULL);
    if (image) {
        zw_image_free(image->pointer);
        zw_journals.by_index[index]->lost = true;
    }
}

bool zw_journal_prepare(uint32_t index, struct zw_image **image) {
    if (!zw_journals.by_index)
        zw_journals.by_index = zw_calloc(zw_entities.indices, sizeof(struct zw_journal *));
    struct zw_journal *journal = zw_journals.by_index[index];
    if (!journal) {
        journal = zw_journals.by_index[index] = zw_calloc(1, sizeof *journal);
        journal->lost = true;
        journal->interval = 4 + entity_bytes(index) / 4096;
        zw_journals.count++;
    }
    /* Without memory for an image that is merely due, the last one serves for longer. */
    if (zw_journal_image_due(index) && zw_budget_has_room(entity_bytes(index))) {
        if (!journal->lost && !journal->replayed)
            journal->interval *= 2;
        int64_t start = zw_clock();
        *image = zw_image_take(index);
        journal->copy_time = zw_clock() - start;
        journal->steps = 0;
        journal->lost = journal->replayed = false;
    }
    journal->steps++;
    return !journal->lost;
}

#define EACH_KEPT(step, journal)                                                                   \
    for (const struct zw_step *(step) = (void *)(journal)->kept.at;                                \
         (journal)->kept.count &&                                                                  \
         (const unsigned char *)(step) < (journal)->kept.at + (journal)->kept.count;               \
         (step) = (const void *)((const char *)(step) + (step)->size))

static void retire_kept(struct zw_journal *journal) {
    EACH_KEPT(step, journal)
        zw_step_retire(step);
    zw_budget_give(ZW_FOR_SAVING, journal->kept.count);
    journal->kept.count = journal->kept_weight = 0;
}

/* The memory that keeping a step ties up. */
static uint64_t weight_of(const struct zw_step *step) {
    zw_bptr payload = zw_packed_payload(zw_step_event(step));
    uint64_t weight = step->size + (payload ? zw_heap_of(payload)->item_size : 0);
    ZW_EACH_EFFECT(effect, step) {
        if (effect->kind == ZW_RELEASED)
            weight += zw_heap_of(effect->value)->item_size;
        else if (effect->kind == ZW_FREED)
            weight += ((const struct zw_block *)effect->pointer)->size;
    }
    return weight;
}

void zw_journal_commit(uint32_t index, const struct zw_step *step) {
    struct zw_journal *journal = zw_journals.by_index[index];
    if (zw_find_effect(step, ZW_IMAGE, NULL))
        retire_kept(journal);
    zw_budget_take(ZW_FOR_SAVING, step->size);
    zw_bytes_append(&journal->kept, step, step->size);
    journal->kept_weight += weight_of(step);
    if (journal->kept_weight > entity_bytes(index)) {
        journal->kept_weight = 0;
        journal->interval = ZW_MAX(journal->steps, 1);
        journal->replayed = true;
    }
}

static void replay_step(const struct zw_step *step) {
    const struct zw_effect *image = zw_find_effect(step, ZW_IMAGE, NULL);
    if (image)
        zw_image_restore(image->pointer);
    zw_replay(&(struct zw_replay){.step = step});
    zw_set_stand_ins_aside();
}

static void restore(uint32_t index, const struct zw_step *step) {
    const struct zw_effect *own = zw_find_effect(step, ZW_IMAGE, NULL);
    if (own) {
        zw_image_restore(own->pointer);
        return;
    }
    struct zw_journal *journal = zw_journals.by_index[index];
    int64_t start = zw_clock();
    zw_drop_stand_ins();
    bool found = false;
    zw_history.scratch.count = 0;
    for (uint64_t at = step->previous; !found && at >= zw_history.head;) {
        const struct zw_step *earlier = zw_step_at(at);
        if (!(earlier->flags & ZW_STEP_SKIPPED))
            ZW_APPEND(zw_history.scratch, at);
        found = zw_find_effect(earlier, ZW_IMAGE, NULL);
        at = earlier->previous;
    }
    if (!found) {
        EACH_KEPT(kept, journal)
            replay_step(kept);
    }
    for (size_t i = zw_history.scratch.count; i-- > 0;)
        replay_step(zw_step_at(zw_history.scratch.at[i]));
    zw_replace_stand_ins(index);
    memcpy(zw_core_at(index), zw_step_saved(step), sizeof(struct zw_core));
    journal->replayed = true;
    if (zw_clock() - start > 2 * journal->copy_time)
        journal->interval = ZW_MAX(ZW_MIN(journal->interval, journal->steps) / 2, 1);
}

void zw_journal_restore(uint32_t index, const struct zw_step *step) {
    int64_t start = zw_clock();
    restore(index, step);
    zw_journal_discard_image(index, step);
    zw_journals.restore_ns += zw_clock() - start;
}

void zw_journal_drop(uint32_t index) {
    struct zw_journal *journal = zw_journals.by_index[index];
    if (!journal)
        return;
    retire_kept(journal);
    free(journal->kept.at);
    free(journal);
    zw_journals.by_index[index] = NULL;
    zw_journals.count--;
}

void zw_journals_drop_all(void) {
    for (uint32_t index = 0; zw_journals.count && index < zw_entities.indices; index++)
        zw_journal_drop(index);
}

void zw_journals_close(void) {
    zw_journals_drop_all();
    free(zw_journals.by_index);
}
