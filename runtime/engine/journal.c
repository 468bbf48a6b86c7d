/* Saving an entity that is too large to copy at every event.
 *
 * Now and then a step carries a checkpoint, an image of the whole entity. To roll back, the engine
 * restores the last one and replays the events since. So committed steps are kept, in the entity's
 * journal, until a later checkpoint is committed.
 *
 * The interval sets itself. It doubles while no replay is needed, and halves when one takes longer
 * than a checkpoint did. It never lets the journal, with the payloads it keeps, outgrow the entity.
 */
#include <stdlib.h>

#include "heap/machine.h"
#include "runtime/engine/engine.h"

/* Among an entity's blocks, ever larger images would leave ever larger holes in malloc's arena. */
#define MAPPED_IMAGE ZW_HUGE_PAGE

struct zw_journal {
    struct zw_bytes kept; /* committed steps; the first has a checkpoint */
    uint64_t steps, interval;
    int64_t copy_time;
    uint64_t kept_weight;
    bool lost, replayed; /* since the last checkpoint */
};

static uint64_t entity_bytes(const struct zw_engine *engine, uint32_t index) {
    return zw_range_of(&engine->entities, index)->stride + engine->extras[index].block_bytes;
}

struct zw_image *zw_image_take(struct zw_engine *engine, uint32_t index) {
    const struct zw_range *range = zw_range_of(&engine->entities, index);
    const struct zw_extras *extras = zw_extras_of(engine, index);
    /* A block's header is larger than its entry here. */
    size_t size = sizeof(struct zw_image) + entity_bytes(engine, index), count = 1;
    zw_budget_take(&engine->budget, ZW_FOR_SAVING, size);
    struct zw_image *image = size < MAPPED_IMAGE ? zw_realloc(NULL, size, 1) : zw_map_private(size);
    image->parts[0] = (struct zw_image_part){zw_core_in(range, index) + 1, range->type->state_size};
    for (struct zw_block *block = extras->blocks; block; block = block->next)
        image->parts[count++] = (struct zw_image_part){block + 1, block->size};
    image->size = size;
    image->count = count;
    char *bytes = (char *)(image->parts + count);
    for (size_t i = 0; i < count; i++)
        bytes = mempcpy(bytes, image->parts[i].home, image->parts[i].size);
    return image;
}

void zw_image_restore(const struct zw_image *image) {
    const char *bytes = (const char *)(image->parts + image->count);
    for (size_t i = 0; i < image->count; bytes += image->parts[i++].size)
        memcpy(image->parts[i].home, bytes, image->parts[i].size);
}

void zw_image_free(struct zw_engine *engine, struct zw_image *image) {
    zw_budget_give(&engine->budget, ZW_FOR_SAVING, image->size);
    if (image->size < MAPPED_IMAGE)
        free(image);
    else
        zw_unmap_private(image, image->size);
}

bool zw_journal_checkpoint_due(const struct zw_engine *engine, uint32_t index) {
    const struct zw_journal *journal = engine->extras[index].journal;
    return journal->lost || journal->steps >= journal->interval;
}

void zw_journal_checkpoint_lost(struct zw_engine *engine, uint32_t index) {
    engine->extras[index].journal->lost = true;
}

bool zw_journal_prepare(struct zw_engine *engine, uint32_t index, struct zw_image **checkpoint) {
    struct zw_extras *extras = zw_extras_of(engine, index);
    if (!extras->journal) {
        extras->journal = zw_calloc(1, sizeof *extras->journal);
        extras->journal->lost = true;
        extras->journal->interval = 4 + entity_bytes(engine, index) / 4096;
        engine->journals++;
    }
    struct zw_journal *journal = extras->journal;
    /* Without memory for a checkpoint that is merely due, the last one serves for longer. */
    if (zw_journal_checkpoint_due(engine, index) &&
        zw_budget_has_room(&engine->budget, entity_bytes(engine, index))) {
        if (!journal->lost && !journal->replayed)
            journal->interval *= 2;
        int64_t start = zw_clock();
        *checkpoint = zw_image_take(engine, index);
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

static void retire_kept(struct zw_engine *engine, struct zw_journal *journal) {
    EACH_KEPT(step, journal)
        zw_step_retire(engine, step);
    zw_budget_give(&engine->budget, ZW_FOR_SAVING, journal->kept.count);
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

void zw_journal_commit(struct zw_engine *engine, uint32_t index, const struct zw_step *step) {
    struct zw_journal *journal = engine->extras[index].journal;
    if (zw_find_effect(step, ZW_CHECKPOINT, NULL))
        retire_kept(engine, journal);
    zw_budget_take(&engine->budget, ZW_FOR_SAVING, step->size);
    zw_bytes_append(&journal->kept, step, step->size);
    journal->kept_weight += weight_of(step);
    if (journal->kept_weight > entity_bytes(engine, index)) {
        journal->kept_weight = 0;
        journal->interval = ZW_MAX(journal->steps, 1);
        journal->replayed = true;
    }
}

/* Moves the step's stand-ins to `aside`: handles no longer lead to them, but addresses still do. */
static void replay_step(struct zw_engine *engine, const struct zw_step *step,
                        struct zw_stand_in **aside) {
    const struct zw_effect *checkpoint = zw_find_effect(step, ZW_CHECKPOINT, NULL);
    if (checkpoint)
        zw_image_restore(checkpoint->pointer);
    zw_replay(engine, &(struct zw_replay){.step = step});
    for (struct zw_stand_in *item; (item = zw_holder->stand_ins); *aside = item) {
        zw_holder->stand_ins = item->next;
        item->next = *aside;
    }
}

void zw_journal_restore(struct zw_engine *engine, uint32_t index, const struct zw_step *step) {
    const struct zw_effect *own = zw_find_effect(step, ZW_CHECKPOINT, NULL);
    if (own) {
        zw_image_restore(own->pointer);
        return;
    }
    struct zw_journal *journal = engine->extras[index].journal;
    const struct zw_history *history = &engine->history;
    int64_t start = zw_clock();
    zw_drop_stand_ins();
    struct zw_stand_in *aside = NULL;
    bool found = false;
    engine->scratch.count = 0;
    for (uint64_t at = step->previous; !found && at >= history->head;) {
        const struct zw_step *earlier = zw_step_at(history, at);
        if (!(earlier->flags & ZW_STEP_SKIPPED))
            ZW_APPEND(engine->scratch, at);
        found = zw_find_effect(earlier, ZW_CHECKPOINT, NULL);
        at = earlier->previous;
    }
    if (!found) {
        EACH_KEPT(kept, journal)
            replay_step(engine, kept, &aside);
    }
    for (size_t i = engine->scratch.count; i-- > 0;)
        replay_step(engine, zw_step_at(history, engine->scratch.at[i]), &aside);
    zw_holder->stand_ins = aside;
    zw_replace_stand_ins(engine, index);
    memcpy(zw_core_in(zw_range_of(&engine->entities, index), index), zw_step_saved(step),
           sizeof(struct zw_core));
    journal->replayed = true;
    if (zw_clock() - start > 2 * journal->copy_time)
        journal->interval = ZW_MAX(ZW_MIN(journal->interval, journal->steps) / 2, 1);
}

void zw_journal_drop(struct zw_engine *engine, uint32_t index) {
    struct zw_journal *journal = engine->extras[index].journal;
    if (!journal)
        return;
    retire_kept(engine, journal);
    free(journal->kept.at);
    free(journal);
    engine->extras[index].journal = NULL;
    engine->journals--;
}
