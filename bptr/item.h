/* Reference counts, for the thread that is an LP. The public calls end here unless an observer
 * takes them.
 *
 * The last holder frees an item, whichever LP that is: it releases the links, moves the generation
 * on and gives the place back to the owner. If GVT has not passed the item's time to zero, it gives
 * it back as dormant instead, and the owner frees it later.
 *
 * A release of another LP's item is posted to its owner if the heap allows that. Otherwise it is
 * put off for a few calls while its header is prefetched. Posts and places go in batches, and
 * zw_holder_flush ends all these delays.
 */
#ifndef ZW_BPTR_ITEM_H
#define ZW_BPTR_ITEM_H

#include "bptr/cluster.h"
#include "heap/pool.h"

#define ZW_MOST_DELAYED_BYTES (UINT64_C(4) << 20)

enum { ZW_RELEASE_BATCH = 32, ZW_RETURN_BATCH = 128, ZW_POST_BATCH = 256 };

/* Takes over the public calls that change references, so that they can be logged and undone. */
struct zw_bptr_observer {
    zw_bptr (*create)(size_t size, size_t links);
    void (*retain)(zw_bptr item);
    void (*release)(zw_bptr item);
    void (*set_link)(zw_bptr item, size_t index, zw_bptr target);
    bool (*claim)(zw_bptr item); /* whether the caller may write to it in place */
};

/* What the reading calls tell of an item. */
struct zw_item_view {
    unsigned char *bytes;
    size_t size, links;
};

struct zw_holder {
    const struct zw_bptr_observer *observer;
    const struct zw_item_view *(*substitute)(zw_bptr item); /* see zw_holder_substitute */
    uint32_t put_off_count, return_count, post_count;
    uint32_t pressure_seen;
    uint64_t delayed_bytes;
    zw_bptr put_off[ZW_RELEASE_BATCH];
    zw_bptr posts[ZW_POST_BATCH];
    uint64_t returns[ZW_RETURN_BATCH]; /* places, with ZW_DORMANT if they are */
    struct zw_pool pool;
    /* Passes on the references that the layer above has yet to send; may be NULL. */
    void (*on_no_room)(void *context);
    void *context;
};

ZW_PRIVATE ZW_THREAD_LOCAL struct zw_holder *zw_holder;

/* Makes this thread the owner `owner`; false if the configured heaps do not fit. */
bool zw_holder_open(uint32_t owner, const struct zw_class_list *configured);
void zw_holder_close(void);
void zw_holder_flush(void);

/* Whether a flush has anything to do. */
static inline bool zw_holder_has_put_off(void) {
    return zw_holder->put_off_count || zw_holder->return_count || zw_holder->post_count;
}

/* Either may be NULL. While `substitute` gives a view for a handle, the reading calls use that in
 * place of the item. */
static inline void zw_holder_observe(const struct zw_bptr_observer *observer) {
    zw_holder->observer = observer;
    atomic_store_explicit(&zw_cluster.observed, observer != NULL, memory_order_relaxed);
}

static inline void zw_holder_substitute(const struct zw_item_view *(*substitute)(zw_bptr item)) {
    zw_holder->substitute = substitute;
    atomic_store_explicit(&zw_cluster.wary, substitute || zw_cluster.checked, memory_order_relaxed);
}

static inline void zw_holder_on_no_room(void (*call)(void *context), void *context) {
    zw_holder->on_no_room = call;
    zw_holder->context = context;
}

/* Whether anyone has found no room since the last call. */
bool zw_holder_under_pressure(void);

/* Gives up all the memory that this LP can do without. */
void zw_holder_trim(void);

/* Asks every LP of the host to trim. */
void zw_holder_press(void);

/* NULL if an item of this shape can exist, or else why not. */
const char *zw_item_refusal(size_t size, size_t links);

/* Makes an item of a free place. */
ZW_INLINE zw_bptr zw_item_issue(struct zw_holder *holder, uint64_t place, size_t size,
                                size_t links) {
    const struct zw_heap *heap = &zw_cluster.heaps[zw_handle_heap(place)];
    struct zw_item *item = &heap->headers[zw_handle_index(place)];
    atomic_store_explicit(&item->references, 1, memory_order_relaxed);
    atomic_store_explicit(&item->time_to_zero, -1, memory_order_relaxed);
    atomic_store_explicit(&item->sealed, 0, memory_order_relaxed);
    item->size = (uint32_t)size;
    item->links = (uint16_t)links;
    if (links) {
        zw_pool_note_links(&holder->pool, heap);
        zw_bptr *first =
            zw_links_after(heap->bytes + (size_t)zw_handle_index(place) * heap->item_size, size);
        *first = ZW_NULL;
        if (links > 1)
            memset(first + 1, 0, (uint16_t)(links - 1) * sizeof *first);
    }
    uint64_t generation = atomic_load_explicit(&item->generation, memory_order_relaxed);
    return place | generation << ZW_INDEX_BITS;
}

/* ZW_NULL if the heaps cannot grow. */
zw_bptr zw_item_create(size_t size, size_t links);

/* Trims, presses, and tries once more. */
zw_bptr zw_item_create_again(size_t size, size_t links);

/* Presses, and tries again for a moment while other LPs trim. */
zw_bptr zw_item_create_patiently(size_t size, size_t links);

_Noreturn ZW_COLD void zw_item_no_room(size_t size);

/* These take no null handles. */
void zw_item_retain(zw_bptr handle, uint32_t count);
void zw_item_release_at(zw_bptr handle, zw_time now);
void zw_item_revive(zw_bptr handle);

void zw_item_release_slowly(struct zw_holder *holder, zw_bptr handle);

/* For an item of this LP's own, outside checked mode: frees it if that is all there is to do. */
ZW_INLINE bool zw_item_free_plain(struct zw_holder *holder, const struct zw_heap *heap,
                                  zw_bptr handle) {
    struct zw_item *item = &heap->headers[zw_handle_index(handle)];
    /* Acquire: the one who frees sees all that other holders did. */
    if (atomic_load_explicit(&item->references, memory_order_acquire) != 1 ||
        atomic_load_explicit(&item->generation, memory_order_relaxed) !=
            zw_handle_generation(handle) ||
        item->links ||
        atomic_load_explicit(&item->time_to_zero, memory_order_relaxed) >= holder->pool.gvt ||
        !zw_pool_try_put(&holder->pool, heap,
                         zw_place(zw_handle_heap(handle), zw_handle_index(handle))))
        return false;
    atomic_store_explicit(&item->generation,
                          (zw_handle_generation(handle) + 1) & ZW_GENERATION_MASK,
                          memory_order_relaxed);
    atomic_store_explicit(&item->references, 0, memory_order_relaxed);
    return true;
}

/* The commonest releases make no call. Whose item comes next is hard to predict, so while releases
 * are being posted, items of this LP's own that were never shared go with them. */
ZW_INLINE void zw_item_release(zw_bptr handle) {
    struct zw_holder *holder = zw_holder;
    const struct zw_heap *heap = &zw_cluster.heaps[zw_handle_heap(handle)];
    /* Acquire: for zw_heap_map. */
    if (ZW_LIKELY(zw_handle_index(handle) <
                      atomic_load_explicit(&heap->items, memory_order_acquire) &&
                  !zw_cluster.checked)) {
        uint32_t posted = holder->post_count;
        if (posted - 1 < ZW_POST_BATCH - 2 && !zw_heap_traits(heap) &&
            holder->delayed_bytes + heap->item_size <= ZW_MOST_DELAYED_BYTES) {
            holder->posts[posted] = handle;
            holder->post_count = posted + 1;
            holder->delayed_bytes += heap->item_size;
            return;
        }
        if (heap->owner == holder->pool.owner && zw_item_free_plain(holder, heap, handle))
            return;
    }
    zw_item_release_slowly(holder, handle);
}

/* Whether the caller's reference is the only one, and no rollback can revive another. If so, the
 * item counts as unsent again. */
bool zw_item_claim(zw_bptr handle);

/* Asks for the lines that a receiver will want first. */
ZW_INLINE void zw_item_prefetch(zw_bptr handle) {
    const struct zw_heap *heap = zw_heap_of(handle);
    const unsigned char *first = zw_bytes_of(handle) + zw_handle_offset(handle);
    uint32_t traits = zw_heap_traits(heap);
    if (traits)
        __builtin_prefetch(&heap->headers[zw_handle_index(handle)]);
    if (traits & ZW_EVER_SHARED)
        __builtin_prefetch(first);
    else
        zw_prefetch_for_write(first);
}

/* Before a link from `handle` is pointed at `target`, which is not null. */
ZW_INLINE void zw_item_note_link(zw_bptr handle, zw_bptr target) {
    const struct zw_heap *from = zw_heap_of(handle), *to = zw_heap_of(target);
    if (ZW_UNLIKELY(from->owner != to->owner || zw_heap_traits(to) & ZW_EVER_LINKED_AWAY))
        zw_heap_add_traits(from, ZW_EVER_LINKED_AWAY);
}

/* Puts `target`, which may be null, in a link. */
void zw_item_set_link(zw_bptr handle, size_t index, zw_bptr target);

/* Checked mode, in checked.c. `use` completes "handle ... was". */
void zw_check_live(zw_bptr handle, const char *use);
void zw_check_unchanged(zw_bptr handle);
void zw_check_seal(zw_bptr handle);
void zw_check_report_leaks(void);
_Noreturn ZW_COLD void zw_check_refuse(zw_bptr handle, const char *use);

#endif
