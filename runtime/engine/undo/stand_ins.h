/* Private memory in place of an item or a block, for a handler whose writes must go nowhere: one
 * that is being replayed, or whose allocation failed. The reading calls of bptr.h give an item's
 * stand-in for as long as it has one. */
#ifndef ZW_ENGINE_UNDO_STAND_INS_H
#define ZW_ENGINE_UNDO_STAND_INS_H

#include "bptr/item.h"

struct zw_stand_in {
    struct zw_stand_in *next;
    zw_bptr handle; /* of the item that it stands for, or one that names no heap */
    struct zw_item_view view;
    _Alignas(ZW_ITEM_ALIGN) unsigned char bytes[];
};

struct zw_stand_ins {
    struct zw_stand_in *active; /* newest first */
    struct zw_stand_in *aside;  /* handles no longer lead to these, but addresses still do */
    uint64_t named;             /* handles made up so far */
};

ZW_PRIVATE struct zw_stand_ins zw_stand_ins;

/* Both are zeroed. With no `handle`, an item gets one that names no heap. */
struct zw_stand_in *zw_stand_in_item(zw_bptr handle, size_t size, size_t links);
void *zw_stand_in_memory(size_t size);

/* NULL if the item has none. */
const struct zw_item_view *zw_stand_in_for(zw_bptr item);

static inline bool zw_stands_for_an_item(const struct zw_stand_in *stand_in) {
    return zw_handle_heap(stand_in->handle) % ZW_MAX_HEAPS != 0;
}

void zw_set_stand_ins_aside(void);

/* A replayed handler may have kept the address of an item's bytes. This points the entity at the
 * real items in place of the stand-ins, and drops those. */
void zw_replace_stand_ins(uint32_t index);

void zw_free_stand_ins(void);

ZW_INLINE void zw_drop_stand_ins(void) {
    if (ZW_UNLIKELY(zw_stand_ins.active))
        zw_free_stand_ins();
}

#endif
