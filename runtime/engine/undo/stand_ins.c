#include "runtime/engine/undo/stand_ins.h"

#include <stdlib.h>

#include "runtime/engine/entity/blocks.h"
#include "runtime/engine/undo/guard.h"

struct zw_stand_ins zw_stand_ins;

const struct zw_item_view *zw_stand_in_for(zw_bptr item) {
    for (const struct zw_stand_in *at = zw_stand_ins.active; at; at = at->next)
        if (at->handle == zw_handle_at(item, 0))
            return &at->view;
    return NULL;
}

static struct zw_stand_in *add(size_t size) {
    struct zw_stand_in *stand_in = calloc(1, sizeof *stand_in + size);
    /* An absurd size may come of speculation. The handler then gets what can be had. */
    if (!stand_in)
        stand_in = zw_calloc(1, sizeof *stand_in +
                                    (zw_guard.exposure ? ZW_MIN(size, ZW_MAX_ITEM_SIZE) : size));
    stand_in->next = zw_stand_ins.active;
    zw_holder_substitute(zw_stand_in_for);
    return zw_stand_ins.active = stand_in;
}

struct zw_stand_in *zw_stand_in_item(zw_bptr handle, size_t size, size_t links) {
    struct zw_stand_in *stand_in = add(zw_item_extent(size, links));
    stand_in->handle = handle ? handle : zw_place(ZW_MAX_HEAPS, 0) | (uint32_t)++zw_stand_ins.named;
    stand_in->view = (struct zw_item_view){stand_in->bytes, size, links};
    return stand_in;
}

/* With a zeroed header in front, which zw_free reads. */
void *zw_stand_in_memory(size_t size) {
    return add(sizeof(struct zw_block) + size)->bytes + sizeof(struct zw_block);
}

void zw_set_stand_ins_aside(void) {
    for (struct zw_stand_in *item; (item = zw_stand_ins.active); zw_stand_ins.aside = item) {
        zw_stand_ins.active = item->next;
        item->next = zw_stand_ins.aside;
    }
    zw_holder_substitute(NULL);
}

void zw_free_stand_ins(void) {
    zw_set_stand_ins_aside();
    for (struct zw_stand_in *item; (item = zw_stand_ins.aside); free(item))
        zw_stand_ins.aside = item->next;
}

struct detour {
    uintptr_t from, size, to;
};

static int by_address(const void *first, const void *second) {
    const struct detour *a = first, *b = second;
    return (a->from > b->from) - (a->from < b->from);
}

static int by_containment(const void *address, const void *entry) {
    const struct detour *detour = entry;
    uintptr_t word = *(const uintptr_t *)address;
    return (word > detour->from + detour->size) - (word < detour->from);
}

static void redirect(unsigned char *bytes, size_t size, const struct detour *detours,
                     size_t count) {
    uintptr_t least = detours->from, most = detours[count - 1].from + detours[count - 1].size;
    for (size_t at = 0; at + sizeof(uintptr_t) <= size; at += sizeof(uintptr_t)) {
        uintptr_t word;
        memcpy(&word, bytes + at, sizeof word);
        if (ZW_LIKELY(word < least || word > most))
            continue;
        const struct detour *detour =
            bsearch(&word, detours, count, sizeof *detour, by_containment);
        word += detour ? detour->to - detour->from : 0;
        memcpy(bytes + at, &word, sizeof word);
    }
}

void zw_replace_stand_ins(uint32_t index) {
    ZW_VECTOR(struct detour) detours = {0};
    zw_set_stand_ins_aside();
    for (const struct zw_stand_in *item = zw_stand_ins.aside; item; item = item->next)
        if (zw_stands_for_an_item(item))
            ZW_APPEND(detours, (struct detour){(uintptr_t)item->bytes, item->view.size,
                                               (uintptr_t)zw_bytes_of(item->handle)});
    if (detours.count) {
        qsort(detours.at, detours.count, sizeof *detours.at, by_address);
        redirect((unsigned char *)(zw_core_at(index) + 1), zw_range_of(index)->type->state_size,
                 detours.at, detours.count);
        for (struct zw_block *at = zw_first_block(index); at; at = at->next)
            redirect((unsigned char *)(at + 1), at->size, detours.at, detours.count);
    }
    free(detours.at);
    zw_free_stand_ins();
}
