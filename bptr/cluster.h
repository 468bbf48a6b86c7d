/* The HeapCluster: this process's table from heap number to its own mapping of that heap.
 *
 * A heap is mapped when a handle first names it, so a new heap needs no announcement. The table
 * never moves and an entry is written once, so any thread reads it with one acquire and no RCU.
 */
#ifndef ZW_BPTR_CLUSTER_H
#define ZW_BPTR_CLUSTER_H

#include <zerowarp/bptr.h>

#include "heap/heap.h"

struct zw_cluster {
    const struct zw_store *store;
    bool checked;
    _Atomic bool wary;     /* checked, or the LP's thread may have a substitute for an item */
    _Atomic bool observed; /* an observer takes the calls that change items */
    struct zw_heap heaps[ZW_MAX_HEAPS + 1];
};

ZW_PRIVATE struct zw_cluster zw_cluster;

/* Once for each process, before and after all other calls. */
void zw_cluster_open(const struct zw_store *store, bool checked);
void zw_cluster_close(void);

/* Maps the heap if need be; NULL if there is none of this number. */
const struct zw_heap *zw_cluster_view(uint32_t number);

/* Maps every heap that exists, with its pages. */
void zw_cluster_touch_all(void);

ZW_COLD const struct zw_heap *zw_cluster_attach(zw_bptr handle);

/* The heap of a handle, which is checked to lie within it. */
ZW_INLINE const struct zw_heap *zw_heap_of(zw_bptr handle) {
    const struct zw_heap *heap = &zw_cluster.heaps[zw_handle_heap(handle)];
    /* Acquire: for zw_heap_map. */
    if (ZW_UNLIKELY(zw_handle_index(handle) >=
                    atomic_load_explicit(&heap->items, memory_order_acquire)))
        return zw_cluster_attach(handle);
    return heap;
}

ZW_INLINE struct zw_item *zw_header_of(zw_bptr handle) {
    return &zw_heap_of(handle)->headers[zw_handle_index(handle)];
}

/* The whole item's, whatever the handle's offset. */
ZW_INLINE unsigned char *zw_bytes_of(zw_bptr handle) {
    const struct zw_heap *heap = zw_heap_of(handle);
    return heap->bytes + (size_t)zw_handle_index(handle) * heap->item_size;
}

/* Links follow an item's bytes. */
ZW_INLINE zw_bptr *zw_links_after(unsigned char *bytes, size_t size) {
    return (zw_bptr *)(bytes + zw_round_up(size, sizeof(zw_bptr)));
}

ZW_INLINE zw_bptr *zw_links_of(zw_bptr handle) {
    return zw_links_after(zw_bytes_of(handle), zw_header_of(handle)->size);
}

ZW_INLINE uint64_t zw_item_extent(size_t size, size_t links) {
    return zw_round_up(size, sizeof(zw_bptr)) + links * sizeof(zw_bptr);
}

#endif
