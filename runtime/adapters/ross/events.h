/* Events: their memory, their order, and those that are pending.
 *
 * An event stays in one record from tw_event_new until it is committed, since handlers write to it.
 * Most are plain: their time, priority and one draw are their whole place in the order, and make
 * the key of an entry in the engine's queue. A time is never negative, so its bits order it.
 *
 * The others are chained: they run at the time of the event that sent them, and wait in a heap. One
 * with a zero delay has a longer signature. One whose signature sorts before its sender's, by its
 * priority or because the offset was lost in rounding, can only run right after that sender.
 * So it lists the signatures of those of its ancestors that sort after all that they led to, and is
 * ordered by that list and then its own. That is the order of one queue, and it is causal.
 */
#ifndef ZW_ROSS_EVENTS_H
#define ZW_ROSS_EVENTS_H

#include "runtime/adapters/ross/lps.h"
#include "runtime/engine/queue/queue.h"

enum zw_stage { ZW_UNSENT, ZW_PENDING, ZW_RAN, ZW_CANCELLED, ZW_FREE };

/* What tw_event_send does. */
enum zw_sends {
    ZW_SENDS_ALONE, /* queues the event on the only rank */
    ZW_SENDS_ROUTED,
    ZW_SENDS_LOGGED, /* routes it, and notes it in the running event's step */
    ZW_SENDS_DROPPED,
    ZW_SENDS_REFUSED
};

struct zw_ross_pool {
    tw_event *free;
    size_t stride, bytes;
    char *fresh, *fresh_end;
};

struct zw_ross {
    tw_pe pe;
    enum zw_sends sends;
    double least_offset; /* that a send may have */
    zw_time run_before;  /* ends a batch */
    struct zw_ross_pool plain_pool, chained_pool;
    ZW_VECTOR(tw_event *) chained;
    size_t cancelled; /* and still pending */
    uint64_t ran, past_end, lost;
    struct zw_queue queue;
};

ZW_PRIVATE struct zw_ross zw_ross;

/* What the queue holds for a plain event. `to` is the place of its LP. */
struct zw_ross_entry {
    struct zw_packed packed;
    tw_event *event;
};

ZW_INLINE zw_time zw_bits_of(double real) {
    zw_time bits;
    memcpy(&bits, &real, sizeof bits);
    return bits;
}

ZW_INLINE double zw_real_of(zw_time bits) {
    double real;
    memcpy(&real, &bits, sizeof real);
    return bits == ZW_NEVER ? DBL_MAX : real;
}

ZW_INLINE bool zw_is_chained(const tw_event *event) {
    return event->zw_length > 1 || event->zw_ancestor_count;
}

/* ---- pool.c ---- */

void zw_ross_pools_open(void);
tw_event *zw_ross_pool_grow(struct zw_ross_pool *pool);

/* With only its stage to be set. */
ZW_INLINE tw_event *zw_ross_take(struct zw_ross_pool *pool) {
    tw_event *event = ZW_LIKELY(pool->free) ? pool->free : zw_ross_pool_grow(pool);
    pool->free = event->zw_next_free;
    return event;
}

ZW_INLINE void zw_ross_give(struct zw_ross_pool *pool, tw_event *event) {
    event->zw_stage = ZW_FREE;
    event->zw_next_free = pool->free;
    pool->free = event;
}

void zw_ross_free_chained(tw_event *event);

ZW_INLINE void zw_ross_free(tw_event *event) {
    if (ZW_UNLIKELY(zw_is_chained(event)))
        zw_ross_free_chained(event);
    else
        zw_ross_give(&zw_ross.plain_pool, event);
}

/* ---- pending.c ---- */

bool zw_ross_precedes(const tw_event *first, const tw_event *second);
void zw_ross_push_chained(tw_event *event);

/* The first pending event that is not cancelled, or NULL. */
tw_event *zw_ross_peek(void);

/* Takes that event, if it is before zw_ross.run_before. */
tw_event *zw_ross_pop_due(void);

/* The first event's time, or ZW_NEVER if there is none to run. */
zw_time zw_ross_next_time(void);

/* Frees the cancelled events, if they have become most of the queue. */
void zw_ross_purge(void);

ZW_INLINE struct zw_key zw_ross_key_of(const tw_event *event) {
    return (struct zw_key){zw_bits_of(event->recv_ts), (uint64_t)zw_bits_of(event->zw_priority),
                           (uint64_t)(int64_t)(event->sig.event_tiebreaker[0] * 0x1p62)};
}

ZW_INLINE void zw_ross_fill_entry(struct zw_packed *packed, tw_event *event, const tw_lp *lp) {
    packed->envelope = zw_envelope(zw_ross_place_of(lp), 0, sizeof(tw_event *), 0);
    ((struct zw_ross_entry *)packed)->event = event;
}

ZW_INLINE void zw_ross_push(tw_event *event, tw_lp *lp) {
    event->dest_lp = lp;
    event->zw_stage = ZW_PENDING;
    if (ZW_UNLIKELY(zw_is_chained(event)))
        zw_ross_push_chained(event);
    else
        zw_ross_fill_entry(
            zw_queue_push(&zw_ross.queue, zw_ross_key_of(event), sizeof(struct zw_ross_entry)),
            event, lp);
}

ZW_INLINE tw_event *zw_ross_event_in(const struct zw_packed *packed) {
    return ((const struct zw_ross_entry *)packed)->event;
}

/* ---- For every loop that runs events ---- */

/* Makes it the event that the model's calls see. */
ZW_INLINE void zw_ross_enter(tw_event *event, const tw_lp *lp, bool plain) {
    zw_ross.pe.cur_event = event;
    if (plain || ZW_LIKELY(event->zw_length == 1))
        memcpy(&lp->kp->last_sig, &event->sig, offsetof(tw_event_sig, event_tiebreaker[1]));
    else
        tw_copy_event_sig(&lp->kp->last_sig, &event->sig);
}

ZW_INLINE void zw_ross_call(event_f handler, tw_event *event, tw_lp *lp) {
    handler(lp->cur_state, &event->cv, tw_event_data(event), lp);
}

ZW_INLINE bool zw_ross_worth_prefetching(void) {
    return zw_ross_lps.bytes + zw_ross.plain_pool.bytes > 65536;
}

/* Fetches the records and LPs of events a little further on, and then the start of their states. */
ZW_INLINE void zw_ross_prefetch(struct zw_queue *queue) {
    const struct zw_entry *entry = NULL;
    for (size_t count = zw_queue_burst(queue, &entry); count > 0; count--, entry++) {
        const char *lp = (const char *)&zw_ross_lp_at(entry->event->to)->gid;
        __builtin_prefetch(zw_ross_event_in(entry->event));
        __builtin_prefetch(lp);
        __builtin_prefetch(lp + 64);
    }
    if (zw_ross_lps.largest_state > 8 && queue->last - queue->next > 4) {
        const struct zw_packed *soon = queue->next[4].event;
        __builtin_prefetch(zw_ross_lp_at(soon->to)->cur_state);
        __builtin_prefetch(tw_event_data(zw_ross_event_in(soon)));
    }
}

/* ---- direct.c ---- */

/* Runs and commits up to `most` events before zw_ross.run_before, and returns how many. */
size_t zw_ross_run_direct(size_t most);

#endif
