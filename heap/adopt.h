/* Heaps whose numbers, and whose items' places, were settled by an earlier run. */
#ifndef ZW_HEAP_ADOPT_H
#define ZW_HEAP_ADOPT_H

#include "heap/pool.h"

/* A trait beside those of heap.h: other hosts may have a heap of this number, with the same items.
 * A handle must mean the same on all of them, so no item here is edited, and no place reused. */
enum { ZW_REPLICATED = 8 };

struct zw_heap_shape {
    uint32_t number, item_size, items;
};

/* Makes the heap, with no item free or referenced. False if it does not fit. */
bool zw_pool_adopt(struct zw_pool *pool, struct zw_heap_shape shape, bool replicated);

/* Once its items are in place: frees those that have no reference. */
void zw_pool_free_the_rest(struct zw_pool *pool, uint32_t number);

#endif
