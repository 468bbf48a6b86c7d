#include "runtime/engine/entity/blocks.h"

#include <stdlib.h>

#include "runtime/engine/queue/budget.h"

#define BLOCK_MAGIC 0x7a77626bU

struct zw_extras *zw_all_extras;

struct zw_extras *zw_extras_of(uint32_t index) {
    if (ZW_UNLIKELY(!zw_all_extras))
        zw_all_extras = zw_calloc(zw_entities.count, sizeof *zw_all_extras);
    return &zw_all_extras[index];
}

void zw_block_link(struct zw_block *block) {
    struct zw_extras *extras = zw_extras_of(block->owner);
    block->next = extras->blocks;
    block->link = &extras->blocks;
    if (block->next)
        block->next->link = &block->next;
    extras->blocks = block;
    extras->block_bytes += sizeof *block + block->size;
}

void zw_block_unlink(struct zw_block *block) {
    *block->link = block->next;
    if (block->next)
        block->next->link = block->link;
    block->link = NULL;
    zw_all_extras[block->owner].block_bytes -= sizeof *block + block->size;
}

struct zw_block *zw_block_create(uint32_t index, size_t size) {
    struct zw_block *block = zw_calloc(1, sizeof *block + size);
    *block = (struct zw_block){.size = size, .owner = index, .magic = BLOCK_MAGIC};
    zw_block_link(block);
    return block;
}

bool zw_block_belongs_to(const struct zw_block *block, uint32_t index) {
    return block->magic == BLOCK_MAGIC && block->link && block->owner == index;
}

bool zw_entity_contains(uint32_t index, const void *address) {
    if ((uintptr_t)address - (uintptr_t)(zw_core_at(index) + 1) <
        zw_range_of(index)->type->state_size)
        return true;
    const struct zw_block *block = zw_first_block(index);
    while (block && !zw_block_contains(block, address))
        block = block->next;
    return block != NULL;
}

void zw_block_destroy(struct zw_block *block) {
    zw_budget_give(ZW_FOR_BLOCKS, sizeof *block + block->size);
    *(volatile uint32_t *)&block->magic = 0;
    free(block);
}

void zw_blocks_close(void) {
    for (uint32_t index = 0; zw_all_extras && index < zw_entities.count; index++) {
        for (struct zw_block *block = zw_all_extras[index].blocks, *next; block; block = next) {
            next = block->next;
            zw_block_destroy(block);
        }
    }
    free(zw_all_extras);
    zw_all_extras = NULL;
}
