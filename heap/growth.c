#include "heap/growth.h"

#include <stdlib.h>

#include "base/machine.h"

#define FIRST_HEAP_BYTES 16384U /* a class starts this small and grows by half */
#define LARGE_BYTES (UINT64_C(256) << 20)

/* A sparse heap's rings have memory from the start, so the first has few items. */
enum { FIRST_SPARSE_ITEMS = 4096, LEAST_SPARSE_ITEMS = 256, SPARSE_FACTOR = 16 };

static uint32_t item_size_of(const struct zw_pool *pool, const struct zw_pool_class *class) {
    return pool->classes.size[class - pool->by_class];
}

static struct zw_heap_entry entry_for(const struct zw_pool *pool, const struct zw_pool_class *class,
                                      uint32_t items, bool sparse) {
    return (struct zw_heap_entry){.item_size = item_size_of(pool, class),
                                  .owner = pool->owner,
                                  .class_index =
                                      (uint32_t)(class - pool->by_class) | (sparse ? ZW_SPARSE : 0),
                                  .items = items};
}

static void enter(struct zw_pool *pool, struct zw_pool_class *class,
                  const struct zw_heap_entry *entry, struct zw_owned_heap heap) {
    heap.number = zw_store_enter(pool->store, entry);
    heap.view = pool->hooks.view(heap.number);
    ZW_APPEND(class->heaps, heap);
    class->items += zw_ready_items(&heap);
}

bool zw_class_add_heap(struct zw_pool *pool, struct zw_pool_class *class, uint32_t items) {
    struct zw_heap_entry entry = entry_for(pool, class, items, false);
    uint64_t bytes = zw_heap_layout(entry.item_size, items).total;
    if (!zw_store_add(pool->store, bytes, pool->ceiling, &entry.segment))
        return false;
    enter(pool, class, &entry, (struct zw_owned_heap){0});
    zw_pool_count_bytes(pool, bytes);
    return true;
}

/* ---- The memory of a heap's first items ---- */

/* Whole pages of a heap. */
struct part {
    struct zw_segment segment;
    uint64_t bytes;
};

static struct part part_of(const struct zw_heap_entry *entry, uint64_t from, uint64_t to) {
    struct part part = {entry->segment, zw_round_up(to, zw_page_size())};
    part.segment.offset += zw_round_up(from, zw_page_size());
    part.bytes -= zw_round_up(from, zw_page_size());
    return part;
}

/* What `to` items need, and `from` do not. The first header comes with the rings. */
static struct part headers_part(const struct zw_heap_entry *entry, uint32_t from, uint32_t to) {
    uint64_t start = zw_heap_layout_of(entry).headers;
    return part_of(entry, from ? start + from * sizeof(struct zw_item) : 0,
                   start + ZW_MAX(from, to) * sizeof(struct zw_item));
}

static struct part bytes_part(const struct zw_heap_entry *entry, uint64_t from, uint64_t to) {
    uint64_t start = zw_heap_layout_of(entry).bytes;
    return part_of(entry, start + from * entry->item_size, start + to * entry->item_size);
}

static bool fill(struct zw_pool *pool, struct part part) {
    if (!part.bytes)
        return true;
    if (!zw_store_refill(pool->store, part.segment, part.bytes, pool->ceiling))
        return false;
    zw_pool_count_bytes(pool, part.bytes);
    return true;
}

static void vacate(struct zw_pool *pool, struct part part) {
    if (part.bytes)
        zw_store_vacate(pool->store, part.segment, part.bytes);
    pool->bytes -= part.bytes;
}

static bool make_ready(struct zw_pool *pool, const struct zw_heap_entry *entry,
                       struct zw_owned_heap *heap, uint32_t ready) {
    struct part bytes = bytes_part(entry, entry->items - heap->no_bytes, ready);
    if (!fill(pool, bytes))
        return false;
    if (!fill(pool, headers_part(entry, entry->items - heap->no_headers, ready))) {
        vacate(pool, bytes);
        return false;
    }
    heap->no_bytes = entry->items - ready;
    heap->no_headers = ZW_MIN(heap->no_headers, heap->no_bytes);
    return true;
}

/* ---- Growing ---- */

/* A heap that is not sparse gets all its memory back at once. */
static bool extend(struct zw_pool *pool, struct zw_pool_class *class, struct zw_owned_heap *heap,
                   uint32_t step) {
    const struct zw_heap_entry *entry = zw_store_find(pool->store, heap->number);
    bool sparse = heap->view->sparse;
    for (step = sparse ? ZW_MIN(step, heap->no_bytes) : heap->no_bytes; step > 0;
         step = sparse ? step / 2 : 0) {
        if (make_ready(pool, entry, heap, zw_ready_items(heap) + step)) {
            class->items += step;
            return true;
        }
    }
    return false;
}

static uint32_t sparse_items(const struct zw_pool *pool, const struct zw_pool_class *class) {
    uint64_t size = item_size_of(pool, class), limit = pool->store->header->limit;
    uint64_t first = ZW_MAX(limit / pool->host_lps / 1024, LEAST_SPARSE_ITEMS);
    uint64_t items = ZW_MAX(ZW_MIN(first, FIRST_SPARSE_ITEMS), SPARSE_FACTOR * class->items);
    items = ZW_MIN(items, ZW_MAX(LARGE_BYTES / size, 4 * class->items + 4));
    return (uint32_t)ZW_MIN(ZW_MIN(items, limit / size + 1), ZW_INDEX_MASK);
}

/* It lies in the memfd, since /dev/shm may have no room by the time that it grows. */
static bool add_sparse_heap(struct zw_pool *pool, struct zw_pool_class *class) {
    struct zw_heap_entry entry = entry_for(pool, class, sparse_items(pool, class), true);
    struct zw_heap_layout layout = zw_heap_layout_of(&entry);
    /* Every attempt takes addresses for good, so a hopeless one is not made. */
    if (zw_store_used(pool->store) + layout.headers + entry.item_size > pool->ceiling)
        return false;
    entry.segment = (struct zw_segment){
        atomic_fetch_add(&pool->store->header->file_end[ZW_BACKING_MEMFD], layout.total),
        ZW_BACKING_MEMFD};
    struct zw_owned_heap heap = {.no_bytes = entry.items, .no_headers = entry.items};
    if (!make_ready(pool, &entry, &heap, 1))
        return false;
    enter(pool, class, &entry, heap);
    return true;
}

static uint32_t step_of(const struct zw_pool *pool, const struct zw_pool_class *class) {
    uint64_t each = item_size_of(pool, class) + sizeof(struct zw_item);
    uint64_t used = zw_store_used(pool->store);
    uint64_t room = pool->ceiling > used ? pool->ceiling - used : 0;
    uint64_t items = class->items / (pool->sparse || class->items * each > LARGE_BYTES ? 8 : 2);
    /* One class does not take the last of the room from the others. */
    items = ZW_MIN(items, room / 4 / each);
    items = ZW_MAX(items, FIRST_HEAP_BYTES / each);
    return (uint32_t)ZW_MIN(ZW_MAX(items, 1), ZW_INDEX_MASK);
}

bool zw_class_grow(struct zw_pool *pool, struct zw_pool_class *class) {
    uint32_t step = step_of(pool, class);
    for (struct zw_owned_heap *heap = class->heaps.at;
         heap && heap < class->heaps.at + class->heaps.count; heap++) {
        if (!heap->no_bytes)
            continue;
        if (extend(pool, class, heap, step))
            return true;
        if (heap->view->sparse)
            return false; /* not even one item fits */
    }
    if (pool->sparse && add_sparse_heap(pool, class))
        return true;
    for (; step > 0; step /= 2)
        if (zw_class_add_heap(pool, class, step))
            return true;
    return false;
}

/* ---- Shrinking ---- */

/* How many of the heap's first items must keep their bytes. */
static uint32_t items_to_keep(const struct zw_pool_class *class, const struct zw_owned_heap *heap) {
    bool sparse = heap->view->sparse;
    bool *is_free = sparse ? zw_calloc(heap->used, sizeof *is_free) : NULL;
    uint32_t count = 0, kept = heap->used;
    for (size_t i = 0; i < class->free.count; i++) {
        bool here = zw_handle_heap(class->free.at[i]) == heap->number;
        count += here;
        if (here && sparse)
            is_free[zw_handle_index(class->free.at[i])] = true;
    }
    if (!sparse)
        return count == heap->used ? 0 : zw_ready_items(heap);
    while (kept > 0 && is_free[kept - 1])
        kept--;
    free(is_free);
    return kept;
}

/* Headers always stay, to keep their generations. */
void zw_class_shrink(struct zw_pool *pool, struct zw_pool_class *class,
                     struct zw_owned_heap *heap) {
    const struct zw_heap_entry *entry = zw_store_find(pool->store, heap->number);
    uint32_t kept = items_to_keep(class, heap), ready = zw_ready_items(heap);
    if (kept == ready)
        return;
    size_t count = 0;
    for (size_t i = 0; i < class->free.count; i++)
        if (zw_handle_heap(class->free.at[i]) != heap->number ||
            zw_handle_index(class->free.at[i]) < kept)
            class->free.at[count++] = class->free.at[i];
    class->free.count = count;
    vacate(pool, bytes_part(entry, kept, ready));
    class->items -= ready - kept;
    heap->no_bytes = entry->items - kept;
    heap->used = kept;
}
