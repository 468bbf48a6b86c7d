/* A cache's parts, for a user that builds its own keys and values in place, as the engine does. */
#ifndef ZW_CACHE_CACHE_PRIVATE_H
#define ZW_CACHE_CACHE_PRIVATE_H

#include <zerowarp/cache.h>

#include "cache/governor.h"
#include "cache/map.h"

#define ZW_DEFAULT_CACHE_SIZE (UINT64_C(64) << 20)
#define ZW_DEFAULT_CACHE_FACTOR 1.2

struct zw_section {
    struct zw_governor governor;
    zw_cache *cache;
    zw_section *next;
    uint16_t number;
    bool listed; /* zw_cache_section finds it by name */
    char name[];
};

/* The pool is a stack for the keys of open sections, followed by the map. */
struct zw_cache {
    struct zw_map map;
    zw_cache_config config; /* with the defaults filled in */
    size_t largest;         /* key and value together */
    uint64_t depth;         /* open sections, with or without a frame */
    struct zw_frame *top;
    unsigned char *pool;
    size_t stack_size;
    zw_section *sections;
    double clock_ns;
};

/* A new section, whatever others are called. */
zw_section *zw_cache_add_section(zw_cache *cache, const char *name);

/* Ends every open section, and stores nothing. */
void zw_cache_abandon_sections(zw_cache *cache);

/* zw_map_find, which also tells the section's governor of a first hit. */
ZW_INLINE struct zw_map_entry *zw_section_find(zw_section *section, const struct zw_map_key *key) {
    struct zw_map *map = &section->cache->map;
    uint64_t before = map->first_hits;
    struct zw_map_entry *entry = zw_map_find(map, key);
    section->governor.count.first_hits += map->first_hits - before;
    return entry;
}

#endif
