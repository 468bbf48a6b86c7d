#include "bptr/cluster.h"

#include <inttypes.h>
#include <pthread.h>

#include "base/shield.h"

struct zw_cluster zw_cluster;

/* Only between this process's threads, and only the first time that they meet a heap. */
static pthread_mutex_t zw_mapping = PTHREAD_MUTEX_INITIALIZER;

void zw_cluster_open(const struct zw_store *store, bool checked) {
    zw_cluster.store = store;
    zw_cluster.wary = zw_cluster.checked = checked;
}

void zw_cluster_close(void) {
    for (uint32_t number = atomic_load(&zw_cluster.store->header->heaps); number > 0; number--)
        if (zw_cluster.heaps[number].items)
            zw_heap_unmap(&zw_cluster.heaps[number]);
    zw_cluster.store = NULL;
}

const struct zw_heap *zw_cluster_view(uint32_t number) {
    struct zw_heap *heap = &zw_cluster.heaps[number];
    if (atomic_load_explicit(&heap->items, memory_order_acquire)) /* zw_heap_map */
        return heap;
    const struct zw_heap_entry *entry = zw_store_find(zw_cluster.store, number);
    if (!entry)
        return NULL;
    ZW_SHIELDED;
    pthread_mutex_lock(&zw_mapping);
    if (!heap->items)
        zw_heap_map(zw_cluster.store, entry, heap);
    pthread_mutex_unlock(&zw_mapping);
    return heap;
}

void zw_cluster_touch_all(void) {
    for (uint32_t number = atomic_load(&zw_cluster.store->header->heaps); number > 0; number--) {
        const struct zw_heap *heap = zw_cluster_view(number);
        if (heap)
            zw_heap_touch(heap);
    }
}

const struct zw_heap *zw_cluster_attach(zw_bptr handle) {
    if (!zw_cluster.store)
        zw_die("handle %#" PRIx64 " was used outside a run", handle);
    const struct zw_heap *heap = zw_cluster_view(zw_handle_heap(handle));
    if (!heap || zw_handle_index(handle) >= heap->items)
        zw_die("forged handle %#" PRIx64 ": there is no item %u in heap %u", handle,
               zw_handle_index(handle), zw_handle_heap(handle));
    return heap;
}
