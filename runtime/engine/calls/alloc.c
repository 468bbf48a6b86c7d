/* zw_alloc and zw_free. */
#include "base/shield.h"
#include "runtime/engine/calls/calls.h"
#include "runtime/engine/entity/blocks.h"
#include "runtime/engine/queue/budget.h"
#include "runtime/engine/undo/replay.h"
#include "runtime/engine/undo/stand_ins.h"

void *zw_alloc(zw_entity *self, size_t size) {
    zw_note_use(self, ZW_USED_BLOCKS);
    size = zw_round_up(ZW_MIN(size, SIZE_MAX / 2), 8);
    ZW_SHIELDED;
    if (!zw_takes_effect(__func__)) {
        const struct zw_effect *effect = zw_replay_next(ZW_ALLOCATED);
        struct zw_block *block = effect ? effect->pointer : NULL;
        return block && block->size == size ? memset(block + 1, 0, size) : zw_stand_in_memory(size);
    }
    if (!zw_may_be_undone()) {
        zw_budget_take(ZW_FOR_BLOCKS, sizeof(struct zw_block) + size);
    } else if (!zw_budget_try(ZW_FOR_BLOCKS, sizeof(struct zw_block) + size)) {
        zw_budget_refuse();
        zw_mute();
        return zw_stand_in_memory(size);
    }
    struct zw_block *block = zw_block_create(zw_running_index(), size);
    zw_log_pointer(ZW_ALLOCATED, block);
    return block + 1;
}

void zw_free(zw_entity *self, void *memory) {
    zw_note_use(self, ZW_USED_BLOCKS);
    if (!zw_takes_effect(__func__) || !memory)
        return;
    struct zw_block *block = (struct zw_block *)memory - 1;
    if (!zw_block_belongs_to(block, zw_running_index())) {
        zw_fail(self, "zw_free of a block that this entity did not allocate, or has freed");
        return;
    }
    ZW_SHIELDED;
    zw_block_unlink(block);
    if (self->mode & ZW_LOGGING)
        zw_log_pointer(ZW_FREED, block);
    else
        zw_block_destroy(block);
}
