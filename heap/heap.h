/* One heap: a segment of equal items, laid out as [releases][returns][item headers][item bytes].
 *
 * Headers lie apart from the bytes, so that passing an item on touches none of its pages.
 *
 * `returns` is how other LPs give items back: a ring of item indices with many writers and the
 * owner as its reader. An item is in it at most once and it has a slot for each, so it is never
 * full. A writer that stops between claiming slots and filling them delays reuse and nothing else.
 *
 * `releases` is how they give up references without touching a header, which then stays in its
 * owner's cache: a ring of handles that the owner releases when it wants free items. This one can
 * be full, and is not used once an item has linked to another LP's, so that no LP's heap waits for
 * another's allocations.
 */
#ifndef ZW_HEAP_HEAP_H
#define ZW_HEAP_HEAP_H

#include "base/fail.h"
#include "heap/store.h"

/* A handle is heap number (16 bits), offset of its first byte in the item (10), generation (18) and
 * item index (20). A "place" is a handle with an offset and a generation of 0. */
#define ZW_INDEX_BITS 20U
#define ZW_INDEX_MASK ((1U << ZW_INDEX_BITS) - 1)
#define ZW_GENERATION_MASK ((1U << 18) - 1)
#define ZW_OFFSET_SHIFT 38U
#define ZW_OFFSET_MASK 1023U

static inline uint64_t zw_place(uint32_t heap, uint32_t index) {
    return (uint64_t)heap << 48 | index;
}

static inline uint32_t zw_handle_heap(uint64_t handle) {
    return (uint32_t)(handle >> 48);
}

static inline uint32_t zw_handle_generation(uint64_t handle) {
    return (uint32_t)(handle >> ZW_INDEX_BITS) & ZW_GENERATION_MASK;
}

static inline uint32_t zw_handle_index(uint64_t handle) {
    return (uint32_t)handle & ZW_INDEX_MASK;
}

static inline uint32_t zw_handle_offset(uint64_t handle) {
    return (uint32_t)(handle >> ZW_OFFSET_SHIFT) & ZW_OFFSET_MASK;
}

/* The handle of the same item, starting `offset` bytes in. */
static inline uint64_t zw_handle_at(uint64_t handle, size_t offset) {
    return (handle & ~((uint64_t)ZW_OFFSET_MASK << ZW_OFFSET_SHIFT)) | offset << ZW_OFFSET_SHIFT;
}

/* What has ever been true of any item in a heap. A holder sets a trait before it passes the item
 * on, so whoever gets the item sees it. While a trait is clear, nobody need read a header to know.
 */
enum {
    ZW_EVER_SHARED = 1,      /* an item has had a second reference, or a time to zero */
    ZW_EVER_LINKED = 2,      /* an item has had links */
    ZW_EVER_LINKED_AWAY = 4, /* a link has led to an item of another owner */
};

/* Set in `references` while the item is on, or on its way to, its owner's dormant list. Until the
 * owner clears it, only the owner frees the item. */
#define ZW_DORMANT 0x80000000U

struct zw_item {
    _Atomic uint32_t references;  /* any holder */
    _Atomic uint32_t generation;  /* whoever frees the item */
    uint32_t size;                /* the creator */
    uint16_t links;               /* the creator */
    _Atomic uint16_t sealed;      /* the first sender, in checked mode */
    _Atomic int64_t time_to_zero; /* any holder raises it; -1 at first */
    uint64_t spare; /* the checksum of a sealed item; while being freed, the next to free */
};

struct zw_returns {
    _Alignas(64) _Atomic uint32_t claimed;
    _Alignas(64) _Atomic uint32_t slots[]; /* 0, or (index + 1) | ZW_DORMANT if it is */
};

struct zw_releases {
    _Alignas(64) _Atomic uint32_t traits;  /* any holder */
    _Alignas(64) _Atomic uint32_t claimed; /* writers */
    _Alignas(64) _Atomic uint32_t taken;   /* the owner */
    _Alignas(64) _Atomic uint64_t slots[]; /* 0, or a handle */
};

/* Set in the `class_index` of a sparse heap's entry. */
#define ZW_SPARSE 0x80000000U

/* One process's view of a heap. */
struct zw_heap {
    struct zw_releases *releases;
    struct zw_item *headers;
    unsigned char *bytes;
    uint32_t item_size;
    _Atomic uint32_t items; /* 0 until the heap is mapped */
    uint32_t owner;
    uint16_t class_index;
    bool sparse; /* only its first items have memory; see growth.h */
};

ZW_INLINE uint32_t zw_heap_traits(const struct zw_heap *heap) {
    return atomic_load_explicit(&heap->releases->traits, memory_order_relaxed);
}

ZW_INLINE void zw_heap_add_traits(const struct zw_heap *heap, uint32_t traits) {
    if (ZW_UNLIKELY(traits & ~zw_heap_traits(heap)))
        atomic_fetch_or_explicit(&heap->releases->traits, traits, memory_order_relaxed);
}

struct zw_heap_layout {
    uint64_t headers, bytes, total; /* offsets; `bytes` and `total` are whole pages */
};

struct zw_heap_layout zw_heap_layout(uint32_t item_size, uint32_t items);
struct zw_heap_layout zw_heap_layout_of(const struct zw_heap_entry *entry);

/* Publishes `heap->items` last, with release. */
void zw_heap_map(const struct zw_store *store, const struct zw_heap_entry *entry,
                 struct zw_heap *heap);
void zw_heap_unmap(struct zw_heap *heap);

/* Makes the page-table entries of the rings and headers now, so that first use takes no faults. So
 * it does for the bytes of items up to a page; larger ones may never be read or written whole.
 * A sparse heap is left alone. */
void zw_heap_touch(const struct zw_heap *heap);

/* Gives `count` items back; each entry is an index, with ZW_DORMANT if it is. */
void zw_heap_give_back(const struct zw_heap *heap, const uint32_t *entries, uint32_t count);

/* For the owner: takes up to `room` such entries, and moves `*taken` past them. */
uint32_t zw_heap_take_back(const struct zw_heap *heap, uint32_t *taken, uint32_t *entries,
                           uint32_t room);

/* Leaves `count` references for the owner to release; false, and none, if there is no room. */
bool zw_heap_post_releases(const struct zw_heap *heap, const uint64_t *handles, uint32_t count);

/* For the owner: takes up to `room` of them. */
uint32_t zw_heap_take_releases(const struct zw_heap *heap, uint64_t *handles, uint32_t room);

#endif
