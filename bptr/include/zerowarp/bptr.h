/* Handles: counted references to items in the shared heaps, valid in every LP of a host.
 *
 * An item is `size` bytes and a fixed number of links to other items. Fill it in, then send it;
 * from its first send on, it and everything that it links to is read-only, until zw_bptr_edit.
 * Links must not form a cycle, which would never be freed.
 *
 * These calls work between zw_lp_attach and zw_lp_finish, and in an engine model's handlers, where
 * they are undone on rollback. Any thread may call zw_bptr_data, _size, _links, _link and _pull;
 * the rest belong to the thread that attached.
 */
#ifndef ZEROWARP_BPTR_H
#define ZEROWARP_BPTR_H

#include <zerowarp/base.h>

typedef uint64_t zw_bptr;

/* No item. It has no bytes and no links, and retaining or releasing it does nothing. */
#define ZW_NULL UINT64_C(0)

/* The most that an item holds: its size, rounded up to 8, plus 8 bytes for each link. */
#define ZW_MAX_ITEM_SIZE (UINT64_C(1) << 30)
#define ZW_MAX_LINKS 65535U
#define ZW_MAX_ROOM 1023U

/* A new item with one reference. Its bytes are 16-byte aligned and not cleared; links are null. */
ZW_API zw_bptr zw_bptr_create(size_t size, size_t links);

/* The same, but ZW_NULL when memory has run out. In a handler it is the same as zw_bptr_create. */
ZW_API zw_bptr zw_bptr_try_create(size_t size, size_t links);

/* A new item whose one link is `inner`, and which takes over your reference to it. It is the same
 * as create, set_link and release, without their atomic operations. */
ZW_API zw_bptr zw_bptr_wrap(zw_bptr inner, size_t size);

/* Adds a reference and returns `item`. */
ZW_API zw_bptr zw_bptr_retain(zw_bptr item);

/* Gives up a reference. Freeing an item releases the items that it links to. */
ZW_API void zw_bptr_release(zw_bptr item);

ZW_API void *zw_bptr_data(zw_bptr item);
ZW_API size_t zw_bptr_size(zw_bptr item);
ZW_API size_t zw_bptr_links(zw_bptr item);

/* The item at link `index`, or ZW_NULL past the last. It is borrowed: retain it to keep it for
 * longer than `item`. */
ZW_API zw_bptr zw_bptr_link(zw_bptr item, size_t index);

/* Points link `index` at `target`. The link takes a reference of its own; you keep yours. */
ZW_API void zw_bptr_set_link(zw_bptr item, size_t index, zw_bptr target);

/* The three calls below may change `*item`, which keeps its one reference, and return its bytes. */

/* Makes the item yours alone to write to, links included. If anyone else holds it, or a rollback
 * may want it back, `*item` becomes a copy that shares its links. The reference must be your own,
 * and neither the old handle nor addresses from it may be used afterwards. */
ZW_API void *zw_bptr_edit(zw_bptr *item);

/* Takes a header off: `*item` starts `size` bytes further on, and at most ZW_MAX_ROOM from where it
 * was created. Only the handle changes, so the item may be shared or borrowed. The bytes passed
 * over are room for zw_bptr_push; to have room from the start, create it larger and pull. */
ZW_API void *zw_bptr_pull(zw_bptr *item, size_t size);

/* Puts a header on: does zw_bptr_edit, and starts `size` bytes earlier. It allocates only if the
 * item must be copied, or has too little room. */
ZW_API void *zw_bptr_push(zw_bptr *item, size_t size);

/* For an optimistic simulator with its own loop: a release at simulated time `now` that a rollback
 * can undo. With no references left, the item lies dormant and intact until GVT passes the largest
 * such time of any holder. In a conservative run it is free at once. */
ZW_API void zw_bptr_release_at(zw_bptr item, zw_time now);

/* Undoes a zw_bptr_release_at whose time GVT has not passed, and returns `item`. */
ZW_API zw_bptr zw_bptr_revive(zw_bptr item);

/* `ZW_SCOPED zw_bptr item = ...;` releases whatever `item` holds when it goes out of scope. */
#define ZW_SCOPED __attribute__((cleanup(zw_bptr_clear)))

/* Releases `*item` and sets it to ZW_NULL. */
static inline void zw_bptr_clear(zw_bptr *item) {
    zw_bptr_release(*item);
    *item = ZW_NULL;
}

#endif
