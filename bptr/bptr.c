/* The public calls on handles. */
#include "bptr/item.h"

/* NOLINTNEXTLINE(misc-redundant-expression): two layers each state the limit. */
_Static_assert(ZW_MAX_ITEM_SIZE == ZW_LARGEST_ITEM, "the classes must reach the largest item");

ZW_INLINE struct zw_holder *holder_for(const char *call) {
    if (ZW_UNLIKELY(!zw_holder))
        zw_die("%s was called outside a run, or not by the thread that attached", call);
    return zw_holder;
}

ZW_INLINE zw_bptr create(const char *call, size_t size, size_t links, bool must) {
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

zw_bptr zw_bptr_create(size_t size, size_t links) {
    return create(__func__, size, links, true);
}

zw_bptr zw_bptr_try_create(size_t size, size_t links) {
    return create(__func__, size, links, false);
}

zw_bptr zw_bptr_wrap(zw_bptr inner, size_t size) {
    zw_bptr outer = create(__func__, size, 1, true);
    if (ZW_UNLIKELY(zw_holder->observer || zw_cluster.checked)) {
        zw_bptr_set_link(outer, 0, inner);
        zw_bptr_release(inner);
    } else {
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

/* Every reading call starts here. */
ZW_INLINE const struct zw_item_view *substitute_for(zw_bptr item) {
    const struct zw_item_view *view =
        zw_holder && ZW_UNLIKELY(zw_holder->substitute) ? zw_holder->substitute(item) : NULL;
    if (view)
        return view;
    if (ZW_UNLIKELY(zw_cluster.checked))
        zw_check_live(item, "read");
    return NULL;
}

void *zw_bptr_data(zw_bptr item) {
    if (!item)
        return NULL;
    const struct zw_item_view *view = substitute_for(item);
    return view ? view->bytes : zw_bytes_of(item);
}

size_t zw_bptr_size(zw_bptr item) {
    if (!item)
        return 0;
    const struct zw_item_view *view = substitute_for(item);
    return view ? view->size : zw_header_of(item)->size;
}

size_t zw_bptr_links(zw_bptr item) {
    if (!item)
        return 0;
    const struct zw_item_view *view = substitute_for(item);
    return view ? view->links : zw_header_of(item)->links;
}

zw_bptr zw_bptr_link(zw_bptr item, size_t index) {
    if (index >= zw_bptr_links(item))
        return ZW_NULL;
    const struct zw_item_view *view = substitute_for(item);
    return (view ? zw_links_after(view->bytes, view->size) : zw_links_of(item))[index];
}
