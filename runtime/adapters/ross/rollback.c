/* Undoing steps. A cancelled event stays in the queue, marked, and is freed when it comes up. */
#include <stdlib.h>

#include "base/min_heap.h"
#include "runtime/adapters/ross/history.h"
#include "runtime/adapters/ross/wire.h"

/* The steps to undo. */
static ZW_VECTOR(uint64_t) zw_doomed;

static const struct zw_ross_step *last_step(const tw_lp *lp) {
    uint64_t position = lp->zw_history & ~ZW_SUSPENDED;
    return position >= zw_ross_history.steps.head ? zw_ross_step_at(position) : NULL;
}

/* Takes the LP's last step off its chain. The event then counts as pending. */
static void doom_last_step(tw_lp *lp) {
    uint64_t position = lp->zw_history & ~ZW_SUSPENDED;
    const struct zw_ross_step *step = zw_ross_step_at(position);
    ZW_APPEND(zw_doomed, position);
    lp->zw_history = step->previous;
    step->event->zw_stage = ZW_PENDING;
}

static void doom_from(tw_event *event) {
    while (event->zw_stage == ZW_RAN)
        doom_last_step(event->dest_lp);
}

static void mark_cancelled(tw_event *event) {
    if (event->zw_stage == ZW_RAN) {
        zw_ross_history.rollbacks++;
        zw_ross_history.secondary_rollbacks++;
        doom_from(event);
    }
    event->zw_stage = ZW_CANCELLED;
    zw_ross.cancelled++;
}

static void undo_step(uint64_t position) {
    struct zw_ross_step *step = zw_ross_step_at(position);
    tw_event *event = step->event;
    tw_lp *lp = event->dest_lp;
    zw_ross_history.undoing = position;
    zw_ross_enter(event, lp, false);
    if (!(step->flags & (ZW_STEP_SKIPPED | ZW_STEP_NO_REVERSE)))
        zw_ross_call(lp->type->revent, event, lp);
    memcpy(lp->zw_ties, step->ties, sizeof lp->zw_ties);
    for (uint64_t at = step->effects; at < zw_ross_effects_end(position); at++) {
        const struct zw_ross_effect *effect = zw_ross_effect_at(at);
        if (effect->kind == ZW_SENT_AWAY)
            zw_ross_post_cancellation(effect->rank, effect->ticket, step->time);
        else if (effect->kind != ZW_SENT_HERE)
            free(effect->block);
    }
    step->event = NULL;
    event->cv = (tw_bf){0};
    if (event->zw_stage == ZW_CANCELLED) {
        zw_ross.cancelled--;
        zw_ross_free(event);
    } else {
        zw_ross_push(event, lp);
    }
}

ZW_INLINE bool newer(const void *first, const void *second) {
    return *(const uint64_t *)first > *(const uint64_t *)second;
}

static void undo_doomed(void) {
    for (size_t i = 0; i < zw_doomed.count; i++) {
        uint64_t position = zw_doomed.at[i];
        zw_min_heap_push(zw_doomed.at, i, &position, sizeof position, newer);
        for (uint64_t at = zw_ross_step_at(position)->effects; at < zw_ross_effects_end(position);
             at++)
            if (zw_ross_effect_at(at)->kind == ZW_SENT_HERE)
                mark_cancelled(zw_ross_effect_at(at)->event);
    }
    enum zw_sends sends = zw_ross.sends;
    zw_ross.sends = ZW_SENDS_REFUSED;
    zw_ross_history.undone += zw_doomed.count;
    while (zw_doomed.count) {
        undo_step(*zw_doomed.at);
        zw_min_heap_pop(zw_doomed.at, --zw_doomed.count, sizeof *zw_doomed.at, newer);
    }
    zw_ross_history.undoing = 0;
    zw_ross.sends = sends;
}

void zw_ross_make_way(const tw_event *event) {
    tw_lp *lp = event->dest_lp;
    for (const struct zw_ross_step *step; (step = last_step(lp)) && step->time >= event->recv_ts &&
                                          zw_ross_precedes(event, step->event);)
        doom_last_step(lp);
    if (zw_doomed.count) {
        zw_ross_history.rollbacks++;
        undo_doomed();
    }
}

void zw_ross_undo(tw_event *event) {
    zw_ross_history.rollbacks++;
    doom_from(event);
    undo_doomed();
}

void zw_ross_cancel(tw_event *event) {
    mark_cancelled(event);
    undo_doomed();
}
