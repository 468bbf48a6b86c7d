/* Keys and values of any size in one block of memory.
 *
 *     | entries ->            ...            <- index |
 *
 * Entries are appended from the front. The index, a table with linear probing, starts small at the
 * back and doubles. So the memory in use follows the number of entries and not the block's size,
 * and a block that is larger than its contents costs nothing.
 *
 * Once the two meet, a sweep passes over the entries from the oldest. It slides down those that
 * had a hit since it last passed, and evicts the others. New entries go in the gap that this opens:
 *
 *     | swept and new | gap | still to sweep |    | index |
 *     0               head  sweep            end  room
 *
 * Between sweeps, sweep == end == 0 and the gap reaches to `room`.
 */
#ifndef ZW_CACHE_MAP_H
#define ZW_CACHE_MAP_H

#include "base/fail.h"

struct zw_map_key {
    const void *bytes;
    size_t size;
    uint32_t hash;
    uint16_t section;
};

struct zw_map_entry {
    uint32_t hash, key_size, value_size;
    uint16_t section;
    bool used;
    bool holds : 1; /* the drop hook is called when it goes */
    bool removed : 1;
    _Alignas(8) unsigned char bytes[]; /* key, then value, each padded to 8 bytes */
};

struct zw_map_slot {
    uint32_t hash;
    uint32_t place; /* of the entry's bytes, in units of 8; 0 is an empty slot */
};

struct zw_map {
    unsigned char *block;
    struct zw_map_slot *slots;
    uint32_t mask; /* slots - 1 */
    bool oldest_first;
    size_t size, head, sweep, end, room;
    uint64_t entries, evictions;
    uint64_t first_hits; /* of entries, counted until the first eviction */
    uint64_t holders;    /* entries that hold something */

    /* Gives up what an entry holds. It must not call the map. */
    void (*drop)(struct zw_map_entry *entry);
};

/* `block` and `size` are multiples of 8. */
void zw_map_init(struct zw_map *map, void *block, size_t size, bool oldest_first);

uint32_t zw_map_hash(const void *bytes, size_t size);

ZW_INLINE struct zw_map_key zw_map_key_of(uint16_t section, const void *bytes, size_t size) {
    return (struct zw_map_key){bytes, size, zw_map_hash(bytes, size) + section * 0x9e3779b9U,
                               section};
}

/* NULL if there is none. An entry stays where it is until the next add or sweep. */
struct zw_map_entry *zw_map_find(struct zw_map *map, const struct zw_map_key *key);

/* Adds an entry whose value the caller fills in. With the key, it may take a quarter of the block.
 */
struct zw_map_entry *zw_map_add(struct zw_map *map, const struct zw_map_key *key, size_t value_size,
                                bool holds);

void zw_map_remove(struct zw_map *map, struct zw_map_entry *entry);

/* Takes the sweep past one entry, for a user with a limit of its own. The map must not be empty. */
void zw_map_sweep(struct zw_map *map);

/* Evicts every entry that holds something, and moves none. */
void zw_map_shed(struct zw_map *map);

static inline void *zw_map_value(struct zw_map_entry *entry) {
    return entry->bytes + zw_round_up(entry->key_size, 8);
}

#endif
