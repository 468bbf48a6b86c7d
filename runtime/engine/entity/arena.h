/* Memory for the blocks of entities that may move. It lies in the host's store, which every LP maps
 * at one address, so a block changes hands with no copy. The LP that frees a block reuses it. */
#ifndef ZW_ENGINE_ENTITY_ARENA_H
#define ZW_ENGINE_ENTITY_ARENA_H

#include "base/basics.h"
#include "base/machine.h"

ZW_INLINE bool zw_arena_holds(const void *memory) {
    return (uintptr_t)memory - ZW_BLOCKS_ADDRESS < 2 * ZW_ADDRESS_SPAN;
}

/* 16-byte aligned and not cleared; NULL if the process's limits do not allow it. */
void *zw_arena_take(size_t bytes);
void zw_arena_give(void *memory, size_t bytes);

/* Maps all that other LPs have taken so far. False if it cannot. */
bool zw_arena_catch_up(void);

#endif
