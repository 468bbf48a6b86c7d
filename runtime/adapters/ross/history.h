/* The history of an optimistic run: a step for each event that may yet be undone, and its effects.
 * No state is saved; the model's reverse handlers undo that.
 *
 * Steps and effects lie in two rings, and are named by positions that only grow. An LP's steps are
 * chained newest first. An undone step stays where it is, with no event, until commits reach it.
 *
 * A rollback first finds all that it must undo on this rank: the LP's later steps, the steps of the
 * events that those sent, and so on. It then undoes them newest first, so a reverse handler never
 * runs before those of the events that its own event led to here.
 */
#ifndef ZW_ROSS_HISTORY_H
#define ZW_ROSS_HISTORY_H

#include "runtime/adapters/ross/events.h"

/* In tw_lp's zw_history, beside the position of the LP's last step. */
#define ZW_SUSPENDED (UINT64_C(1) << 63)

enum {
    ZW_STEP_SKIPPED = 1,    /* its LP was suspended, so no handler ran */
    ZW_STEP_NO_REVERSE = 2, /* it suspended its LP, and asked not to be reversed */
    ZW_STEP_SUSPENDS = 4,
    ZW_STEP_HAS_BLOCKS = 8 /* among its effects */
};

struct zw_ross_step {
    tw_event *event;
    tw_stime time;
    uint64_t previous; /* what zw_history was */
    uint64_t effects;  /* the first; they end where the next step's begin */
    int32_t ties[4];
    uint64_t flags;
};

enum zw_ross_effect_kind { ZW_SENT_HERE, ZW_SENT_AWAY, ZW_OUTPUT, ZW_DELTA };

struct zw_ross_effect {
    enum zw_ross_effect_kind kind;
    uint32_t rank;
    union {
        tw_event *event;
        uint64_t ticket; /* see wire.h */
        void *block;     /* to free */
    };
};

struct zw_ring {
    void *at;
    uint64_t head, tail, mask;
};

struct zw_ross_history {
    struct zw_ring steps, effects;
    tw_stime latest; /* of any step that there has been */
    uint64_t undone, rollbacks, secondary_rollbacks;
    uint64_t undoing; /* the step whose reverse handler runs, or 0 */
};

ZW_PRIVATE struct zw_ross_history zw_ross_history;

/* ---- history.c ---- */

void zw_ross_history_open(void);
void zw_ring_grow(struct zw_ring *ring, size_t size);

ZW_INLINE struct zw_ross_step *zw_ross_step_at(uint64_t position) {
    return (struct zw_ross_step *)zw_ross_history.steps.at +
           (position & zw_ross_history.steps.mask);
}

ZW_INLINE struct zw_ross_effect *zw_ross_effect_at(uint64_t position) {
    const struct zw_ring *ring = &zw_ross_history.effects;
    return (struct zw_ross_effect *)ring->at + (position & ring->mask);
}

ZW_INLINE uint64_t zw_ross_effects_end(uint64_t step) {
    return step + 1 < zw_ross_history.steps.tail ? zw_ross_step_at(step + 1)->effects
                                                 : zw_ross_history.effects.tail;
}

ZW_INLINE uint64_t zw_ring_extend(struct zw_ring *ring, size_t size) {
    if (ZW_UNLIKELY(ring->tail - ring->head > ring->mask))
        zw_ring_grow(ring, size);
    return ring->tail++;
}

/* Adds an effect to the running event's step. */
ZW_INLINE struct zw_ross_effect *zw_ross_log(enum zw_ross_effect_kind kind) {
    struct zw_ross_effect *effect =
        zw_ross_effect_at(zw_ring_extend(&zw_ross_history.effects, sizeof *effect));
    effect->kind = kind;
    return effect;
}

ZW_INLINE size_t zw_ross_steps(void) {
    return zw_ross_history.steps.tail - zw_ross_history.steps.head;
}

/* Runs up to `most` events before zw_ross.run_before so that they can be undone. */
size_t zw_ross_speculate(size_t most);

/* Commits the steps at the head that are before `gvt`, and shows the model how far that has got. */
void zw_ross_commit_before(tw_stime gvt);

/* Commits the one step that there is. */
void zw_ross_commit_step(void);

/* ---- rollback.c ---- */

/* Undoes the LP's steps that come after an event which is about to run. */
void zw_ross_make_way(const tw_event *event);

/* Undoes an event that has run, which is then pending again. */
void zw_ross_undo(tw_event *event);

/* For an event from another rank, whether it has run or not. */
void zw_ross_cancel(tw_event *event);

/* ---- check.c ---- */

/* In place of zw_ross_run_direct: runs each event, reverses it, and runs it again. */
size_t zw_ross_run_checked(size_t most);

#endif
