/* The calls of bptr.h inside handlers. The engine knows which references each entity holds, so it
 * can undo them, catch a release of one that is not held, and release what is left at the end. */
#include <stdlib.h>

#include "runtime/engine/memo.h"

void zw_hold(struct zw_engine *engine, zw_id id, zw_bptr item) {
    zw_table_add(&engine->holdings, id, item, 1);
    zw_extras_of(engine, zw_index_of(&engine->entities, id))->holdings++;
}

bool zw_unhold(struct zw_engine *engine, zw_id id, zw_bptr item) {
    if (!zw_table_take(&engine->holdings, id, item))
        return false;
    engine->extras[zw_index_of(&engine->entities, id)].holdings--;
    return true;
}

struct zw_stand_in *zw_add_stand_in(const struct zw_engine *engine, size_t size) {
    struct zw_stand_in *stand_in = calloc(1, sizeof *stand_in + size);
    /* An absurd size may come of speculation. The handler then gets what can be had. */
    bool may_be_undone = engine->self.mode & ZW_LOGGING && !engine->checking &&
                         zw_current_time(engine) >= zw_lp_horizon(engine->lp);
    if (!stand_in)
        stand_in = zw_calloc(1, sizeof *stand_in +
                                    (may_be_undone ? ZW_MIN(size, ZW_MAX_ITEM_SIZE) : size));
    stand_in->next = zw_holder->stand_ins;
    return zw_holder->stand_ins = stand_in;
}

/* With no `handle`, it gets one that names no heap. */
static zw_bptr add_stand_in(zw_bptr handle, size_t size, size_t links) {
    struct zw_stand_in *stand_in = zw_add_stand_in(zw_the_engine, zw_item_extent(size, links));
    stand_in->handle = handle ? handle : zw_place(ZW_MAX_HEAPS, 0) | (uintptr_t)stand_in >> 4;
    stand_in->size = size;
    stand_in->links = links;
    return stand_in->handle;
}

static struct zw_stand_in *stand_in_for(zw_bptr item) {
    struct zw_stand_in *stand_in = zw_holder->stand_ins;
    while (stand_in && stand_in->handle != item)
        stand_in = stand_in->next;
    return stand_in;
}

void zw_drop_stand_ins(void) {
    while (zw_holder->stand_ins) {
        struct zw_stand_in *stand_in = zw_holder->stand_ins;
        zw_holder->stand_ins = stand_in->next;
        free(stand_in);
    }
}

void zw_vet_handle(const struct zw_engine *engine, zw_bptr item, const char *use) {
    if (item && zw_guard.exposure && item != zw_packed_payload(engine->self.event) &&
        !stand_in_for(item))
        zw_check_live(item, use);
}

/* Forgets the items of an earlier handler, which are read-only from now on. */
static void refresh_created(struct zw_engine *engine) {
    if (engine->created_in != engine->events + engine->calls)
        engine->created.count = 0;
    engine->created_in = engine->events + engine->calls;
}

static zw_bptr create_for_good(struct zw_engine *engine, size_t size, size_t links) {
    zw_memo_relieve(engine);
    zw_bptr item = zw_item_create_patiently(size, links);
    if (!item)
        zw_budget_exhausted(&engine->budget, 0);
    return item;
}

static zw_bptr create(size_t size, size_t links) {
    struct zw_engine *engine = zw_the_engine;
    zw_entity *self = &engine->self;
    ZW_SHIELDED;
    self->used |= ZW_USED_HANDLES;
    bool real = zw_takes_effect(engine, "zw_bptr_create");
    const char *refusal = zw_item_refusal(size, links);
    if (refusal) {
        zw_fail(self, "zw_bptr_create of %zu bytes and %zu links: %s", size, links, refusal);
        return add_stand_in(ZW_NULL, ZW_MIN(size, SIZE_MAX / 4), ZW_MIN(links, SIZE_MAX / 32));
    }
    if (!real) {
        const struct zw_effect *effect = zw_replay_next(engine, ZW_CREATED);
        zw_bptr item = effect ? effect->value : ZW_NULL;
        item = add_stand_in(item, size, links);
        if (effect && zw_header_of(item)->size == size) /* bytes that the handler leaves alone */
            memcpy(zw_holder->stand_ins->bytes, zw_bytes_of(item), size);
        return item;
    }
    zw_holder->pool.ceiling = engine->budget.ceiling;
    zw_bptr item = zw_item_create(size, links);
    zw_holder->pool.ceiling = engine->budget.limit;
    if (!item && self->mode & ZW_LOGGING && !engine->checking) {
        engine->budget.refused = true;
        self->mode |= ZW_ABANDONED;
        return add_stand_in(ZW_NULL, size, links);
    }
    item = item ? item : create_for_good(engine, size, links);
    zw_hold(engine, self->event->to, item);
    zw_log_value(engine, ZW_CREATED, item);
    if (links) {
        refresh_created(engine);
        ZW_APPEND(engine->created, item);
    }
    return item;
}

static bool changes_count(struct zw_engine *engine, zw_bptr item, const char *call) {
    engine->self.used |= ZW_USED_HANDLES;
    return zw_takes_effect(engine, call) && !stand_in_for(item);
}

static void retain(zw_bptr item) {
    struct zw_engine *engine = zw_the_engine;
    if (!changes_count(engine, item, "zw_bptr_retain"))
        return;
    zw_vet_handle(engine, item, "retained");
    ZW_SHIELDED;
    zw_item_retain(item, 1);
    zw_hold(engine, engine->self.event->to, item);
    zw_log_value(engine, ZW_RETAINED, item);
}

static void release(zw_bptr item) {
    struct zw_engine *engine = zw_the_engine;
    if (!changes_count(engine, item, "zw_bptr_release"))
        return;
    ZW_SHIELDED;
    if (!zw_unhold(engine, engine->self.event->to, item))
        zw_fail(&engine->self, "released an item that it does not hold; a payload or a link is "
                               "only borrowed, unless it is retained");
    else if (engine->self.mode & ZW_LOGGING)
        zw_log_value(engine, ZW_RELEASED, item);
    else
        zw_item_release(item);
}

static bool is_new(struct zw_engine *engine, zw_bptr item) {
    refresh_created(engine);
    for (size_t i = engine->created.count; i-- > 0;)
        if (engine->created.at[i] == item)
            return true;
    return false;
}

static void set_link(zw_bptr item, size_t index, zw_bptr target) {
    struct zw_engine *engine = zw_the_engine;
    engine->self.used |= ZW_USED_HANDLES;
    bool real = zw_takes_effect(engine, "zw_bptr_set_link");
    struct zw_stand_in *stand_in = item ? stand_in_for(item) : NULL;
    size_t links = zw_bptr_links(item);
    zw_vet_handle(engine, target, "linked to");
    ZW_SHIELDED;
    if (index >= links)
        zw_fail(&engine->self, "set link %zu of an item that has %zu", index, links);
    else if (stand_in)
        zw_links_after(stand_in->bytes, stand_in->size)[index] = target;
    else if (!real || !is_new(engine, item))
        zw_fail(&engine->self, "set a link in an item that this event did not create");
    else if (!target || !stand_in_for(target))
        zw_item_set_link(item, index, target);
}

void zw_holdings_open(struct zw_engine *engine) {
    static const struct zw_bptr_observer observer = {create, retain, release, set_link};
    zw_holder->observer = &observer;
    engine->created_in = UINT64_MAX;
}

void zw_holdings_close(struct zw_engine *engine) {
    zw_holder->observer = NULL;
    for (size_t i = 0; i < engine->holdings.room; i++)
        for (uint32_t count = engine->holdings.slots[i].value; count > 0; count--)
            zw_item_release(engine->holdings.slots[i].key);
    zw_table_clear(&engine->holdings);
    free(engine->created.at);
}
