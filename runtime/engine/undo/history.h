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
#ifndef ZW_ENGINE_UNDO_HISTORY_H
#define ZW_ENGINE_UNDO_HISTORY_H

#include "runtime/engine/entity/running.h"
#include "runtime/engine/undo/guard.h"

enum {
    ZW_STEP_UNDONE = 1,
    ZW_STEP_SKIPPED = 2,     /* did not run, for want of memory, and is to be undone */
    ZW_STEP_JOURNALED = 4,   /* the state was not saved; see journal.c */
    ZW_STEP_WORK = 8,        /* committing it takes more than passing it */
    ZW_STEP_REVERSIBLE = 16, /* its type has a reverse handler */
};

/* An entity up to this size, with its blocks, is saved whole at each event. */
enum { ZW_LIGHT_BYTES = 1024 };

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
    ZW_CLAIMED,       /* whether an item could be edited in place */
    ZW_ALLOCATED,     /* a block */
    ZW_FREED,         /* a block */
    ZW_SAVED,         /* a block, then its bytes before the event */
    ZW_IMAGE,         /* an image of the whole entity before the event */
    ZW_ARMED,         /* a timer */
    ZW_CANCELLED,     /* a timer's event */
    ZW_TIMER_WRITTEN, /* a zw_timer_write, for a type with a reverse handler */
    ZW_STOPPED,       /* a time */
    ZW_PRINTED,       /* a line */
    ZW_TALLIED,       /* a zw_sample */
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
    size_t usual_room;
    uint64_t current;     /* the step that is being written */
    uint64_t *last_steps; /* by index; none, if it is before the head */
    uint64_t undone;      /* events */
    bool checking;      /* steps are for --check, and are committed as soon as they are compared */
    bool closing;       /* the run is over, and undoing sends nothing */
    bool skips_commits; /* this process is a trial, whose commit handlers must not run */
    ZW_VECTOR(uint64_t) scratch;
};

ZW_PRIVATE struct zw_history zw_history;

ZW_INLINE struct zw_step *zw_step_at(uint64_t position) {
    return (struct zw_step *)(zw_history.log + (position - zw_history.base));
}

ZW_INLINE size_t zw_history_bytes(void) {
    return zw_history.tail - zw_history.head;
}

ZW_INLINE bool zw_has_steps(uint32_t index) {
    return zw_history.last_steps[index] >= zw_history.head;
}

/* Whether the running event's effects are logged because it may be undone. */
ZW_INLINE bool zw_may_be_undone(void) {
    return zw_running.self.mode & ZW_LOGGING && !zw_history.checking;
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

/* `usual_bytes` is what the scheduler means to keep the history within. */
void zw_history_open(size_t usual_bytes, bool checking);
void zw_history_close(void);
void zw_history_skip_commits(void);
void zw_history_grow(size_t size);

/* Gives back what the log has grown by, and no longer needs. */
void zw_history_trim(void);

/* Room at the log's tail. It may move the log. */
ZW_INLINE void *zw_history_extend(size_t size) {
    if (ZW_UNLIKELY(zw_history.tail + size > zw_history.limit))
        zw_history_grow(size);
    zw_history.tail += size;
    return zw_step_at(zw_history.tail - size);
}

/* Adds an effect to the current step, and returns its body, of `size` bytes, a multiple of 8. */
ZW_INLINE void *zw_log_effect(enum zw_effect_kind kind, size_t size) {
    size += offsetof(struct zw_effect, value);
    struct zw_effect *effect = zw_history_extend(size);
    effect->kind = kind;
    effect->size = (uint32_t)size;
    if (kind == ZW_RELEASED || kind == ZW_FREED || kind == ZW_TALLIED)
        zw_step_at(zw_history.current)->flags |= ZW_STEP_WORK;
    return zw_effect_body(effect);
}

/* Where the next effect's body will be, if the log has room for one of `size` bytes; or NULL.
 * Writing there changes nothing until zw_log_effect is called. */
ZW_INLINE void *zw_next_effect_body(size_t size) {
    uint64_t body = zw_history.tail + offsetof(struct zw_effect, value);
    return ZW_LIKELY(body + size <= zw_history.limit) ? zw_step_at(body) : NULL;
}

/* These two log only if the mode says so. */
ZW_INLINE void zw_log_value(enum zw_effect_kind kind, uint64_t value) {
    if (zw_running.self.mode & ZW_LOGGING)
        *(uint64_t *)zw_log_effect(kind, sizeof value) = value;
}

ZW_INLINE void zw_log_pointer(enum zw_effect_kind kind, void *pointer) {
    if (zw_running.self.mode & ZW_LOGGING)
        *(void **)zw_log_effect(kind, sizeof pointer) = pointer;
}

ZW_INLINE void zw_begin_step(const struct zw_packed *event, uint32_t index,
                             const struct zw_core *core, size_t saved, unsigned flags) {
    size_t size = zw_packed_size(event);
    zw_history.current = zw_history.tail;
    struct zw_step *step = zw_history_extend(sizeof *step + size + saved);
    step->previous = zw_history.last_steps[index];
    step->saved = (uint16_t)saved;
    step->flags = (uint16_t)flags;
    zw_history.last_steps[index] = zw_history.current;
    zw_packed_copy(zw_step_event(step), event, size);
    struct zw_core *copy = (struct zw_core *)((char *)(step + 1) + size);
    *copy = *core;
    size_t rest = saved - sizeof *core;
    if (rest > 128) {
        memcpy(copy + 1, core + 1, rest);
        return;
    }
    /* The last piece may overlap the one before. */
    for (size_t at = 0; at < rest; at += 16) {
        size_t from = sizeof *core - 16 + ZW_MIN(at + 16, rest);
        ZW_IN_REGISTER(from);
        memcpy((char *)copy + from, (const char *)core + from, 16);
    }
}

ZW_INLINE void zw_end_step(void) {
    if (ZW_UNLIKELY(zw_history.tail - zw_history.current > UINT32_MAX))
        zw_die("the effects of one event take more than 4 GiB to record");
    zw_step_at(zw_history.current)->size = (uint32_t)(zw_history.tail - zw_history.current);
}

/* Whether the range's entities need only their bytes saved, so long as they have no blocks. */
ZW_INLINE bool zw_is_light(const struct zw_range *range) {
    return range->stride <= ZW_LIGHT_BYTES && !range->type->reverse && !range->type->commit;
}

/* zw_speculate for such an entity, and an uncertain event with no payload. It leaves the mode set.
 */
ZW_INLINE void zw_speculate_lightly(const struct zw_packed *event, uint32_t index,
                                    const struct zw_range *range, struct zw_core *core) {
    zw_set_mode(ZW_LOGGING);
    zw_begin_step(event, index, core, range->stride, 0);
    zw_count_event();
    zw_guard_expose(ZW_UNDOABLE);
    zw_call(range->forward, core, event);
    zw_guard_expose(ZW_CERTAIN);
    zw_end_step();
}

/* Runs a popped event so that it can be undone, within the budget's ration. False if it found no
 * memory, and must be. Unless it is `certain`, a crash or a loop leaves by the guard's jump. */
bool zw_speculate(const struct zw_packed *event, uint32_t index, bool certain);

/* Ends the step of a handler that was abandoned, and returns it. */
const struct zw_step *zw_step_cut_short(void);

/* Once that step has been undone: gives its room back, which a loop may have made vast. */
void zw_step_forget(void);

/* Commits the steps at the log's head that come before `key`. */
void zw_commit_before(struct zw_key key);

/* Lets go of all that a committed step kept. */
void zw_step_retire(const struct zw_step *step);

/* Calls a reverse or commit handler on a step's event, with its notes. */
void zw_step_observe(const struct zw_step *step, bool reverse);

/* The handler to call for an event that is committed as it runs, if its type has notes. */
void zw_run_and_commit(zw_entity *self, void *state, const zw_event *event);

#endif
