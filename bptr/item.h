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

enum { ZW_RELEASE_BATCH = 32, ZW_RETURN_BATCH = 128, ZW_POST_BATCH = 256 };

/* Takes over the public calls that change references, so that they can be logged and undone. */
struct zw_bptr_observer {
    zw_bptr (*create)(size_t size, size_t links);
    void (*retain)(zw_bptr item);
    void (*release)(zw_bptr item);
    void (*set_link)(zw_bptr item, size_t index, zw_bptr target);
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

/* Either may be NULL. While `substitute` gives a view for a handle, the reading calls use that in
 * place of the item. */
static inline void zw_holder_observe(const struct zw_bptr_observer *observer) {
    zw_holder->observer = observer;
}

static inline void zw_holder_substitute(const struct zw_item_view *(*substitute)(zw_bptr item)) {
    zw_holder->substitute = substitute;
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

/* ZW_NULL if the heaps cannot grow. */
zw_bptr zw_item_create(size_t size, size_t links);

/* Trims, presses, and tries once more. */
zw_bptr zw_item_create_again(size_t size, size_t links);

/* Presses, and tries again for a moment while other LPs trim. */
zw_bptr zw_item_create_patiently(size_t size, size_t links);

_Noreturn ZW_COLD void zw_item_no_room(size_t size);

/* These take no null handles. */
void zw_item_retain(zw_bptr handle, uint32_t count);
void zw_item_release(zw_bptr handle);
void zw_item_release_at(zw_bptr handle, zw_time now);
void zw_item_revive(zw_bptr handle);

/* Puts `target`, which may be null, in a link. */
void zw_item_set_link(zw_bptr handle, size_t index, zw_bptr target);

/* Checked mode, in checked.c. `use` completes "handle ... was". */
void zw_check_live(zw_bptr handle, const char *use);
void zw_check_unchanged(zw_bptr handle);
void zw_check_seal(zw_bptr handle);
void zw_check_report_leaks(void);
_Noreturn ZW_COLD void zw_check_refuse(zw_bptr handle, const char *use);

#endif
