/* Running events so that they can be undone, and committing them. */
#include "runtime/adapters/ross/history.h"

#include <stdlib.h>

enum { FIRST_ROOM = 256 };

struct zw_ross_history zw_ross_history;

/* The model may free what it kept for events before the GVT that it sees. So it sees a GVT once
 * the steps that there were at the time have gone. */
static struct {
    tw_stime gvt;
    uint64_t tail;
} zw_next_shown;

/* Positions start above 0, which is an LP's last step before it has had any. */
static struct zw_ring make_ring(size_t size) {
    return (struct zw_ring){zw_calloc(FIRST_ROOM, size), 1, 1, FIRST_ROOM - 1};
}

void zw_ross_history_open(void) {
    zw_ross_history.steps = make_ring(sizeof(struct zw_ross_step));
    zw_ross_history.effects = make_ring(sizeof(struct zw_ross_effect));
    zw_ross_history.latest = -1;
}

/* With the contents in both halves, each position finds its own under the new mask. */
void zw_ring_grow(struct zw_ring *ring, size_t size) {
    size_t bytes = (ring->mask + 1) * size;
    zw_budget_take(ZW_FOR_SAVING, bytes);
    ring->at = zw_realloc(ring->at, 2, bytes);
    memcpy((char *)ring->at + bytes, ring->at, bytes);
    ring->mask = 2 * ring->mask + 1;
}

ZW_INLINE void run(tw_event *event, tw_lp *lp, bool plain) {
    struct zw_ross_history *history = &zw_ross_history;
    if (ZW_LIKELY(event->recv_ts > history->latest))
        history->latest = event->recv_ts;
    else if ((lp->zw_history & ~ZW_SUSPENDED) >= history->steps.head)
        zw_ross_make_way(event);
    uint64_t position = zw_ring_extend(&history->steps, sizeof(struct zw_ross_step));
    uint64_t suspended = lp->zw_history & ZW_SUSPENDED;
    struct zw_ross_step *step = zw_ross_step_at(position);
    step->event = event;
    step->time = event->recv_ts;
    step->previous = lp->zw_history;
    step->effects = history->effects.tail;
    step->flags = suspended ? ZW_STEP_SKIPPED : 0;
    memcpy(step->ties, lp->zw_ties, sizeof step->ties);
    lp->zw_history = position | suspended;
    event->zw_stage = ZW_RAN;
    zw_ross_enter(event, lp, plain);
    if (ZW_LIKELY(!suspended))
        zw_ross_call(lp->type->event, event, lp);
}

static __attribute__((noinline)) bool run_any(void) {
    tw_event *event = zw_ross_pop_due();
    if (!event)
        return false;
    run(event, event->dest_lp, false);
    return true;
}

size_t zw_ross_speculate(size_t most) {
    struct zw_queue *queue = &zw_ross.queue;
    ZW_IN_REGISTER(queue);
    bool prefetch = zw_ross_worth_prefetching();
    size_t count = 0;
    zw_ross.sends = ZW_SENDS_LOGGED;
    for (; count < most; count++) {
        const struct zw_packed *packed = zw_queue_peek(queue);
        if (ZW_UNLIKELY(zw_ross.chained.count || !packed ||
                        packed->key.time >= zw_ross.run_before ||
                        zw_ross_event_in(packed)->zw_stage != ZW_PENDING)) {
            if (!run_any())
                break;
            continue;
        }
        if (prefetch)
            zw_ross_prefetch(queue);
        zw_queue_pop(queue, packed);
        run(zw_ross_event_in(packed), zw_ross_lp_at(packed->to), true);
    }
    zw_ross.sends = ZW_SENDS_REFUSED;
    zw_ross.ran += count;
    return count;
}

static ZW_COLD void commit_rare_effects(uint64_t position) {
    const struct zw_ross_step *step = zw_ross_step_at(position);
    if (step->flags & ZW_STEP_SUSPENDS)
        zw_say("warning: LP %lu suspended itself at time %.15g in an event that was not undone, so "
               "it runs no more events",
               step->event->dest_lpid, step->time);
    for (uint64_t at = step->effects; at < zw_ross_effects_end(position); at++) {
        const struct zw_ross_effect *effect = zw_ross_effect_at(at);
        if (effect->kind == ZW_OUTPUT)
            fputs(effect->block, stdout);
        if (effect->kind >= ZW_OUTPUT)
            free(effect->block);
    }
}

ZW_INLINE void commit(uint64_t position, const struct zw_ross_step *step) {
    tw_event *event = step->event;
    tw_lp *lp = event->dest_lp;
    if (ZW_UNLIKELY(step->flags))
        commit_rare_effects(position);
    lp->kp->zw_committed = ZW_MAX(lp->kp->zw_committed, step->time);
    if (lp->type->commit && !(step->flags & ZW_STEP_SKIPPED)) {
        zw_ross_enter(event, lp, false);
        zw_ross_call(lp->type->commit, event, lp);
    }
    zw_ross_free(event);
}

ZW_INLINE void commit_before(tw_stime time) {
    struct zw_ring *steps = &zw_ross_history.steps;
    uint64_t head = steps->head;
    for (; head < steps->tail; head++) {
        const struct zw_ross_step *step = zw_ross_step_at(head);
        if (ZW_UNLIKELY(!step->event))
            continue;
        if (step->time >= time)
            break;
        commit(head, step);
    }
    steps->head = head;
    zw_ross_history.effects.head = zw_ross_effects_end(head - 1);
}

void zw_ross_commit_before(tw_stime gvt) {
    commit_before(gvt);
    const struct zw_ring *steps = &zw_ross_history.steps;
    if (steps->head >= zw_next_shown.tail) {
        zw_ross.pe.GVT = steps->head == steps->tail ? gvt : zw_next_shown.gvt;
        zw_next_shown.gvt = gvt;
        zw_next_shown.tail = steps->tail;
    }
}

void zw_ross_commit_step(void) {
    commit_before(DBL_MAX);
}
