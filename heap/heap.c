#include "heap/heap.h"

#include <sys/mman.h>

#include "base/machine.h"

static uint32_t ring_slots(uint32_t items) {
    return 1U << zw_bit_width(ZW_MAX(items, 16) - 1);
}

static uint64_t ring_bytes(uint32_t items) {
    return sizeof(struct zw_returns) + ring_slots(items) * sizeof(uint32_t);
}

/* A sparse heap may never have most of its items, so it spends less on them. */
static uint32_t release_slots(uint32_t items, bool sparse) {
    return ZW_MIN(ring_slots(sparse ? items / 8 : items), 1U << 15);
}

static struct zw_returns *returns_of(const struct zw_heap *heap) {
    return (struct zw_returns *)((char *)heap->headers - ring_bytes(heap->items));
}

static struct zw_heap_layout lay_out(uint32_t item_size, uint32_t items, bool sparse) {
    struct zw_heap_layout layout = {.headers = sizeof(struct zw_releases) +
                                               release_slots(items, sparse) * sizeof(uint64_t) +
                                               ring_bytes(items)};
    layout.bytes = zw_round_up(layout.headers + items * sizeof(struct zw_item), zw_page_size());
    layout.total = zw_round_up(layout.bytes + (uint64_t)items * item_size, zw_page_size());
    return layout;
}

struct zw_heap_layout zw_heap_layout(uint32_t item_size, uint32_t items) {
    return lay_out(item_size, items, false);
}

struct zw_heap_layout zw_heap_layout_of(const struct zw_heap_entry *entry) {
    return lay_out(entry->item_size, entry->items, entry->class_index & ZW_SPARSE);
}

void zw_heap_map(const struct zw_store *store, const struct zw_heap_entry *entry,
                 struct zw_heap *heap) {
    struct zw_heap_layout layout = zw_heap_layout_of(entry);
    unsigned char *base = zw_store_map(store, entry->segment, layout.total);
    heap->releases = (struct zw_releases *)base;
    heap->headers = (struct zw_item *)(base + layout.headers);
    heap->bytes = base + layout.bytes;
    heap->item_size = entry->item_size;
    heap->owner = entry->owner;
    heap->class_index = (uint16_t)entry->class_index;
    heap->sparse = entry->class_index & ZW_SPARSE;
    atomic_store_explicit(&heap->items, entry->items, memory_order_release);
}

void zw_heap_unmap(struct zw_heap *heap) {
    munmap(heap->releases, lay_out(heap->item_size, heap->items, heap->sparse).total);
    heap->items = 0;
}

void zw_heap_touch(const struct zw_heap *heap) {
#ifdef MADV_POPULATE_READ
    if (heap->sparse)
        return;
    /* Reading maps many pages to a fault, and shared memory is then writable as well. */
    struct zw_heap_layout layout = lay_out(heap->item_size, heap->items, heap->sparse);
    madvise(heap->releases, heap->item_size <= zw_page_size() ? layout.total : layout.bytes,
            MADV_POPULATE_READ);
#else
    (void)heap;
#endif
}

void zw_heap_give_back(const struct zw_heap *heap, const uint32_t *entries, uint32_t count) {
    struct zw_returns *returns = returns_of(heap);
    uint32_t mask = ring_slots(heap->items) - 1;
    /* Acquire and release among writers: of the items in the ring's last lap, one has been through
     * the owner since, so its writer has seen the slot that is claimed here emptied. */
    uint32_t first = atomic_fetch_add_explicit(&returns->claimed, count, memory_order_acq_rel);
    for (uint32_t i = 0; i < count; i++) /* release: for zw_heap_take_back */
        atomic_store_explicit(&returns->slots[(first + i) & mask], entries[i] + 1,
                              memory_order_release);
}

uint32_t zw_heap_take_back(const struct zw_heap *heap, uint32_t *taken, uint32_t *entries,
                           uint32_t room) {
    struct zw_returns *returns = returns_of(heap);
    uint32_t mask = ring_slots(heap->items) - 1, count = 0;
    for (; count < room; count++) {
        _Atomic uint32_t *slot = &returns->slots[(*taken + count) & mask];
        uint32_t entry = atomic_load_explicit(slot, memory_order_acquire); /* zw_heap_give_back */
        if (!entry)
            break;
        atomic_store_explicit(slot, 0, memory_order_relaxed);
        entries[count] = entry - 1;
    }
    *taken += count;
    return count;
}

bool zw_heap_post_releases(const struct zw_heap *heap, const uint64_t *handles, uint32_t count) {
    struct zw_releases *ring = heap->releases;
    uint32_t slots = release_slots(heap->items, heap->sparse);
    uint32_t first = atomic_load_explicit(&ring->claimed, memory_order_relaxed);
    do { /* acquire: for zw_heap_take_releases. A stale `first` fails here or in the exchange. */
        uint32_t taken = atomic_load_explicit(&ring->taken, memory_order_acquire);
        if (first + count - taken > slots)
            return false;
    } while (!atomic_compare_exchange_weak(&ring->claimed, &first, first + count));
    for (uint32_t i = 0; i < count; i++) /* release: for zw_heap_take_releases */
        atomic_store_explicit(&ring->slots[(first + i) & (slots - 1)], handles[i],
                              memory_order_release);
    return true;
}

uint32_t zw_heap_take_releases(const struct zw_heap *heap, uint64_t *handles, uint32_t room) {
    struct zw_releases *ring = heap->releases;
    uint32_t mask = release_slots(heap->items, heap->sparse) - 1, count = 0;
    uint32_t taken = atomic_load_explicit(&ring->taken, memory_order_relaxed);
    for (; count < room; count++) {
        _Atomic uint64_t *slot = &ring->slots[(taken + count) & mask];
        handles[count] = atomic_load_explicit(slot, memory_order_acquire); /* post */
        if (!handles[count])
            break;
        atomic_store_explicit(slot, 0, memory_order_relaxed);
        zw_prefetch_for_write(&heap->headers[zw_handle_index(handles[count])]);
    }
    if (count)
        atomic_store_explicit(&ring->taken, taken + count, memory_order_release); /* post */
    return count;
}
