/* The public calls on handles. */
#include "bptr/item.h"

/* NOLINTNEXTLINE(misc-redundant-expression): two layers each state the limit. */
_Static_assert(ZW_MAX_ITEM_SIZE == ZW_LARGEST_ITEM, "the classes must reach the largest item");

_Static_assert(ZW_MAX_ROOM == ZW_OFFSET_MASK,
               "a handle must hold any offset"); /* NOLINT(misc-redundant-expression) */

enum { USUAL_ROOM = 64 };

ZW_INLINE struct zw_holder *holder_for(const char *call) {
    if (ZW_UNLIKELY(!zw_holder))
        zw_die("%s was called outside a run, or not by the thread that attached", call);
    return zw_holder;
}

static __attribute__((noinline)) zw_bptr create_any(const char *call, size_t size, size_t links,
                                                    bool must) {
    struct zw_holder *holder = holder_for(call);
    if (holder->observer)
        return holder->observer->create(size, links);
    if (ZW_UNLIKELY(size > ZW_MAX_ITEM_SIZE / 2 || links > ZW_MAX_LINKS) &&
        zw_item_refusal(size, links))
        zw_die("%s of %zu bytes and %zu links: %s", call, size, links,
               zw_item_refusal(size, links));
    zw_bptr item = zw_item_create(size, links);
    if (ZW_LIKELY(item))
        return item;
    if (must) {
        item = zw_item_create_patiently(size, links);
        if (!item)
            zw_item_no_room(size);
        return item;
    }
    return zw_item_create_again(size, links);
}

/* With the `usual` number of links, a constant, it makes no call. */
ZW_INLINE zw_bptr create(const char *call, size_t size, size_t links, size_t usual, bool must) {
    struct zw_holder *holder = zw_holder;
    uint64_t place;
    if (ZW_LIKELY(holder && !holder->observer && size <= ZW_MAX_ITEM_SIZE / 2 && links == usual &&
                  (place = zw_pool_try_take(&holder->pool, zw_item_extent(size, usual)))))
        return zw_item_issue(holder, place, size, usual);
    return create_any(call, size, links, must);
}

zw_bptr zw_bptr_create(size_t size, size_t links) {
    return create(__func__, size, links, 0, true);
}

zw_bptr zw_bptr_try_create(size_t size, size_t links) {
    return create(__func__, size, links, 0, false);
}

zw_bptr zw_bptr_wrap(zw_bptr inner, size_t size) {
    zw_bptr outer = create(__func__, size, 1, 1, true);
    if (ZW_UNLIKELY(zw_holder->observer || zw_cluster.checked)) {
        zw_bptr_set_link(outer, 0, inner);
        zw_bptr_release(inner);
    } else if (inner) {
        zw_item_note_link(outer, inner);
        *zw_links_after(zw_bytes_of(outer), size) = inner;
    }
    return outer;
}

zw_bptr zw_bptr_retain(zw_bptr item) {
    if (!item)
        return item;
    if (holder_for(__func__)->observer)
        zw_holder->observer->retain(item);
    else
        zw_item_retain(item, 1);
    return item;
}

void zw_bptr_release(zw_bptr item) {
    if (!item)
        return;
    if (holder_for(__func__)->observer)
        zw_holder->observer->release(item);
    else
        zw_item_release(item);
}

void zw_bptr_set_link(zw_bptr item, size_t index, zw_bptr target) {
    if (holder_for(__func__)->observer)
        zw_holder->observer->set_link(item, index, target);
    else
        zw_item_set_link(item, index, target);
}

static void require_own_loop(const char *call) {
    if (holder_for(call)->observer)
        zw_die("%s is for simulators with their own loop; the engine undoes a release by itself",
               call);
}

void zw_bptr_release_at(zw_bptr item, zw_time now) {
    if (!item)
        return;
    require_own_loop(__func__);
    zw_item_release_at(item, now);
}

zw_bptr zw_bptr_revive(zw_bptr item) {
    if (!item)
        return item;
    require_own_loop(__func__);
    zw_item_revive(item);
    return item;
}

/* Whether reading calls can go straight to the item. The handle's heap is then mapped. */
ZW_INLINE bool is_plain(zw_bptr item) {
    /* Acquire: for zw_heap_map. Heap 0, that of ZW_NULL, never has items. */
    return zw_handle_index(item) <
               atomic_load_explicit(&zw_cluster.heaps[zw_handle_heap(item)].items,
                                    memory_order_acquire) &&
           !atomic_load_explicit(&zw_cluster.wary, memory_order_relaxed);
}

ZW_INLINE bool is_observed(void) {
    return atomic_load_explicit(&zw_cluster.observed, memory_order_relaxed);
}

ZW_INLINE unsigned char *plain_bytes(zw_bptr item) {
    const struct zw_heap *heap = &zw_cluster.heaps[zw_handle_heap(item)];
    return heap->bytes + (size_t)zw_handle_index(item) * heap->item_size;
}

/* The whole item, whatever the handle's offset. */
static __attribute__((noinline)) struct zw_item_view view_of(zw_bptr item) {
    if (!item)
        return (struct zw_item_view){0};
    const struct zw_item_view *view =
        zw_holder && zw_holder->substitute ? zw_holder->substitute(item) : NULL;
    if (view)
        return *view;
    if (zw_cluster.checked)
        zw_check_live(item, "read");
    return (struct zw_item_view){zw_bytes_of(item), zw_header_of(item)->size,
                                 zw_header_of(item)->links};
}

static __attribute__((noinline)) void *data_of_any(zw_bptr item) {
    return item ? view_of(item).bytes + zw_handle_offset(item) : NULL;
}

void *zw_bptr_data(zw_bptr item) {
    return ZW_LIKELY(is_plain(item)) ? plain_bytes(item) + zw_handle_offset(item)
                                     : data_of_any(item);
}

ZW_INLINE struct zw_item_view view_quickly(zw_bptr item) {
    if (ZW_UNLIKELY(!is_plain(item)))
        return view_of(item);
    const struct zw_item *header =
        &zw_cluster.heaps[zw_handle_heap(item)].headers[zw_handle_index(item)];
    return (struct zw_item_view){plain_bytes(item), header->size, header->links};
}

static _Noreturn ZW_COLD void refuse_pull(size_t offset, size_t size) {
    if (offset <= size)
        zw_die("zw_bptr_pull would take an item %zu bytes from its start, and the limit is %u",
               offset, ZW_MAX_ROOM);
    zw_die("zw_bptr_pull went past the end of an item of %zu bytes", size);
}

size_t zw_bptr_size(zw_bptr item) {
    size_t size = view_quickly(item).size;
    if (ZW_UNLIKELY(zw_handle_offset(item) > size))
        refuse_pull(zw_handle_offset(item), size);
    return size - zw_handle_offset(item);
}

size_t zw_bptr_links(zw_bptr item) {
    return view_quickly(item).links;
}

zw_bptr zw_bptr_link(zw_bptr item, size_t index) {
    struct zw_item_view view = view_quickly(item);
    return index < view.links ? zw_links_after(view.bytes, view.size)[index] : ZW_NULL;
}

static __attribute__((noinline)) void *pull_any(zw_bptr *item, size_t size) {
    struct zw_item_view view = view_of(*item);
    size_t offset = zw_handle_offset(*item) + ZW_MIN(size, SIZE_MAX / 2);
    if (offset > ZW_MIN(view.size, ZW_MAX_ROOM))
        refuse_pull(offset, view.size);
    *item = zw_handle_at(*item, offset);
    return *item ? view.bytes + offset : NULL;
}

/* Another LP's header would be a cache miss, so its item is only held to the size of its class. */
void *zw_bptr_pull(zw_bptr *item, size_t size) {
    zw_bptr handle = *item;
    const struct zw_heap *heap = &zw_cluster.heaps[zw_handle_heap(handle)];
    size_t offset = zw_handle_offset(handle) + size;
    const struct zw_holder *holder = zw_holder;
    if (ZW_UNLIKELY(!is_plain(handle) || (size | offset) > ZW_MAX_ROOM || !holder ||
                    is_observed() ||
                    offset > (heap->owner == holder->pool.owner
                                  ? heap->headers[zw_handle_index(handle)].size
                                  : heap->item_size)))
        return pull_any(item, size);
    *item = handle + (size << ZW_OFFSET_SHIFT);
    return plain_bytes(handle) + offset;
}

/* Replaces `*item` with a copy that has `more` bytes in front. Made of the public calls, it is
 * undone and replayed as they are. */
static void copy(const char *call, zw_bptr *item, size_t more) {
    struct zw_item_view old = view_of(*item);
    zw_bptr fresh = create_any(call, more + old.size, old.links, true);
    unsigned char *bytes = view_of(fresh).bytes;
    if (bytes)
        memset(bytes, 0, more);
    if (bytes && old.size)
        memcpy(bytes + more, old.bytes, old.size);
    for (size_t i = 0; i < old.links; i++)
        zw_bptr_set_link(fresh, i, zw_links_after(old.bytes, old.size)[i]);
    zw_bptr_release(*item);
    *item = fresh;
}

static __attribute__((noinline)) void *push_any(const char *call, zw_bptr *item, size_t size) {
    const struct zw_bptr_observer *observer = holder_for(call)->observer;
    size_t offset = zw_handle_offset(*item);
    if (size > offset) {
        /* With room for the headers that may follow. */
        size_t more = zw_round_up(ZW_MIN(size - offset, SIZE_MAX / 2) + USUAL_ROOM, USUAL_ROOM);
        copy(call, item, more);
        offset += more;
    } else if (*item && !(observer ? observer->claim(*item) : zw_item_claim(*item))) {
        copy(call, item, 0);
    }
    *item = zw_handle_at(*item, ZW_MIN(offset - size, ZW_MAX_ROOM));
    return zw_bptr_data(*item);
}

/* In a heap where no item was ever shared, the header need not be read. */
ZW_INLINE void *push(const char *call, zw_bptr *item, size_t size) {
    zw_bptr handle = *item;
    if (ZW_UNLIKELY(!is_plain(handle) || size > zw_handle_offset(handle) || is_observed() ||
                    zw_heap_traits(&zw_cluster.heaps[zw_handle_heap(handle)]) & ZW_EVER_SHARED))
        return push_any(call, item, size);
    if (size)
        *item = handle - (size << ZW_OFFSET_SHIFT);
    return plain_bytes(handle) + zw_handle_offset(handle) - size;
}

void *zw_bptr_push(zw_bptr *item, size_t size) {
    return push(__func__, item, size);
}

void *zw_bptr_edit(zw_bptr *item) {
    return push(__func__, item, 0);
}
