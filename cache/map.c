#include "cache/map.h"

#include <string.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

enum { FIRST_SLOTS = 8 };

static size_t extent(size_t key_size, size_t value_size) {
    return sizeof(struct zw_map_entry) + zw_round_up(key_size, 8) + zw_round_up(value_size, 8);
}

static size_t extent_of(const struct zw_map_entry *entry) {
    return extent(entry->key_size, entry->value_size);
}

static struct zw_map_entry *entry_at(const struct zw_map *map, size_t offset) {
    return (struct zw_map_entry *)(map->block + offset);
}

static uint32_t place_of(const struct zw_map *map, const struct zw_map_entry *entry) {
    return (uint32_t)((size_t)(entry->bytes - map->block) / 8);
}

/* The first slot on the probe sequence of `hash` that holds `place`; with 0, the first empty one.
 */
static uint32_t probe(const struct zw_map *map, uint32_t hash, uint32_t place) {
    uint32_t at = hash & map->mask;
    while (map->slots[at].place != place)
        at = (at + 1) & map->mask;
    return at;
}

static void index_entry(struct zw_map *map, const struct zw_map_entry *entry) {
    map->slots[probe(map, entry->hash, 0)] =
        (struct zw_map_slot){entry->hash, place_of(map, entry)};
}

/* Later slots move back into the hole, so that no probe sequence is cut short. */
static void unindex_entry(struct zw_map *map, const struct zw_map_entry *entry) {
    uint32_t mask = map->mask, hole = probe(map, entry->hash, place_of(map, entry));
    for (uint32_t at = (hole + 1) & mask; map->slots[at].place; at = (at + 1) & mask) {
        if (((at - map->slots[at].hash) & mask) >= ((at - hole) & mask)) {
            map->slots[hole] = map->slots[at];
            hole = at;
        }
    }
    map->slots[hole].place = 0;
}

/* Only between sweeps. */
static void build_index(struct zw_map *map, size_t slots) {
    map->room = map->size - slots * sizeof(struct zw_map_slot);
    map->slots = (struct zw_map_slot *)(map->block + map->room);
    map->mask = (uint32_t)(slots - 1);
    memset(map->slots, 0, slots * sizeof(struct zw_map_slot));
    for (size_t at = 0; at < map->head; at += extent_of(entry_at(map, at)))
        if (!entry_at(map, at)->removed)
            index_entry(map, entry_at(map, at));
}

void zw_map_init(struct zw_map *map, void *block, size_t size, bool oldest_first) {
    *map = (struct zw_map){.block = block, .size = size, .oldest_first = oldest_first};
    build_index(map, FIRST_SLOTS);
}

uint32_t zw_map_hash(const void *bytes, size_t size) {
    return (uint32_t)XXH3_64bits(bytes, size);
}

/* A short key has just been written, in words, and memcmp's wider loads would wait for that. */
static bool same_bytes(const unsigned char *first, const unsigned char *second, size_t size) {
    if (size > 64 || size % 8)
        return memcmp(first, second, size) == 0;
    for (size_t at = 0; at < size; at += 8)
        if (memcmp(first + at, second + at, 8) != 0)
            return false;
    return true;
}

struct zw_map_entry *zw_map_find(struct zw_map *map, const struct zw_map_key *key) {
    for (uint32_t at = key->hash & map->mask;; at = (at + 1) & map->mask) {
        struct zw_map_slot slot = map->slots[at];
        if (!slot.place)
            return NULL;
        if (slot.hash != key->hash)
            continue;
        struct zw_map_entry *entry = entry_at(map, (size_t)slot.place * 8 - sizeof *entry);
        if (entry->key_size == key->size && entry->section == key->section &&
            same_bytes(entry->bytes, key->bytes, key->size)) {
            if (!entry->used) {
                entry->used = true;
                map->first_hits += !map->evictions;
            }
            return entry;
        }
    }
}

void zw_map_remove(struct zw_map *map, struct zw_map_entry *entry) {
    unindex_entry(map, entry);
    entry->removed = true;
    map->entries--;
    if (entry->holds) {
        map->holders--;
        map->drop(entry);
    }
}

static void evict(struct zw_map *map, struct zw_map_entry *entry) {
    zw_map_remove(map, entry);
    map->evictions++;
}

/* Every slide was paid for by a hit, so sweeping takes constant time for each lookup. */
void zw_map_sweep(struct zw_map *map) {
    if (!map->end) {
        map->end = map->head;
        map->head = 0;
    }
    struct zw_map_entry *entry = entry_at(map, map->sweep);
    size_t length = extent_of(entry);
    if (!entry->removed && (!entry->used || map->oldest_first))
        evict(map, entry);
    if (!entry->removed) {
        struct zw_map_entry *moved = entry_at(map, map->head);
        entry->used = false;
        map->slots[probe(map, entry->hash, place_of(map, entry))].place = place_of(map, moved);
        memmove(moved, entry, length);
        map->head += length;
    }
    map->sweep += length;
    if (map->sweep == map->end)
        map->sweep = map->end = 0;
}

/* The index doubles when half full, if there is room; if not, it fills to three quarters. */
static void make_room(struct zw_map *map, size_t length) {
    for (;;) {
        size_t slots = (size_t)map->mask + 1, doubled = 2 * slots * sizeof(struct zw_map_slot);
        if (2 * map->entries >= slots && !map->end && doubled <= map->size / 2 &&
            map->head + map->head / 2 + length + doubled <= map->size)
            build_index(map, 2 * slots);
        else if (4 * map->entries >= 3 * slots ||
                 map->head + length > (map->end ? map->sweep : map->room))
            zw_map_sweep(map);
        else
            return;
    }
}

struct zw_map_entry *zw_map_add(struct zw_map *map, const struct zw_map_key *key, size_t value_size,
                                bool holds) {
    size_t length = extent(key->size, value_size);
    make_room(map, length);
    struct zw_map_entry *entry = entry_at(map, map->head);
    *entry = (struct zw_map_entry){.hash = key->hash,
                                   .key_size = (uint32_t)key->size,
                                   .value_size = (uint32_t)value_size,
                                   .section = key->section,
                                   .holds = holds};
    memcpy(entry->bytes, key->bytes, key->size);
    index_entry(map, entry);
    map->head += length;
    map->entries++;
    map->holders += holds;
    return entry;
}

static void shed_range(struct zw_map *map, size_t from, size_t to) {
    for (size_t at = from; at < to && map->holders; at += extent_of(entry_at(map, at)))
        if (entry_at(map, at)->holds && !entry_at(map, at)->removed)
            evict(map, entry_at(map, at));
}

void zw_map_shed(struct zw_map *map) {
    shed_range(map, map->sweep, map->end);
    shed_range(map, 0, map->head);
}
