/* Memoization of any section of code, with no need for the engine or for an LP:
 *
 *     const double *known = zw_cache_begin(section, &key, sizeof key, NULL);
 *     if (known)
 *         return *known;
 *     double result = compute(&key);
 *     zw_cache_end(section, &result, sizeof result);
 *     return result;
 *
 * The key must hold everything that the section reads, apart from constants, and the result
 * everything that it does. Both are plain bytes, so clear their padding.
 *
 * One thread at a time may use a cache and its sections.
 */
#ifndef ZEROWARP_CACHE_H
#define ZEROWARP_CACHE_H

#include <zerowarp/base.h>

typedef struct zw_cache zw_cache;
typedef struct zw_section zw_section; /* one computation, with its own keys and adaptive control */

#define ZW_MIN_CACHE_SIZE UINT64_C(1024)
#define ZW_MAX_CACHE_SIZE (UINT64_C(16) << 30)

typedef enum zw_cache_mode {
    ZW_CACHE_ADAPTIVE, /* each section is looked up for as long as that pays */
    ZW_CACHE_ON,
    ZW_CACHE_OFF
} zw_cache_mode;

typedef struct zw_cache_config {
    zw_cache_mode mode;
    uint64_t size;     /* of the pool, in bytes; 0 is 64 MiB */
    double factor;     /* adaptive: hits must save this many times what the cache costs; 0 is 1.2 */
    bool verify;       /* computes every hit again, and ends the job if the result differs */
    bool oldest_first; /* evicts by age alone, where the default spares entries that had hits */
    uint64_t reserved[8];
} zw_cache_config;

/* Allocates the pool; its pages become resident as they fill. `config` may be NULL. */
ZW_API zw_cache *zw_cache_create(const zw_cache_config *config);

/* Frees the cache, which may be NULL, and its sections. */
ZW_API void zw_cache_destroy(zw_cache *cache);

/* The section of this name, which the first call makes. */
ZW_API zw_section *zw_cache_section(zw_cache *cache, const char *name);

/* Returns the result stored for this key, and its size in `*size` unless that is NULL. It is 8-byte
 * aligned, and valid until the cache's next zw_cache_end.
 *
 * Or returns NULL: compute the result, and call zw_cache_end. Meanwhile the key's bytes may change,
 * and sections, this one included, may begin and end. */
ZW_API const void *zw_cache_begin(zw_section *section, const void *key, size_t key_size,
                                  size_t *size);

/* Ends the innermost section and stores a copy of its result. Stores nothing if `result` is NULL,
 * or if key and result together take more than an eighth of the pool. */
ZW_API void zw_cache_end(zw_section *section, const void *result, size_t size);

typedef struct zw_cache_stats {
    uint64_t hits, misses;
    uint64_t skipped; /* calls that adaptive control did not look up */
    uint64_t evictions, entries;
    int64_t saved_ns; /* estimated from samples; negative if the cache cost more than it saved */
    uint64_t reserved[8];
} zw_cache_stats;

/* Over all sections. */
ZW_API zw_cache_stats zw_cache_statistics(const zw_cache *cache);

#endif
