/* The public calls: the pool, and sections between begin and end. */
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "base/shield.h"
#include "cache/cache_private.h"

/* An open section that has something to store or to time. */
struct zw_frame {
    struct zw_frame *below;
    zw_section *section;
    uint64_t depth;
    struct zw_stopwatch watch;
    uint32_t hash, key_size;
    unsigned plan;
    _Alignas(8) unsigned char key[];
};

static zw_cache_config checked_config(const zw_cache_config *given) {
    zw_cache_config config = given ? *given : (zw_cache_config){0};
    if (!config.size)
        config.size = ZW_DEFAULT_CACHE_SIZE;
    if (config.factor == 0)
        config.factor = ZW_DEFAULT_CACHE_FACTOR;
    if ((unsigned)config.mode > ZW_CACHE_OFF)
        zw_die("%d is not a cache mode", (int)config.mode);
    if (config.size < ZW_MIN_CACHE_SIZE || config.size > ZW_MAX_CACHE_SIZE)
        zw_die("a cache's size must be from 1 KiB to 16 GiB, not %" PRIu64 " bytes", config.size);
    if (!isfinite(config.factor) || config.factor < 0)
        zw_die("a cache's factor must be a positive number, not %g", config.factor);
    /* Resting would leave hits unchecked. */
    if (config.verify && config.mode == ZW_CACHE_ADAPTIVE)
        config.mode = ZW_CACHE_ON;
    return config;
}

/* Huge pages spare a large map most of its page faults and TLB misses. The parts that fill first
 * keep small pages, so that a pool that is hardly used is hardly resident. */
static void ask_for_huge_pages(const struct zw_map *map) {
    uintptr_t start = (uintptr_t)map->block;
    size_t skipped = zw_round_up(start + ZW_HUGE_PAGE / 2, ZW_HUGE_PAGE) - start;
    if (skipped + 2 * ZW_HUGE_PAGE <= map->size)
        madvise(map->block + skipped, map->size - skipped - ZW_HUGE_PAGE / 2, MADV_HUGEPAGE);
}

static void open_pool(zw_cache *cache) {
    size_t size = cache->config.size;
    if (size > ZW_DEFAULT_CACHE_SIZE && size > zw_available_memory())
        zw_die("a cache of %zu bytes does not fit in the %" PRIu64 " bytes of memory available",
               size, zw_available_memory());
    cache->pool = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (cache->pool == MAP_FAILED)
        zw_die("cannot allocate a cache of %zu bytes: %s", size, strerror(errno));
    cache->largest = size / 8;
    cache->stack_size = zw_round_up(sizeof(struct zw_frame) + cache->largest, 8);
    zw_map_init(&cache->map, cache->pool + cache->stack_size, size / 8 * 8 - cache->stack_size,
                cache->config.oldest_first);
    ask_for_huge_pages(&cache->map);
    cache->clock_ns = zw_clock_cost();
}

zw_cache *zw_cache_create(const zw_cache_config *config) {
    zw_cache *cache = zw_calloc(1, sizeof *cache);
    cache->config = checked_config(config);
    if (cache->config.mode != ZW_CACHE_OFF)
        open_pool(cache);
    return cache;
}

void zw_cache_destroy(zw_cache *cache) {
    if (!cache)
        return;
    zw_map_shed(&cache->map);
    if (cache->pool)
        munmap(cache->pool, cache->config.size);
    while (cache->sections) {
        zw_section *section = cache->sections;
        cache->sections = section->next;
        free(section);
    }
    free(cache);
}

zw_section *zw_cache_add_section(zw_cache *cache, const char *name) {
    unsigned number = cache->sections ? cache->sections->number + 1U : 1;
    if (number > UINT16_MAX)
        zw_die("a cache has at most %u sections", UINT16_MAX);
    size_t length = strlen(name) + 1;
    zw_section *section = zw_calloc(1, sizeof *section + length);
    zw_governor_init(&section->governor, cache->config.mode == ZW_CACHE_ADAPTIVE,
                     cache->config.factor, cache->clock_ns);
    section->cache = cache;
    section->next = cache->sections;
    section->number = (uint16_t)number;
    memcpy(section->name, name, length);
    cache->sections = section;
    return section;
}

zw_section *zw_cache_section(zw_cache *cache, const char *name) {
    if (!cache || !name)
        zw_die("zw_cache_section needs a cache and a name");
    for (zw_section *section = cache->sections; section; section = section->next)
        if (section->listed && strcmp(section->name, name) == 0)
            return section;
    ZW_SHIELDED;
    zw_section *section = zw_cache_add_section(cache, name);
    section->listed = true;
    return section;
}

/* With the stack full, the section goes without a frame, and so is not stored. */
static void push_frame(zw_section *section, unsigned plan, const struct zw_map_key *key,
                       int64_t start) {
    zw_cache *cache = section->cache;
    struct zw_frame *below = cache->top;
    unsigned char *at = below ? below->key + zw_round_up(below->key_size, 8) : cache->pool;
    if ((size_t)(at - cache->pool) + sizeof *below + key->size > cache->stack_size)
        return;
    struct zw_frame *frame = cache->top = (struct zw_frame *)at;
    *frame = (struct zw_frame){
        below, section, cache->depth, {.start = start}, key->hash, (uint32_t)key->size, plan};
    memcpy(frame->key, key->bytes, key->size);
    frame->watch.work_start = zw_plan_clock(plan);
}

static __attribute__((noinline)) const void *
follow_plan(zw_section *section, unsigned plan, const void *bytes, size_t key_size, size_t *size) {
    zw_cache *cache = section->cache;
    zw_touch(bytes, plan & ZW_PLAN_LOOK && key_size <= cache->largest ? key_size : 0);
    ZW_SHIELDED;
    if (!(plan & ZW_PLAN_LOOK)) {
        push_frame(section, plan, &(struct zw_map_key){.bytes = ""}, 0);
        return NULL;
    }
    if (key_size > cache->largest) {
        section->governor.count.misses++;
        return NULL;
    }
    int64_t start = zw_plan_clock(plan);
    struct zw_map_key key = zw_map_key_of(section->number, key_size ? bytes : "", key_size);
    struct zw_map_entry *entry = zw_section_find(section, &key);
    section->governor.count.hits += entry != NULL;
    section->governor.count.misses += entry == NULL;
    if (!entry || cache->config.verify) {
        push_frame(section, plan, &key, start);
        return NULL;
    }
    cache->depth--;
    if (size)
        *size = entry->value_size;
    if (plan & ZW_PLAN_TIME)
        zw_governor_learn(&section->governor, &(struct zw_stopwatch){.start = start}, zw_clock());
    return zw_map_value(entry);
}

const void *zw_cache_begin(zw_section *section, const void *key, size_t key_size, size_t *size) {
    if (ZW_UNLIKELY(!section || (!key && key_size)))
        zw_die("zw_cache_begin needs a section and a key");
    section->cache->depth++;
    unsigned plan = section->cache->pool ? zw_governor_plan(&section->governor) : 0;
    return plan ? follow_plan(section, plan, key, key_size, size) : NULL;
}

static void store(zw_cache *cache, struct zw_frame *frame, const void *result, size_t size) {
    struct zw_map_key key = {frame->key, frame->key_size, frame->hash, frame->section->number};
    struct zw_map_entry *entry = cache->config.verify ? zw_map_find(&cache->map, &key) : NULL;
    if (entry) {
        if (entry->value_size != size || memcmp(zw_map_value(entry), result, size) != 0)
            zw_die("cache section \"%s\" is not pure: one key gave two results; put all that it "
                   "reads in the key, and clear the result's padding",
                   frame->section->name);
        return;
    }
    if (size > cache->largest - key.size)
        return;
    /* A result that an inner section's hit gave lies in the map, where adding may move it. */
    if ((uintptr_t)result - (uintptr_t)cache->map.block < cache->map.size) {
        unsigned char *spare = frame->key + key.size;
        if ((size_t)(spare - cache->pool) + size > cache->stack_size)
            return;
        result = memcpy(spare, result, size);
    }
    memcpy(zw_map_value(zw_map_add(&cache->map, &key, size, false)), result, size);
}

static __attribute__((noinline)) void pop_frame(zw_section *section, const void *result,
                                                size_t size) {
    zw_cache *cache = section->cache;
    struct zw_frame *frame = cache->top;
    frame->watch.work_end = zw_plan_clock(frame->plan);
    zw_touch(result, result && frame->plan & ZW_PLAN_LOOK && size <= cache->largest ? size : 0);
    ZW_SHIELDED;
    if (frame->section != section)
        zw_die("cache section \"%s\" was ended while \"%s\" was still open", section->name,
               frame->section->name);
    if (result && frame->plan & ZW_PLAN_LOOK)
        store(cache, frame, result, size);
    if (frame->plan & ZW_PLAN_TIME)
        zw_governor_learn(&section->governor, &frame->watch, zw_clock());
    cache->top = frame->below;
}

void zw_cache_end(zw_section *section, const void *result, size_t size) {
    if (ZW_UNLIKELY(!section || !section->cache->depth))
        zw_die("zw_cache_end was called with no section open; call it only after zw_cache_begin "
               "has returned NULL");
    zw_cache *cache = section->cache;
    uint64_t depth = cache->depth--;
    if (cache->top && cache->top->depth == depth)
        pop_frame(section, result, size);
}

void zw_cache_abandon_sections(zw_cache *cache) {
    cache->depth = 0;
    cache->top = NULL;
}

zw_cache_stats zw_cache_statistics(const zw_cache *cache) {
    if (!cache)
        zw_die("zw_cache_statistics needs a cache");
    zw_cache_stats stats = {.evictions = cache->map.evictions, .entries = cache->map.entries};
    for (const zw_section *section = cache->sections; section; section = section->next) {
        stats.hits += section->governor.count.hits;
        stats.misses += section->governor.count.misses;
        stats.skipped += zw_governor_skipped(&section->governor);
        if (!cache->config.verify)
            stats.saved_ns += (int64_t)zw_governor_saved_ns(&section->governor);
    }
    return stats;
}
