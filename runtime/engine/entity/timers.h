/* Pending timers. A timer is named by its entity and the serial of its event, and lives in a slot.
 *
 * The queue holds only reminders. For each timer before the end time, one is queued at or before
 * its key; one that comes up early is queued again. So putting a timer off changes only its slot.
 * Reminders are no part of the simulation: a rollback arms timers as they were, and undoes none.
 *
 * An entity's first slot is in an array, and its next few lie side by side. The rest are loose:
 * a table finds them, and they belong to the entity only while they are armed.
 */
#ifndef ZW_ENGINE_ENTITY_TIMERS_H
#define ZW_ENGINE_ENTITY_TIMERS_H

#include "base/table.h"
#include "runtime/engine/entity/entities.h"
#include "runtime/engine/queue/pending.h"

enum { ZW_MORE_SLOTS = 2 };

struct zw_timer_slot {
    uint64_t serial; /* 0 if it is not armed */
    zw_time time;
    /* The time of the reminder that counts, plus one; or 0. If that is the timer's own time, a
     * reminder has its very key. */
    uint64_t reminded;
    uint32_t depth;
    uint16_t kind;
    uint8_t size;
    bool is_loose;
    uint32_t next; /* a number in `others`, or 0: the entity's next few, or the next free slot */
    union {
        uint32_t loose; /* of a first slot: how many loose ones its entity has */
        zw_id owner;    /* of any other */
    };
    union {
        unsigned char data[24];
        unsigned char *long_data;
    };
};

struct zw_timers {
    struct zw_timer_slot *firsts;           /* by index, once there has been a timer */
    ZW_VECTOR(struct zw_timer_slot) others; /* numbered from 1 */
    struct zw_table loose;                  /* their numbers */
    uint32_t free;
    size_t count; /* that are armed */
    uint64_t uses;
    struct zw_event_copy fired; /* the last */
};

ZW_PRIVATE struct zw_timers zw_timers;

/* The slot of a pending timer, or NULL. It is valid until the next one is armed. */
struct zw_timer_slot *zw_timer_find(zw_id id, uint64_t serial);

/* Writes the timer's event, for which `event` has zw_packed_size_of(slot->size, 0) bytes. */
ZW_INLINE void zw_timer_read(const struct zw_timer_slot *slot, zw_id id, struct zw_packed *event) {
    event->key = (struct zw_key){slot->time, (uint64_t)slot->depth << 32 | id, slot->serial};
    event->envelope = zw_envelope(id, slot->kind, slot->size, ZW_EVENT_TIMER);
    if (slot->size)
        memcpy(event + 1, slot->size > sizeof slot->data ? slot->long_data : slot->data,
               zw_round_up(slot->size, 8));
}

void zw_timer_arm(const struct zw_packed *event);
void zw_timer_disarm(struct zw_timer_slot *slot, zw_id id);

/* The entity's first slot, if it has this timer and can take one with this time and size in its
 * place by zw_timer_put_off; or NULL. */
ZW_INLINE struct zw_timer_slot *zw_timer_to_put_off(zw_id id, uint64_t serial, zw_time time,
                                                    size_t size) {
    if (!serial || !zw_timers.firsts)
        return NULL;
    struct zw_timer_slot *slot = &zw_timers.firsts[zw_index_of(id)];
    return slot->serial == serial && slot->reminded - 1 < (uint64_t)time &&
                   ZW_MAX(slot->size, size) <= sizeof slot->data
               ? slot
               : NULL;
}

ZW_INLINE void zw_timer_put_off(struct zw_timer_slot *slot, struct zw_key key, uint32_t kind,
                                const void *data, size_t size) {
    zw_timers.uses++;
    slot->serial = key.serial;
    slot->time = key.time;
    slot->depth = (uint32_t)(key.origin >> 32);
    slot->kind = (uint16_t)kind;
    slot->size = (uint8_t)size;
    zw_copy_padded(slot->data, data, size);
}

/* For a popped reminder: the event of the timer that is due, and no longer armed; or NULL. */
const struct zw_packed *zw_timer_fire(const struct zw_packed *reminder);

/* Whether a queued reminder is of use. If not, the caller must drop it. */
bool zw_timer_keeps(const struct zw_packed *reminder);

/* Calls `visit` with the event of each armed timer, and disarms those that it does not keep. */
void zw_timers_filter(bool (*keep)(void *, const struct zw_packed *), void *context);

/* For a reminder that leaves the queue because its entity leaves this LP. */
void zw_timer_forget(const struct zw_packed *reminder);

void zw_timers_close(void);

#endif
