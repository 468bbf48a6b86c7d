/* The calls of bptr.h inside handlers. */
#include <stdlib.h>

#include "base/shield.h"
#include "runtime/engine/calls/calls.h"
#include "runtime/engine/entity/holdings.h"
#include "runtime/engine/memo/memo.h"
#include "runtime/engine/queue/budget.h"
#include "runtime/engine/undo/guard.h"
#include "runtime/engine/undo/replay.h"
#include "runtime/engine/undo/stand_ins.h"

/* The items that one handler has created or may edit. Only it may set their links. */
static struct {
    ZW_VECTOR(zw_bptr) items;
    uint64_t handler;
} zw_created;

void zw_vet_handle(zw_bptr item, const char *use) {
    if (item && zw_guard.exposure && item != zw_packed_payload(zw_running.self.event) &&
        !zw_stand_in_for(item))
        zw_check_live(item, use);
}

/* Forgets the items of an earlier handler, which are read-only from now on. */
static void refresh_created(void) {
    if (zw_created.handler != zw_running_number())
        zw_created.items.count = 0;
    zw_created.handler = zw_running_number();
}

static void note_created(zw_bptr item) {
    refresh_created();
    ZW_APPEND(zw_created.items, zw_handle_at(item, 0));
}

static zw_bptr create_for_good(size_t size, size_t links) {
    zw_memo_relieve();
    zw_bptr item = zw_item_create_patiently(size, links);
    if (!item)
        zw_budget_exhausted(0);
    return item;
}

static zw_bptr create(size_t size, size_t links) {
    zw_entity *self = &zw_running.self;
    ZW_SHIELDED;
    zw_note_use(self, ZW_USED_HANDLES);
    bool real = zw_takes_effect("zw_bptr_create");
    const char *refusal = zw_item_refusal(size, links);
    if (refusal) {
        zw_fail(self, "zw_bptr_create of %zu bytes and %zu links: %s", size, links, refusal);
        return zw_stand_in_item(ZW_NULL, ZW_MIN(size, SIZE_MAX / 4), ZW_MIN(links, SIZE_MAX / 32))
            ->handle;
    }
    if (!real) {
        const struct zw_effect *effect = zw_replay_next(ZW_CREATED);
        struct zw_stand_in *stand_in =
            zw_stand_in_item(effect ? effect->value : ZW_NULL, size, links);
        if (effect &&
            zw_header_of(effect->value)->size == size) /* bytes that the handler leaves alone */
            memcpy(stand_in->bytes, zw_bytes_of(effect->value), size);
        return stand_in->handle;
    }
    zw_pool_set_ceiling(&zw_holder->pool, zw_budget.ceiling);
    zw_bptr item = zw_item_create(size, links);
    zw_pool_set_ceiling(&zw_holder->pool, zw_budget.limit);
    if (!item && zw_may_be_undone()) {
        zw_budget_refuse();
        zw_mute();
        return zw_stand_in_item(ZW_NULL, size, links)->handle;
    }
    item = item ? item : create_for_good(size, links);
    zw_hold(self->event->to, item);
    zw_log_value(ZW_CREATED, item);
    if (links || self->mode)
        note_created(item);
    return item;
}

static bool changes_count(zw_bptr item, const char *call) {
    zw_note_use(&zw_running.self, ZW_USED_HANDLES);
    return zw_takes_effect(call) && !zw_stand_in_for(item);
}

static void retain(zw_bptr item) {
    if (!changes_count(item, "zw_bptr_retain"))
        return;
    zw_vet_handle(item, "retained");
    ZW_SHIELDED;
    zw_item_retain(item, 1);
    zw_hold(zw_running.self.event->to, item);
    zw_log_value(ZW_RETAINED, item);
}

static void release(zw_bptr item) {
    if (!changes_count(item, "zw_bptr_release"))
        return;
    ZW_SHIELDED;
    if (!zw_unhold(zw_running.self.event->to, item))
        zw_fail(&zw_running.self, "released an item that it does not hold; a payload or a link is "
                                  "only borrowed, unless it is retained");
    else if (zw_running.self.mode & ZW_LOGGING)
        zw_log_value(ZW_RELEASED, item);
    else
        zw_item_release(item);
}

static bool is_new(zw_bptr item) {
    refresh_created();
    for (size_t i = zw_created.items.count; i-- > 0;)
        if (zw_created.items.at[i] == zw_handle_at(item, 0))
            return true;
    return false;
}

static void set_link(zw_bptr item, size_t index, zw_bptr target) {
    zw_note_use(&zw_running.self, ZW_USED_HANDLES);
    bool real = zw_takes_effect("zw_bptr_set_link");
    const struct zw_item_view *stand_in = item ? zw_stand_in_for(item) : NULL;
    size_t links = zw_bptr_links(item);
    zw_vet_handle(target, "linked to");
    ZW_SHIELDED;
    if (index >= links)
        zw_fail(&zw_running.self, "set link %zu of an item that has %zu", index, links);
    else if (stand_in)
        zw_links_after(stand_in->bytes, stand_in->size)[index] = target;
    else if (!real || !is_new(item))
        zw_fail(&zw_running.self, "set a link in an item that this event did not create");
    else if (!target || !zw_stand_in_for(target))
        zw_item_set_link(item, index, target);
}

/* Whether the running event may use up its payload, and overwrite an item that it did not create:
 * nothing will run it again, remember it or look at it afterwards. */
static bool is_final(void) {
    return !(zw_running.self.mode & ~(unsigned)(ZW_FINISHING | ZW_MUTED)) &&
           !zw_range_of(zw_running_index())->type->commit;
}

static bool claim(zw_bptr item) {
    zw_note_use(&zw_running.self, ZW_USED_HANDLES);
    if (!zw_takes_effect("zw_bptr_edit")) {
        const struct zw_effect *effect = zw_replay_next(ZW_CLAIMED);
        return effect && effect->value && zw_stand_in_for(item);
    }
    if (zw_stand_in_for(item))
        return true;
    zw_vet_handle(item, "edited");
    if (!zw_holds(zw_running.self.event->to, item)) {
        zw_fail(&zw_running.self, "edited an item that it does not hold; take the payload with "
                                  "zw_take_payload, and retain a link");
        return false;
    }
    ZW_SHIELDED;
    bool final = is_final(), claimed = (final || is_new(item)) && zw_item_claim(item);
    zw_log_value(ZW_CLAIMED, claimed);
    if (claimed && final && zw_header_of(item)->links)
        note_created(item);
    return claimed;
}

zw_bptr zw_take_payload(zw_entity *self) {
    zw_bptr payload = zw_payload(self);
    if (!payload || !changes_count(payload, __func__)) {
        zw_mark_payload(payload ? ZW_PAYLOAD_TAKEN : 0);
        return payload;
    }
    if (self->payload & ZW_PAYLOAD_MOVED || !is_final()) {
        retain(payload);
        zw_mark_payload(ZW_PAYLOAD_TAKEN);
    } else {
        zw_hold(self->event->to, payload);
        zw_mark_payload(ZW_PAYLOAD_TAKEN | ZW_PAYLOAD_MOVED);
    }
    return payload;
}

void zw_handles_open(void) {
    static const struct zw_bptr_observer observer = {create, retain, release, set_link, claim};
    zw_holder_observe(&observer);
}

void zw_handles_close(void) {
    zw_holder_observe(NULL);
    free(zw_created.items.at);
}
