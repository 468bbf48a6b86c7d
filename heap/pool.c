#include "heap/pool.h"

#include <stdlib.h>

#include "base/machine.h"
#include "heap/growth.h"

enum {
    BATCH = 64,          /* items moved to a free stack at a time */
    RELEASE_BATCH = 256, /* other LPs' releases made at a time */
    MANY_LPS = 32,       /* beyond which each has under 2,048 heap numbers */
};

bool zw_pool_init(struct zw_pool *pool, const struct zw_store *store, uint32_t owner,
                  const struct zw_class_list *configured, struct zw_pool_hooks hooks) {
    *pool = (struct zw_pool){.store = store,
                             .hooks = hooks,
                             .owner = owner,
                             .ceiling = store->header->limit,
                             .last_class = pool->by_class,
                             .gvt = ZW_NEVER};
    zw_classes_init(&pool->classes, configured);
    uint64_t wanted = 0;
    for (uint32_t i = 0; i < configured->count; i++)
        if (__builtin_add_overflow(
                wanted, configured->at[i].items * (configured->at[i].size + sizeof(struct zw_item)),
                &wanted) ||
            wanted > pool->ceiling)
            return false;
    for (uint32_t i = 0; i < configured->count; i++) {
        struct zw_pool_class *class = &pool->by_class[i];
        while (class->items < configured->at[i].items) {
            uint64_t missing = configured->at[i].items - class->items;
            if (!zw_class_add_heap(pool, class, (uint32_t)ZW_MIN(missing, ZW_INDEX_MASK)))
                return false;
        }
    }
    return true;
}

void zw_pool_share_heap_numbers(struct zw_pool *pool, uint32_t host_lps) {
    pool->host_lps = host_lps;
    pool->sparse = host_lps > MANY_LPS && zw_addresses_are_plentiful();
}

void zw_pool_touch(const struct zw_pool *pool) {
    for (uint32_t i = 0; i < pool->classes.count; i++)
        for (size_t h = 0; h < pool->by_class[i].heaps.count; h++)
            zw_heap_touch(pool->by_class[i].heaps.at[h].view);
}

void zw_pool_destroy(struct zw_pool *pool) {
    for (uint32_t i = 0; i < pool->classes.count; i++) {
        free(pool->by_class[i].free.at);
        free(pool->by_class[i].heaps.at);
    }
    free(pool->dormant.at);
}

static void take_releases(struct zw_pool *pool, struct zw_pool_class *class,
                          const struct zw_heap *heap, size_t enough) {
    uint64_t handles[RELEASE_BATCH];
    for (uint32_t count = RELEASE_BATCH; count == RELEASE_BATCH && class->free.count < enough;) {
        count = zw_heap_take_releases(heap, handles, RELEASE_BATCH);
        pool->hooks.release(heap, handles, count);
    }
}

/* Stops once the class has `enough` free items. */
static void take_back(struct zw_pool *pool, struct zw_pool_class *class, size_t enough) {
    for (size_t h = class->heaps.count; h-- > 0;) {
        struct zw_owned_heap *heap = &class->heaps.at[h];
        take_releases(pool, class, heap->view, enough);
        uint32_t entries[BATCH], count = BATCH;
        while (count == BATCH && class->free.count < enough) {
            count = zw_heap_take_back(heap->view, &heap->taken, entries, BATCH);
            for (uint32_t i = 0; i < count; i++) {
                uint32_t index = entries[i] & ZW_INDEX_MASK;
                zw_prefetch_for_write(&heap->view->headers[index]);
                if (entries[i] & ZW_DORMANT)
                    ZW_APPEND(pool->dormant, zw_place(heap->number, index));
                else
                    ZW_APPEND(class->free, zw_place(heap->number, index));
            }
        }
    }
}

/* Returns whether the item stays on the dormant list. */
static bool examine(struct zw_pool *pool, uint64_t place) {
    const struct zw_heap *heap = pool->hooks.view(zw_handle_heap(place));
    struct zw_item *item = &heap->headers[zw_handle_index(place)];
    /* Acquire: for the last holder's release in zw_item_release. */
    uint32_t references = atomic_load_explicit(&item->references, memory_order_acquire);
    while (references != ZW_DORMANT) /* revived: its next last holder sends it back */
        if (atomic_compare_exchange_weak(&item->references, &references, references & ~ZW_DORMANT))
            return false;
    if (pool->gvt != ZW_NEVER && atomic_load(&item->time_to_zero) >= pool->gvt)
        return true;
    /* GVT has passed every release, so nobody may revive it. */
    pool->hooks.expire(place);
    return false;
}

static void sweep(struct zw_pool *pool) {
    size_t kept = 0;
    for (size_t i = 0; i < pool->dormant.count; i++) { /* which expiring an item can lengthen */
        uint64_t place = pool->dormant.at[i];
        if (examine(pool, place))
            pool->dormant.at[kept++] = place;
    }
    pool->dormant.count = pool->survivors = kept;
    pool->swept_at = pool->gvt;
}

void zw_pool_collect(struct zw_pool *pool) {
    for (uint32_t i = 0; i < pool->classes.count; i++)
        take_back(pool, &pool->by_class[i], SIZE_MAX);
    sweep(pool);
}

static bool take_unused(struct zw_pool_class *class) {
    for (size_t h = class->heaps.count; h-- > 0;) {
        struct zw_owned_heap *heap = &class->heaps.at[h];
        uint32_t count = ZW_MIN(zw_ready_items(heap) - heap->used, (uint32_t)BATCH);
        if (count == 0)
            continue;
        for (uint32_t i = count; i-- > 0;)
            ZW_APPEND(class->free, zw_place(heap->number, heap->used + i));
        heap->used += count;
        return true;
    }
    return false;
}

/* Items of this class may be kept only by links from others, whose releases have been posted. */
static void take_linked_releases(struct zw_pool *pool, const struct zw_pool_class *class) {
    for (struct zw_pool_class *other = pool->by_class;
         other < pool->by_class + pool->classes.count && class->free.count < BATCH; other++)
        for (size_t h = 0; h < other->heaps.count; h++)
            if (zw_heap_traits(other->heaps.at[h].view) & ZW_EVER_LINKED)
                take_releases(pool, other, other->heaps.at[h].view, SIZE_MAX);
}

bool zw_pool_refill(struct zw_pool *pool, struct zw_pool_class *class) {
    take_back(pool, class, BATCH);
    if (class->free.count == 0 && pool->has_links)
        take_linked_releases(pool, class);
    /* A sweep costs at most twice the items that have gone dormant since the last one... */
    bool gvt_moved = pool->swept_at != pool->gvt;
    if (class->free.count == 0 && gvt_moved && pool->dormant.count >= 2 * pool->survivors)
        sweep(pool);
    if (class->free.count || take_unused(class))
        return true;
    /* ...except in place of growing. Dormant items of other classes may hold links to this one. */
    if (pool->swept_at != pool->gvt)
        zw_pool_collect(pool);
    return class->free.count || (zw_class_grow(pool, class) && take_unused(class));
}

void zw_pool_trim(struct zw_pool *pool) {
    zw_pool_collect(pool);
    for (uint32_t i = 0; i < pool->classes.count; i++)
        for (size_t h = 0; h < pool->by_class[i].heaps.count; h++)
            zw_class_shrink(pool, &pool->by_class[i], &pool->by_class[i].heaps.at[h]);
}

uint64_t zw_pool_referenced(const struct zw_pool *pool, void (*visit)(uint64_t place)) {
    uint64_t count = 0;
    for (uint32_t i = 0; i < pool->classes.count; i++) {
        for (size_t h = 0; h < pool->by_class[i].heaps.count; h++) {
            const struct zw_owned_heap *heap = &pool->by_class[i].heaps.at[h];
            for (uint32_t index = 0; index < heap->used; index++) {
                if (!(atomic_load(&heap->view->headers[index].references) & ~ZW_DORMANT))
                    continue;
                count++;
                if (visit)
                    visit(zw_place(heap->number, index));
            }
        }
    }
    return count;
}
