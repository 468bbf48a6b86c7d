/* The heaps that one LP owns, with their free and dormant items. All of this is private to that LP;
 * others reach it only through each heap's two rings.
 *
 * Every item of an owned heap is in exactly one state: never used, free, referenced, dormant, on
 * its way back, or without memory.
 */
#ifndef ZW_HEAP_POOL_H
#define ZW_HEAP_POOL_H

#include "base/vector.h"
#include "heap/classes.h"
#include "heap/heap.h"

struct zw_owned_heap {
    const struct zw_heap *view;
    uint32_t number;
    uint32_t used;                 /* items from this index on have never been handed out */
    uint32_t taken;                /* position in the ring of returns */
    uint32_t no_bytes, no_headers; /* so many of the last items have no memory for them */
};

/* So many of the first items can be used. */
static inline uint32_t zw_ready_items(const struct zw_owned_heap *heap) {
    return heap->view->items - heap->no_bytes;
}

struct zw_pool_class {
    ZW_VECTOR(uint64_t) free; /* places, as a stack */
    ZW_VECTOR(struct zw_owned_heap) heaps;
    uint64_t items; /* that are ready */
};

/* What the pool needs from the layer that knows handles. */
struct zw_pool_hooks {
    const struct zw_heap *(*view)(uint32_t number);
    void (*expire)(uint64_t place); /* frees a dormant item whose time has passed */
    void (*release)(const struct zw_heap *heap, const uint64_t *handles,
                    uint32_t count); /* for other LPs */
};

struct zw_pool {
    const struct zw_store *store;
    struct zw_pool_hooks hooks;
    uint32_t owner;
    uint64_t last_size; /* that was asked for, and its class */
    struct zw_pool_class *last_class;
    bool has_links;   /* some item of its heaps has had */
    uint64_t ceiling; /* heaps do not grow past this use of the store */
    zw_time gvt;      /* ZW_NEVER in a conservative run */
    ZW_VECTOR(uint64_t) dormant;
    size_t survivors; /* of the last sweep */
    zw_time swept_at;
    uint64_t bytes, peak_bytes;
    uint32_t host_lps;
    bool sparse; /* new heaps are; see growth.h */
    struct zw_classes classes;
    struct zw_pool_class by_class[ZW_MAX_CLASSES];
};

/* Preallocates the configured classes; false if they do not fit. */
bool zw_pool_init(struct zw_pool *pool, const struct zw_store *store, uint32_t owner,
                  const struct zw_class_list *configured, struct zw_pool_hooks hooks);
void zw_pool_destroy(struct zw_pool *pool);

/* From now on the pool grows so that this many like it fit the host's heap numbers. */
void zw_pool_share_heap_numbers(struct zw_pool *pool, uint32_t host_lps);

/* zw_heap_touch for each heap. */
void zw_pool_touch(const struct zw_pool *pool);

/* Finds free items for an empty class: returned ones, expired ones, unused ones, or a new heap. */
bool zw_pool_refill(struct zw_pool *pool, struct zw_pool_class *class);

/* The place of a free item of at least `size` bytes, or 0. */
ZW_INLINE uint64_t zw_pool_take(struct zw_pool *pool, uint64_t size) {
    struct zw_pool_class *class = &pool->by_class[zw_class_of(&pool->classes, size)];
    if (ZW_UNLIKELY(class->free.count == 0) && !zw_pool_refill(pool, class))
        return 0;
    return class->free.at[--class->free.count];
}

/* These two make no call, and give 0 or false where they would have to. */
ZW_INLINE uint64_t zw_pool_try_take(struct zw_pool *pool, uint64_t size) {
    struct zw_pool_class *class = pool->last_class;
    if (ZW_UNLIKELY(size != pool->last_size)) {
        class = pool->last_class = &pool->by_class[zw_class_of(&pool->classes, size)];
        pool->last_size = size;
    }
    return ZW_LIKELY(class->free.count) ? class->free.at[--class->free.count] : 0;
}

ZW_INLINE bool zw_pool_try_put(struct zw_pool *pool, const struct zw_heap *heap, uint64_t place) {
    struct zw_pool_class *class = &pool->by_class[heap->class_index];
    if (ZW_UNLIKELY(class->free.count == class->free.room))
        return false;
    class->free.at[class->free.count++] = place;
    return true;
}

ZW_INLINE void zw_pool_put(struct zw_pool *pool, const struct zw_heap *heap, uint64_t place) {
    ZW_APPEND(pool->by_class[heap->class_index].free, place);
}

ZW_INLINE void zw_pool_note_links(struct zw_pool *pool, const struct zw_heap *heap) {
    pool->has_links = true;
    zw_heap_add_traits(heap, ZW_EVER_LINKED);
}

static inline void zw_pool_count_bytes(struct zw_pool *pool, uint64_t bytes) {
    pool->bytes += bytes;
    pool->peak_bytes = ZW_MAX(pool->peak_bytes, pool->bytes);
}

static inline void zw_pool_set_gvt(struct zw_pool *pool, zw_time gvt) {
    pool->gvt = gvt;
}

static inline void zw_pool_set_ceiling(struct zw_pool *pool, uint64_t ceiling) {
    pool->ceiling = ceiling;
}

/* Takes in all that has been given back, and frees dormant items whose time GVT has passed. */
void zw_pool_collect(struct zw_pool *pool);

/* Gives the bytes of wholly free heaps back, and of the free ends of sparse ones, for other classes
 * and LPs to use. */
void zw_pool_trim(struct zw_pool *pool);

/* Calls `visit`, unless NULL, with each referenced item's place, and returns their number. */
uint64_t zw_pool_referenced(const struct zw_pool *pool, void (*visit)(uint64_t place));

#endif
