/* Memory for the blocks of entities that may move or be saved. It lies in the host's store, which
 * every LP maps at one address, so a block changes hands with no copy. An address decides its
 * place in the store, so a later run can have the same one.
 *
 * Small blocks are reused only by their home, the LP that first took them. Otherwise two LPs would
 * go on writing neighbours in the same cache lines long after a move. The others give them back on
 * a stack, which anyone pushes and only the home empties, all at once. */
#ifndef ZW_ENGINE_ENTITY_ARENA_H
#define ZW_ENGINE_ENTITY_ARENA_H

#include "base/basics.h"
#include "base/machine.h"

#define ZW_ARENA_BYTES (8 * ZW_ADDRESS_SPAN)
#define ZW_ARENA_STEP (UINT64_C(8) << 20) /* in which it is mapped */

/* Addresses. */
struct zw_extent {
    uint64_t start, end;
};

ZW_INLINE bool zw_arena_holds(const void *memory) {
    return (uintptr_t)memory - ZW_BLOCKS_ADDRESS < ZW_ARENA_BYTES;
}

/* 16-byte aligned and not cleared; NULL if the process's limits do not allow it. */
void *zw_arena_take(size_t bytes);

/* `home` is an LP's number within the host. */
void zw_arena_give(void *memory, size_t bytes, uint32_t home);

/* For memory from zw_arena_take_at. */
uint32_t zw_arena_home_of(uint64_t address);

/* Maps all that other LPs have taken so far. False if it cannot. */
bool zw_arena_catch_up(void);

/* What `bytes` take up, with the room that their next user may have. */
size_t zw_arena_room_for(size_t bytes);

/* Before the first block: keeps this host to its share of the addresses, and out of those that an
 * earlier run has `used`, which are whole steps in rising order. */
void zw_arena_confine(uint32_t host, uint32_t hosts, const struct zw_extent *used, size_t count);

/* Takes memory among those used addresses; NULL if it cannot be had. */
void *zw_arena_take_at(uint64_t address, size_t bytes);

void zw_arena_close(void);

#endif
