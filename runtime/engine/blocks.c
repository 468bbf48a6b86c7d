/* The allocator for entity state. Each entity's blocks are on a list, so that the engine can save,
 * restore and free them. */
#include <stdlib.h>

#include "runtime/engine/engine.h"

#define BLOCK_MAGIC 0x7a77626bU

struct zw_extras *zw_extras_of(struct zw_engine *engine, uint32_t index) {
    if (ZW_UNLIKELY(!engine->extras))
        engine->extras = zw_calloc(engine->entities.count, sizeof *engine->extras);
    return &engine->extras[index];
}

void zw_block_link(struct zw_engine *engine, struct zw_block *block) {
    struct zw_extras *extras = zw_extras_of(engine, block->owner);
    block->next = extras->blocks;
    block->link = &extras->blocks;
    if (block->next)
        block->next->link = &block->next;
    extras->blocks = block;
    extras->block_bytes += sizeof *block + block->size;
}

void zw_block_unlink(struct zw_engine *engine, struct zw_block *block) {
    *block->link = block->next;
    if (block->next)
        block->next->link = block->link;
    block->link = NULL;
    engine->extras[block->owner].block_bytes -= sizeof *block + block->size;
}

void zw_block_destroy(struct zw_engine *engine, struct zw_block *block) {
    zw_budget_give(&engine->budget, ZW_FOR_BLOCKS, sizeof *block + block->size);
    *(volatile uint32_t *)&block->magic = 0;
    free(block);
}

/* Memory for a handler whose writes go nowhere. It lasts as long as a stand-in does. */
static void *scratch_block(size_t size) {
    return zw_add_stand_in(zw_the_engine, sizeof(struct zw_block) + size)->bytes +
           sizeof(struct zw_block);
}

void *zw_alloc(zw_entity *self, size_t size) {
    struct zw_engine *engine = zw_engine_of(self);
    self->used |= ZW_USED_BLOCKS;
    size = zw_round_up(ZW_MIN(size, SIZE_MAX / 2), 8);
    ZW_SHIELDED;
    if (!zw_takes_effect(engine, __func__)) {
        const struct zw_effect *effect = zw_replay_next(engine, ZW_ALLOCATED);
        struct zw_block *block = effect ? effect->pointer : NULL;
        return block && block->size == size ? memset(block + 1, 0, size) : scratch_block(size);
    }
    if (!(self->mode & ZW_LOGGING) || engine->checking) {
        zw_budget_take(&engine->budget, ZW_FOR_BLOCKS, sizeof(struct zw_block) + size);
    } else if (!zw_budget_try(&engine->budget, ZW_FOR_BLOCKS, sizeof(struct zw_block) + size)) {
        engine->budget.refused = true;
        self->mode |= ZW_ABANDONED;
        return scratch_block(size);
    }
    struct zw_block *block = zw_calloc(1, sizeof *block + size);
    *block =
        (struct zw_block){.size = size, .owner = zw_current_index(engine), .magic = BLOCK_MAGIC};
    zw_block_link(engine, block);
    zw_log_pointer(engine, ZW_ALLOCATED, block);
    return block + 1;
}

void zw_free(zw_entity *self, void *memory) {
    struct zw_engine *engine = zw_engine_of(self);
    self->used |= ZW_USED_BLOCKS;
    if (!zw_takes_effect(engine, __func__) || !memory)
        return;
    struct zw_block *block = (struct zw_block *)memory - 1;
    if (block->magic != BLOCK_MAGIC || !block->link || block->owner != zw_current_index(engine)) {
        zw_fail(self, "zw_free of a block that this entity did not allocate, or has freed");
        return;
    }
    ZW_SHIELDED;
    zw_block_unlink(engine, block);
    if (self->mode & ZW_LOGGING)
        zw_log_pointer(engine, ZW_FREED, block);
    else
        zw_block_destroy(engine, block);
}

void zw_extras_close(struct zw_engine *engine) {
    for (uint32_t index = 0; engine->extras && index < engine->entities.count; index++) {
        for (struct zw_block *block = engine->extras[index].blocks, *next; block; block = next) {
            next = block->next;
            zw_block_destroy(engine, block);
        }
    }
    free(engine->extras);
    engine->extras = NULL;
}
