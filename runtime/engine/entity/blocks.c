#include "runtime/engine/entity/blocks.h"

#include <stdlib.h>
#include <string.h>

#include "bptr/item.h"
#include "runtime/engine/entity/arena.h"
#include "runtime/engine/queue/budget.h"

#define BLOCK_MAGIC 0xb7a7U

/* Small blocks are kept for reuse: a few by each entity that has many, and a few of each size. A
 * sanitizer must see each one freed. */
enum { SMALL = 256, MANY_BYTES = 2048, RUN = 16, MOST_KEPT = 256 };

static bool may_be_kept(size_t size) {
#ifdef __SANITIZE_ADDRESS__
    size = SMALL;
#endif
    return size < SMALL;
}

static struct zw_block *zw_kept_blocks[SMALL / 8 + 1];

struct zw_extras *zw_all_extras;
uint64_t zw_blocks_made;

struct zw_extras *zw_extras_of(uint32_t index) {
    if (ZW_UNLIKELY(!zw_all_extras))
        zw_all_extras = zw_calloc(zw_entities.indices, sizeof *zw_all_extras);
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

/* Zeroed. One that the arena cannot give pins its entity. */
static struct zw_block *allocate(size_t size) {
    void *memory = zw_entities.movable ? zw_arena_take(sizeof(struct zw_block) + size) : NULL;
    struct zw_block *block =
        memory ? memset(memory, 0, sizeof *block + size) : zw_calloc(1, sizeof *block + size);
    block->size = size;
    block->home = (uint16_t)zw_holder->pool.owner;
    return block;
}

static void deallocate(struct zw_block *block) {
    if (zw_arena_holds(block))
        zw_arena_give(block, sizeof *block + block->size, block->home);
    else
        free(block);
}

/* A spare block's `owner` counts it and those after it. */
static void keep(struct zw_block **list, struct zw_block *block) {
    block->owner = *list ? (*list)->owner + 1 : 1;
    block->next = *list;
    *list = block;
}

static struct zw_block *take(struct zw_block **list) {
    struct zw_block *block = *list;
    *list = block->next;
    return block;
}

static void free_list(struct zw_block **list) {
    while (*list)
        deallocate(take(list));
}

static struct zw_block *obtain(struct zw_extras *extras, size_t size) {
    if (may_be_kept(size) && !extras->spares && extras->block_bytes > MANY_BYTES)
        for (int i = 0; i < RUN; i++)
            keep(&extras->spares, allocate(size));
    struct zw_block *block = extras->spares && extras->spares->size == size ? take(&extras->spares)
                             : may_be_kept(size) && zw_kept_blocks[size / 8]
                                 ? take(&zw_kept_blocks[size / 8])
                                 : NULL;
    if (!block)
        return allocate(size);
    memset(block + 1, 0, size);
    return block;
}

struct zw_block *zw_block_create(uint32_t index, size_t size) {
    struct zw_block *block = obtain(zw_extras_of(index), size);
    block->owner = index;
    block->magic = BLOCK_MAGIC;
    zw_block_link(block);
    zw_blocks_made++;
    return block;
}

struct zw_block *zw_block_restore(uint32_t index, uint64_t address, size_t size) {
    struct zw_block *block = zw_arena_take_at(address - sizeof *block, sizeof *block + size);
    if (block) {
        *block = (struct zw_block){.size = size,
                                   .owner = index,
                                   .magic = BLOCK_MAGIC,
                                   .home = (uint16_t)zw_arena_home_of(address)};
        zw_block_link(block);
    }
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
    *(volatile uint16_t *)&block->magic = 0;
    struct zw_extras *extras = &zw_all_extras[block->owner];
    struct zw_block **kept = may_be_kept(block->size) && block->home == zw_holder->pool.owner
                                 ? &zw_kept_blocks[block->size / 8]
                                 : NULL;
    if (extras->spares && extras->block_bytes < MANY_BYTES / 2)
        free_list(&extras->spares);
    const struct zw_block *spare = extras->spares;
    if (kept && extras->block_bytes > MANY_BYTES &&
        (!spare || (spare->size == block->size &&
                    spare->owner * (sizeof *spare + spare->size) < extras->block_bytes / 4)))
        keep(&extras->spares, block);
    else if (kept && (!*kept || (*kept)->owner < MOST_KEPT))
        keep(kept, block);
    else
        deallocate(block);
}

struct zw_block *zw_blocks_hand_over(uint32_t index) {
    if (!zw_all_extras)
        return NULL;
    struct zw_extras *extras = &zw_all_extras[index];
    struct zw_block *first = extras->blocks;
    zw_budget_give(ZW_FOR_BLOCKS, extras->block_bytes);
    free_list(&extras->spares);
    *extras = (struct zw_extras){.holdings = extras->holdings};
    return first;
}

void zw_blocks_take_over(uint32_t index, struct zw_block *first, uint64_t bytes) {
    struct zw_extras *extras = zw_extras_of(index);
    zw_budget_take(ZW_FOR_BLOCKS, bytes);
    extras->blocks = first;
    extras->block_bytes = bytes;
    first->link = &extras->blocks;
}

void zw_blocks_close(void) {
    if (!zw_all_extras)
        return;
    ZW_EACH_LOCAL_ID(id) {
        uint32_t index = zw_index_of(id);
        for (struct zw_block *block = zw_all_extras[index].blocks, *next; block; block = next) {
            next = block->next;
            zw_block_destroy(block);
        }
        free_list(&zw_all_extras[index].spares);
    }
    for (size_t i = 0; i <= SMALL / 8; i++)
        free_list(&zw_kept_blocks[i]);
    free(zw_all_extras);
    zw_all_extras = NULL;
}
