#include "runtime/engine/entity/timers.h"

#include <stdlib.h>

#include "base/machine.h"
#include "runtime/engine/entity/route.h"

struct zw_timers zw_timers;

static struct zw_timer_slot *first_of(zw_id id) {
    return &zw_timers.firsts[zw_index_of(id)];
}

static struct zw_timer_slot *other(uint64_t number) {
    return number ? &zw_timers.others.at[number - 1] : NULL;
}

static uint32_t number_of(const struct zw_timer_slot *slot) {
    return (uint32_t)(slot - zw_timers.others.at) + 1;
}

/* Among the entity's own slots; a serial of 0 finds a vacant one. */
static struct zw_timer_slot *look_in(struct zw_timer_slot *first, uint64_t serial) {
    if (first->serial == serial)
        return first;
    for (uint32_t i = 0; first->next && i < ZW_MORE_SLOTS; i++)
        if (other(first->next + i)->serial == serial)
            return other(first->next + i);
    return NULL;
}

struct zw_timer_slot *zw_timer_find(zw_id id, uint64_t serial) {
    if (!serial || !zw_timers.firsts)
        return NULL;
    struct zw_timer_slot *first = first_of(id), *slot = look_in(first, serial);
    return slot || !first->loose ? slot : other(zw_table_get(&zw_timers.loose, id, serial));
}

/* Returns the first one's number. */
static uint32_t add_slots(zw_id id, uint32_t count) {
    if (zw_timers.others.count > UINT32_MAX - count)
        zw_die("an LP has more than %u timers", UINT32_MAX);
    zw_budget_take(ZW_FOR_EVENTS, count * sizeof(struct zw_timer_slot));
    for (uint32_t i = 0; i < count; i++)
        ZW_APPEND(zw_timers.others, (struct zw_timer_slot){.owner = id});
    return (uint32_t)zw_timers.others.count - count + 1;
}

static struct zw_timer_slot *vacancy(zw_id id, uint64_t serial) {
    if (ZW_UNLIKELY(!zw_timers.firsts))
        zw_timers.firsts = zw_map_private(zw_entities.indices * sizeof *zw_timers.firsts);
    struct zw_timer_slot *first = first_of(id), *slot = look_in(first, 0);
    if (slot)
        return slot;
    if (!first->next)
        return other(first->next = add_slots(id, ZW_MORE_SLOTS));
    uint32_t number = zw_timers.free ? zw_timers.free : add_slots(id, 1);
    slot = other(number);
    zw_timers.free = slot->next;
    *slot = (struct zw_timer_slot){.is_loose = true, .owner = id};
    first->loose++;
    zw_table_add(&zw_timers.loose, id, serial, number);
    return slot;
}

/* A reminder's data is its slot's number, unless that is the entity's first. */
static void remind(struct zw_timer_slot *slot, zw_id id) {
    if (slot->time >= zw_routes.end)
        return;
    size_t size = slot == first_of(id) ? 0 : sizeof(uint64_t);
    struct zw_packed *reminder =
        zw_queue_push(&zw_pending.queue,
                      (struct zw_key){slot->time, (uint64_t)slot->depth << 32 | id, slot->serial},
                      sizeof *reminder + size);
    reminder->envelope = zw_envelope(id, 0, size, ZW_EVENT_TIMER);
    if (size)
        *(uint64_t *)(reminder + 1) = number_of(slot);
    slot->reminded = (uint64_t)slot->time + 1;
    zw_count_timers(1);
}

void zw_timer_arm(const struct zw_packed *event) {
    struct zw_timer_slot *slot = vacancy(event->to, event->key.serial);
    size_t padded = zw_round_up(event->size, 8);
    zw_timer_put_off(slot, event->key, event->kind, event + 1,
                     padded > sizeof slot->data ? 0 : padded);
    slot->size = event->size;
    if (padded > sizeof slot->data) {
        zw_budget_take(ZW_FOR_EVENTS, padded);
        slot->long_data = memcpy(zw_realloc(NULL, padded, 1), event + 1, padded);
    }
    zw_timers.count++;
    if (slot->reminded - 1 >= (uint64_t)slot->time)
        remind(slot, event->to);
}

static void drop_data(struct zw_timer_slot *slot) {
    if (slot->size > sizeof slot->data) {
        zw_budget_give(ZW_FOR_EVENTS, zw_round_up(slot->size, 8));
        free(slot->long_data);
    }
    slot->size = 0;
}

void zw_timer_disarm(struct zw_timer_slot *slot, zw_id id) {
    drop_data(slot);
    if (slot->is_loose) {
        zw_table_remove(&zw_timers.loose, id, slot->serial);
        first_of(id)->loose--;
        slot->reminded = 0;
        slot->next = zw_timers.free;
        zw_timers.free = number_of(slot);
    }
    slot->serial = 0;
    zw_timers.count--;
}

/* The slot that this reminder counts for, or NULL. A loose slot may have changed hands. */
static struct zw_timer_slot *slot_of(const struct zw_packed *reminder) {
    struct zw_timer_slot *slot =
        reminder->size ? other(*(const uint64_t *)(reminder + 1)) : first_of(reminder->to);
    return slot->reminded - 1 == (uint64_t)reminder->key.time &&
                   (!reminder->size || slot->owner == reminder->to)
               ? slot
               : NULL;
}

const struct zw_packed *zw_timer_fire(const struct zw_packed *reminder) {
    zw_id id = reminder->to;
    struct zw_timer_slot *slot = slot_of(reminder);
    zw_count_timers(-1);
    if (!slot)
        return NULL;
    if (!slot->serial || slot->time > reminder->key.time) {
        slot->reminded = 0;
        if (slot->serial)
            remind(slot, id);
        return NULL;
    }
    if (slot->serial != reminder->key.serial || slot->depth != reminder->key.origin >> 32)
        return NULL;
    struct zw_packed *event = (struct zw_packed *)&zw_timers.fired;
    zw_timer_read(slot, id, event);
    slot->reminded = 0;
    zw_timer_disarm(slot, id);
    return event;
}

bool zw_timer_keeps(const struct zw_packed *reminder) {
    struct zw_timer_slot *slot = slot_of(reminder);
    if (!slot || !slot->serial) {
        if (slot)
            slot->reminded = 0;
        return false;
    }
    return slot->time > reminder->key.time || slot->serial == reminder->key.serial;
}

void zw_timer_forget(const struct zw_packed *reminder) {
    struct zw_timer_slot *slot = slot_of(reminder);
    if (slot)
        slot->reminded = 0;
    zw_count_timers(-1);
}

static void filter_slot(struct zw_timer_slot *slot, zw_id id,
                        bool (*keep)(void *, const struct zw_packed *), void *context) {
    if (!slot->serial)
        return;
    struct zw_event_copy copy;
    zw_timer_read(slot, id, (struct zw_packed *)&copy);
    if (!keep(context, &copy.event))
        zw_timer_disarm(slot, id);
}

/* Only for entities that may move, whose indices are their ids. */
void zw_timers_filter(bool (*keep)(void *, const struct zw_packed *), void *context) {
    for (zw_id id = 0; zw_timers.count && id < zw_entities.indices; id++)
        filter_slot(first_of(id), id, keep, context);
    for (size_t number = 1; number <= zw_timers.others.count; number++)
        filter_slot(other(number), other(number)->owner, keep, context);
}

void zw_timers_close(void) {
    for (size_t index = 0; zw_timers.count && index < zw_entities.indices; index++)
        if (zw_timers.firsts[index].size)
            drop_data(&zw_timers.firsts[index]);
    for (size_t number = 1; number <= zw_timers.others.count; number++)
        drop_data(other(number));
    if (zw_timers.firsts)
        zw_unmap_private(zw_timers.firsts, zw_entities.indices * sizeof *zw_timers.firsts);
    free(zw_timers.others.at);
    zw_table_clear(&zw_timers.loose);
}
