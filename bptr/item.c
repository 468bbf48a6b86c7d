#include "bptr/item.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/machine.h"
#include "heap/adopt.h"

#define MOST_REFERENCES 0x40000000U
#define PATIENCE (ZW_SECOND / 2)

ZW_THREAD_LOCAL struct zw_holder *zw_holder;

static void flush_returns(struct zw_holder *holder) {
    for (uint32_t count = holder->return_count; count > 0;) {
        uint32_t number = zw_handle_heap(holder->returns[0]);
        uint32_t entries[ZW_RETURN_BATCH], here = 0, rest = 0;
        for (uint32_t i = 0; i < count; i++) {
            if (zw_handle_heap(holder->returns[i]) == number)
                entries[here++] = (uint32_t)holder->returns[i];
            else
                holder->returns[rest++] = holder->returns[i];
        }
        zw_heap_give_back(&zw_cluster.heaps[number], entries, here);
        count = rest;
    }
    holder->return_count = 0;
    holder->delayed_bytes = 0;
}

ZW_INLINE void give_back(struct zw_holder *holder, zw_bptr handle, uint32_t dormant) {
    const struct zw_heap *heap = &zw_cluster.heaps[zw_handle_heap(handle)];
    uint64_t place = zw_place(zw_handle_heap(handle), zw_handle_index(handle));
    if (heap->owner != holder->pool.owner) {
        holder->returns[holder->return_count++] = place | dormant;
        if (holder->return_count == ZW_RETURN_BATCH)
            flush_returns(holder);
    } else if (dormant) {
        ZW_APPEND(holder->pool.dormant, place);
    } else {
        zw_pool_put(&holder->pool, heap, place);
    }
}

ZW_INLINE bool same_generation(const struct zw_item *item, zw_bptr handle) {
    return atomic_load_explicit(&item->generation, memory_order_relaxed) ==
           zw_handle_generation(handle);
}

ZW_INLINE bool is_past_revival(const struct zw_holder *holder, const struct zw_item *item) {
    return atomic_load_explicit(&item->time_to_zero, memory_order_relaxed) < holder->pool.gvt ||
           holder->pool.gvt == ZW_NEVER;
}

/* Gives up one reference. Returns true if the caller is now to free the item. */
ZW_INLINE bool drop(struct zw_holder *holder, zw_bptr handle, struct zw_item *item) {
    /* Acquire here, release in the exchange: the one who frees sees all that other holders did. */
    uint32_t references = atomic_load_explicit(&item->references, memory_order_acquire);
    for (;;) {
        if (ZW_UNLIKELY(!(references & ~ZW_DORMANT) || !same_generation(item, handle)))
            zw_check_refuse(handle, "released");
        if (ZW_UNLIKELY(zw_cluster.checked))
            zw_check_unchanged(handle);
        bool last = references == 1;
        if (last && is_past_revival(holder, item))
            return true; /* nobody else holds it or may revive it */
        if (atomic_compare_exchange_weak_explicit(&item->references, &references,
                                                  last ? ZW_DORMANT : references - 1,
                                                  memory_order_acq_rel, memory_order_acquire)) {
            if (last)
                give_back(holder, handle, ZW_DORMANT);
            return false;
        }
    }
}

ZW_INLINE void recycle(struct zw_holder *holder, zw_bptr handle, struct zw_item *item) {
    uint32_t generation = atomic_load_explicit(&item->generation, memory_order_relaxed);
    atomic_store_explicit(&item->generation, (generation + 1) & ZW_GENERATION_MASK,
                          memory_order_relaxed);
    atomic_store_explicit(&item->references, 0, memory_order_relaxed);
    give_back(holder, handle, 0);
}

/* Frees an item and whatever only it kept. The items still to do are chained through `spare`. */
static void free_linked(struct zw_holder *holder, zw_bptr handle) {
    zw_header_of(handle)->spare = ZW_NULL;
    while (handle) {
        struct zw_item *item = zw_header_of(handle);
        zw_bptr next = item->spare;
        const zw_bptr *links = zw_links_of(handle);
        for (uint32_t i = 0; i < item->links; i++) {
            if (links[i] && drop(holder, links[i], zw_header_of(links[i]))) {
                /* A second link to it must find it gone. */
                atomic_store_explicit(&zw_header_of(links[i])->references, 0, memory_order_relaxed);
                zw_header_of(links[i])->spare = next;
                holder->delayed_bytes += zw_heap_of(links[i])->item_size;
                next = links[i];
            }
        }
        recycle(holder, handle, item);
        handle = next;
    }
}

ZW_INLINE void release_now(struct zw_holder *holder, zw_bptr handle, struct zw_item *item) {
    if (!drop(holder, handle, item))
        return;
    if (item->links)
        free_linked(holder, handle);
    else
        recycle(holder, handle, item);
}

static void release_all(const zw_bptr *handles, uint32_t count) {
    struct zw_holder *holder = zw_holder;
    for (uint32_t i = 0; i < count; i++)
        release_now(holder, handles[i], zw_header_of(handles[i]));
}

/* What has been posted to one of this LP's heaps. */
static void release_posted(const struct zw_heap *heap, const zw_bptr *handles, uint32_t count) {
    struct zw_holder *holder = zw_holder;
    for (uint32_t i = 0; i < count; i++) {
        /* Its last holder has the line with the headers, and the next creator will write them. */
        if (zw_handle_offset(handles[i]))
            zw_prefetch_for_write(zw_bytes_of(handles[i]) + zw_handle_offset(handles[i]));
        if (ZW_UNLIKELY(!zw_item_free_plain(holder, heap, handles[i])))
            release_now(holder, handles[i], zw_header_of(handles[i]));
    }
}

static void release_put_off(struct zw_holder *holder) {
    release_all(holder->put_off, holder->put_off_count);
    holder->put_off_count = 0;
}

static void flush_posts(struct zw_holder *holder) {
    while (holder->post_count > 0) {
        uint32_t number = zw_handle_heap(holder->posts[0]), here = 0, rest = 0;
        zw_bptr handles[ZW_POST_BATCH];
        for (uint32_t i = 0, count = holder->post_count; i < count; i++) { /* with no branch */
            zw_bptr handle = handles[here] = holder->posts[rest] = holder->posts[i];
            here += zw_handle_heap(handle) == number;
            rest += zw_handle_heap(handle) != number;
        }
        holder->post_count = rest;
        const struct zw_heap *heap = &zw_cluster.heaps[number];
        if (heap->owner == holder->pool.owner)
            release_posted(heap, handles, here);
        else if (!zw_heap_post_releases(heap, handles, here))
            release_all(handles, here);
    }
}

void zw_holder_flush(void) {
    flush_posts(zw_holder);
    release_put_off(zw_holder);
    flush_returns(zw_holder);
}

void zw_item_release_slowly(struct zw_holder *holder, zw_bptr handle) {
    const struct zw_heap *heap = zw_heap_of(handle);
    struct zw_item *item = &heap->headers[zw_handle_index(handle)];
    if (heap->owner == holder->pool.owner || ZW_UNLIKELY(zw_cluster.checked)) {
        release_now(holder, handle, item);
    } else if (!(zw_heap_traits(heap) & ZW_EVER_LINKED_AWAY)) {
        holder->posts[holder->post_count++] = handle;
        holder->delayed_bytes += heap->item_size;
        if (holder->post_count == ZW_POST_BATCH)
            zw_holder_flush();
    } else {
        zw_prefetch_for_write(item);
        holder->put_off[holder->put_off_count++] = handle;
        holder->delayed_bytes += heap->item_size;
        if (holder->put_off_count == ZW_RELEASE_BATCH)
            release_put_off(holder);
    }
    if (ZW_UNLIKELY(holder->delayed_bytes > ZW_MOST_DELAYED_BYTES))
        zw_holder_flush();
}

bool zw_item_claim(zw_bptr handle) {
    struct zw_item *item = zw_header_of(handle);
    zw_check_live(handle, "edited");
    /* Acquire: for the other holders' releases, in drop. */
    if (atomic_load_explicit(&item->references, memory_order_acquire) != 1 ||
        !is_past_revival(zw_holder, item) || zw_heap_traits(zw_heap_of(handle)) & ZW_REPLICATED)
        return false;
    if (atomic_load_explicit(&item->sealed, memory_order_relaxed)) {
        zw_check_unchanged(handle);
        atomic_store_explicit(&item->sealed, 0, memory_order_relaxed);
    }
    return true;
}

void zw_item_release_at(zw_bptr handle, zw_time now) {
    zw_check_live(handle, "released");
    struct zw_item *item = zw_header_of(handle);
    zw_heap_add_traits(zw_heap_of(handle), ZW_EVER_SHARED);
    int64_t seen = atomic_load(&item->time_to_zero);
    while (seen < now && !atomic_compare_exchange_weak(&item->time_to_zero, &seen, now)) {
    }
    zw_item_release(handle);
}

void zw_item_retain(zw_bptr handle, uint32_t count) {
    struct zw_item *item = zw_header_of(handle);
    zw_heap_add_traits(zw_heap_of(handle), ZW_EVER_SHARED);
    uint32_t before =
        atomic_fetch_add_explicit(&item->references, count, memory_order_relaxed) & ~ZW_DORMANT;
    if (ZW_UNLIKELY(before == 0 || !same_generation(item, handle)))
        zw_check_refuse(handle, "retained");
    if (ZW_UNLIKELY((uint64_t)before + count > MOST_REFERENCES))
        zw_die("an item can have at most %u references", MOST_REFERENCES);
}

void zw_item_revive(zw_bptr handle) {
    struct zw_item *item = zw_header_of(handle);
    if (!same_generation(item, handle) || atomic_load(&item->time_to_zero) < zw_holder->pool.gvt)
        zw_die("handle %#" PRIx64 " cannot be revived: it has no release that GVT has yet to pass",
               handle);
    atomic_fetch_add(&item->references, 1);
}

void zw_item_set_link(zw_bptr handle, size_t index, zw_bptr target) {
    zw_check_live(handle, "linked from");
    struct zw_item *item = zw_header_of(handle);
    if (index >= item->links)
        zw_die("link %zu was set in an item that has %u", index, item->links);
    if (zw_handle_at(target, 0) == zw_handle_at(handle, 0))
        zw_die("an item was linked to itself, so it could never be freed");
    if (atomic_load_explicit(&item->sealed, memory_order_relaxed))
        zw_die("a link was set in item %#" PRIx64 " after it was sent", handle);
    zw_bptr *link = &zw_links_of(handle)[index];
    zw_bptr before = *link;
    if (target) {
        zw_item_note_link(handle, target);
        zw_item_retain(target, 1);
    }
    *link = target;
    if (before)
        zw_item_release(before);
}

const char *zw_item_refusal(size_t size, size_t links) {
    if (links > ZW_MAX_LINKS)
        return "an item has at most 65535 links";
    if (size > ZW_MAX_ITEM_SIZE || zw_item_extent(size, links) > ZW_MAX_ITEM_SIZE)
        return "an item holds at most 1 GiB";
    return NULL;
}

zw_bptr zw_item_create(size_t size, size_t links) {
    uint64_t place = zw_pool_take(&zw_holder->pool, zw_item_extent(size, links));
    return ZW_LIKELY(place) ? zw_item_issue(zw_holder, place, size, links) : ZW_NULL;
}

bool zw_holder_under_pressure(void) {
    uint32_t pressure =
        atomic_load_explicit(&zw_cluster.store->header->pressure, memory_order_relaxed);
    bool changed = pressure != zw_holder->pressure_seen;
    zw_holder->pressure_seen = pressure;
    return changed;
}

void zw_holder_trim(void) {
    flush_posts(zw_holder);
    release_put_off(zw_holder);
    zw_pool_trim(&zw_holder->pool);
    flush_returns(zw_holder);
}

void zw_holder_press(void) {
    atomic_fetch_add(&zw_cluster.store->header->pressure, 1);
}

zw_bptr zw_item_create_again(size_t size, size_t links) {
    if (zw_holder->on_no_room)
        zw_holder->on_no_room(zw_holder->context);
    zw_holder_press();
    zw_holder_trim();
    return zw_item_create(size, links);
}

zw_bptr zw_item_create_patiently(size_t size, size_t links) {
    if (zw_item_extent(size, links) > zw_cluster.store->header->limit)
        return ZW_NULL;
    for (int64_t pause = 50 * ZW_MICROSECOND; pause < PATIENCE; pause += pause / 2) {
        zw_bptr handle = zw_item_create_again(size, links);
        if (handle)
            return handle;
        zw_nap(pause);
    }
    return ZW_NULL;
}

void zw_item_no_room(size_t size) {
    zw_die("out of memory for an item of %zu bytes: %" PRIu64 " bytes are in use, and the limit is "
           "%" PRIu64 "; release items sooner, or raise --heap-limit",
           size, zw_store_used(zw_cluster.store), zw_cluster.store->header->limit);
}

static void expire(uint64_t place) {
    free_linked(zw_holder, place);
}

bool zw_holder_open(uint32_t owner, const struct zw_class_list *configured) {
    zw_holder = zw_calloc(1, sizeof *zw_holder);
    return zw_pool_init(&zw_holder->pool, zw_cluster.store, owner, configured,
                        (struct zw_pool_hooks){zw_cluster_view, expire, release_posted});
}

void zw_holder_close(void) {
    zw_pool_destroy(&zw_holder->pool);
    free(zw_holder);
    zw_holder = NULL;
}
