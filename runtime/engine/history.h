/* The history of an optimistic LP: one step for each event that may yet be undone, in one log.
 *
 * A step is [struct zw_step][the event][what was saved of the entity][effects]. An entity's steps
 * are chained newest first, so a rollback touches no other entity. Steps are named by position,
 * which stays the same when the log is moved. An undone step stays where it is, marked, until
 * commits reach it.
 *
 * What a handler gives up (a reference, a block) is only noted, and let go at commit. So all that a
 * rollback needs is still there, and what an undone event made is free at once, which a time to
 * zero in the future would not allow.
 */
#ifndef ZW_ENGINE_HISTORY_H
#define ZW_ENGINE_HISTORY_H

#include "runtime/engine/event.h"

enum {
    ZW_STEP_UNDONE = 1,
    ZW_STEP_SKIPPED = 2, /* did not run, as a cancelled timer does not; a rollback may revive it */
    ZW_STEP_JOURNALED = 4, /* the state was not saved; see journal.c */
    ZW_STEP_WORK = 8,      /* committing it takes more than passing it */
};

struct zw_step {
    uint64_t previous; /* the entity's step before */
    uint32_t size;
    uint16_t saved; /* bytes of core and state */
    uint16_t flags;
};

enum zw_effect_kind {
    ZW_SENT,          /* an event */
    ZW_CREATED,       /* a handle */
    ZW_RETAINED,      /* a handle */
    ZW_RELEASED,      /* a handle */
    ZW_ALLOCATED,     /* a block */
    ZW_FREED,         /* a block */
    ZW_SAVED,         /* a block, then its bytes before the event */
    ZW_CHECKPOINT,    /* an image of the whole entity before the event */
    ZW_ARMED,         /* a timer */
    ZW_CANCELLED,     /* a timer */
    ZW_FIRED,         /* a timer */
    ZW_TIMER_WRITTEN, /* a zw_timer_write, for a type with a reverse handler */
    ZW_STOPPED,       /* a time */
    ZW_PRINTED,       /* a line */
    ZW_NOTED,         /* the handler's notes */
    ZW_EFFECT_KINDS
};

struct zw_effect {
    uint32_t kind, size; /* of the whole effect */
    union {
        uint64_t value;
        void *pointer;
    };
};

struct zw_timer_write {
    zw_timer *timer;
    zw_timer before, after;
};

struct zw_history {
    unsigned char *log;
    uint64_t base;       /* the position of log[0] */
    uint64_t head, tail; /* what is before the head is committed */
    uint64_t limit;      /* the position at which the log's memory ends */
    uint64_t current;    /* the step that is being written */
};

ZW_INLINE struct zw_step *zw_step_at(const struct zw_history *history, uint64_t position) {
    return (struct zw_step *)(history->log + (position - history->base));
}

ZW_INLINE struct zw_packed *zw_step_event(const struct zw_step *step) {
    return (struct zw_packed *)(step + 1);
}

ZW_INLINE unsigned char *zw_step_saved(const struct zw_step *step) {
    return (unsigned char *)zw_step_event(step) + zw_packed_size(zw_step_event(step));
}

ZW_INLINE void *zw_effect_body(const struct zw_effect *effect) {
    return (void *)&effect->value;
}

#define ZW_EACH_EFFECT(effect, step)                                                               \
    for (const struct zw_effect *(effect) = (void *)(zw_step_saved(step) + (step)->saved);         \
         (const char *)(effect) < (const char *)(step) + (step)->size;                             \
         (effect) = (const void *)((const char *)(effect) + (effect)->size))

/* The first effect of this kind after `after`, which may be NULL; or NULL. */
static inline const struct zw_effect *zw_find_effect(const struct zw_step *step,
                                                     enum zw_effect_kind kind,
                                                     const struct zw_effect *after) {
    const char *at =
        after ? (const char *)after + after->size : (const char *)zw_step_saved(step) + step->saved;
    for (; at < (const char *)step + step->size; at += ((const struct zw_effect *)at)->size)
        if (((const struct zw_effect *)at)->kind == kind)
            return (const struct zw_effect *)at;
    return NULL;
}

#endif
