/* The memory that entities have from zw_alloc. Each entity's blocks are on a list, so that they can
 * be saved, restored and freed. */
#ifndef ZW_ENGINE_ENTITY_BLOCKS_H
#define ZW_ENGINE_ENTITY_BLOCKS_H

#include "runtime/engine/entity/entities.h"

/* In front of each block. */
struct zw_block {
    struct zw_block *next, **link; /* `link` is NULL while it is on no list */
    uint64_t size;
    uint32_t owner; /* index */
    uint16_t magic;
    uint16_t home; /* see arena.h */
};

/* The parts of an entity that many never have, kept apart so that those pay nothing. */
struct zw_extras {
    struct zw_block *blocks;
    uint64_t block_bytes;    /* with their headers */
    uint64_t holdings;       /* references that it holds */
    struct zw_block *spares; /* of one size, kept so that its blocks stay near each other */
};

/* By index, once any entity needs them. */
ZW_PRIVATE struct zw_extras *zw_all_extras;

/* How many blocks have been made. */
ZW_PRIVATE uint64_t zw_blocks_made;

/* For this folder, which makes them on first use. */
struct zw_extras *zw_extras_of(uint32_t index);

ZW_INLINE struct zw_block *zw_first_block(uint32_t index) {
    return zw_all_extras ? zw_all_extras[index].blocks : NULL;
}

/* Its core, state and blocks. */
ZW_INLINE uint64_t zw_entity_bytes(const struct zw_range *range, uint32_t index) {
    return range->stride + (zw_all_extras ? zw_all_extras[index].block_bytes : 0);
}

/* A zeroed block on the entity's list. The caller has taken its size and header from the budget. */
struct zw_block *zw_block_create(uint32_t index, size_t size);

/* The same at the address that an earlier run gave its bytes, and not zeroed; NULL if it cannot be.
 */
struct zw_block *zw_block_restore(uint32_t index, uint64_t address, size_t size);

/* Whether this, which may be any readable memory, is a block on the entity's list. */
bool zw_block_belongs_to(const struct zw_block *block, uint32_t index);

void zw_block_link(struct zw_block *block);
void zw_block_unlink(struct zw_block *block);
void zw_block_destroy(struct zw_block *block);
void zw_blocks_close(void);

/* When an entity moves: one LP gives up its list, which may be NULL, and another takes it. */
struct zw_block *zw_blocks_hand_over(uint32_t index);
void zw_blocks_take_over(uint32_t index, struct zw_block *first, uint64_t bytes);

ZW_INLINE bool zw_block_contains(const struct zw_block *block, const void *address) {
    return (uintptr_t)address - (uintptr_t)(block + 1) < block->size;
}

/* Whether the address is in the entity's state or one of its blocks. */
bool zw_entity_contains(uint32_t index, const void *address);

#endif
