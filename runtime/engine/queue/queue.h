/* The event queue: a ladder of unsorted time buckets, each sorted when it is reached.
 *
 *     late     a small heap of events that arrived for a time before `run_end`
 *     run      the sorted events of the bucket that was last opened
 *     rungs    buckets for [run_end, end); each rung is finer than the one before, and fills the
 *              bucket of it that was last opened
 *     top      one bucket for all later times
 *
 * Events lie inline in their bucket's chunks, so a push writes one cache line and an open bucket is
 * read in sequence. A bucket too full to sort in the cache is spread over a new rung, as is the top
 * when the rungs run out. So each event is moved a few times at most, however many there are.
 *
 * Nothing is tuned: a rung's width comes from the events in hand, and from `widest`, which narrows
 * when many pushes land in the open bucket and widens when few do.
 */
#ifndef ZW_ENGINE_QUEUE_QUEUE_H
#define ZW_ENGINE_QUEUE_QUEUE_H

#include "runtime/engine/queue/bucket.h"
#include "runtime/engine/queue/sort.h"

enum { ZW_RUNG_BUCKETS = 1024, ZW_MOST_RUNGS = 12, ZW_BURST = 32 };

struct zw_rung {
    uint64_t base, end; /* times */
    unsigned shift;     /* a bucket spans 2^shift ticks */
    unsigned next;      /* no bucket before this one has events */
    struct zw_bucket *buckets;
    uint64_t filled[ZW_RUNG_BUCKETS / 64];
};

struct zw_queue {
    struct zw_entry *next, *last;              /* what is left of the run */
    const struct zw_entry *fetched, *burst_at; /* see zw_queue_burst */
    uint64_t run_end;
    struct zw_rung *finest; /* rungs[0] stands for the top, and ends at infinity */
    size_t count;
    ZW_VECTOR(struct zw_entry) late;
    struct zw_packed *spent; /* a late event that was popped, and may still be in use */
    bool crowded;            /* the late heap is due to be spread over a rung */

    struct zw_bucket top, open;
    struct zw_entry *run, *unsorted;
    size_t run_room, mixed_chunks;
    unsigned run_shift, widest, least_first_shift;
    size_t age;                                   /* events served since the top was spread */
    size_t served, misplaced, opened, late_limit; /* since `widest` was last judged */
    void *free_late[ZW_LARGEST_EVENT / 8 + 1];
    struct zw_bucket late_store;

    struct zw_chunks chunks;
    struct zw_rung rungs[ZW_MOST_RUNGS + 1];
    uint64_t depth_bits; /* those of a key's origin that tell of a zero delay */
};

void zw_queue_init(struct zw_queue *queue);
void zw_queue_destroy(struct zw_queue *queue);

/* For an adapter with its own order of ties: a key's origin and serial are then just numbers. */
static inline void zw_queue_take_any_keys(struct zw_queue *queue) {
    queue->depth_bits = 0;
}

/* Drops the events that `keep` refuses. It sees each once, in no order, and must not push. */
void zw_queue_filter(struct zw_queue *queue, bool (*keep)(void *, const struct zw_packed *),
                     void *context);

/* Shows each event to `visit`, in no order. */
void zw_queue_visit(const struct zw_queue *queue, bool (*visit)(void *, const struct zw_packed *),
                    void *context);

/* The slow halves of the calls below. */
void zw_queue_extend(struct zw_queue *queue, struct zw_rung *rung, size_t index);
struct zw_packed *zw_queue_push_late(struct zw_queue *queue, zw_time time, uint64_t origin,
                                     uint64_t serial, size_t size);
struct zw_packed *zw_queue_peek_slowly(struct zw_queue *queue);
void zw_queue_pop_late(struct zw_queue *queue);

/* Moves the late events into a bucket. */
void zw_queue_empty_late(struct zw_queue *queue, struct zw_bucket *into);

ZW_INLINE size_t zw_bucket_index(const struct zw_rung *rung, zw_time time) {
    return ((uint64_t)time - rung->base) >> rung->shift;
}

ZW_INLINE struct zw_packed *zw_rung_room(struct zw_queue *queue, struct zw_rung *rung, zw_time time,
                                         size_t size) {
    size_t index = zw_bucket_index(rung, time);
    if (ZW_UNLIKELY(!zw_bucket_fits(&rung->buckets[index], size)))
        zw_queue_extend(queue, rung, index);
    return zw_bucket_take(&rung->buckets[index], size);
}

/* For a time from `run_end` on. */
ZW_INLINE struct zw_rung *zw_rung_for(const struct zw_queue *queue, zw_time time) {
    struct zw_rung *rung = queue->finest;
    while (ZW_UNLIKELY((uint64_t)time >= rung->end))
        rung--;
    return rung;
}

/* A push that makes no call, for the caller to fill in whole; NULL if it would need one. */
ZW_INLINE struct zw_packed *zw_queue_try_push(struct zw_queue *queue, zw_time time, size_t size) {
    if (ZW_UNLIKELY((uint64_t)time < queue->run_end))
        return NULL;
    struct zw_rung *rung = zw_rung_for(queue, time);
    struct zw_bucket *bucket = &rung->buckets[zw_bucket_index(rung, time)];
    if (ZW_UNLIKELY(!zw_bucket_fits(bucket, size)))
        return NULL;
    queue->count++;
    return zw_bucket_take(bucket, size);
}

/* Adds an event of `size` bytes with this key, and returns it for the rest to be filled in. */
ZW_INLINE struct zw_packed *zw_queue_push(struct zw_queue *queue, struct zw_key key, size_t size) {
    queue->count++;
    if (ZW_UNLIKELY((uint64_t)key.time < queue->run_end))
        return zw_queue_push_late(queue, key.time, key.origin, key.serial, size);
    struct zw_packed *event = zw_rung_room(queue, zw_rung_for(queue, key.time), key.time, size);
    event->key = key;
    return event;
}

ZW_INLINE void zw_queue_push_copy(struct zw_queue *queue, const struct zw_packed *event) {
    size_t size = zw_packed_size(event);
    struct zw_packed *copy = zw_queue_push(queue, event->key, size);
    copy->envelope = event->envelope;
    zw_packed_copy_tail(copy, event, size);
}

/* The first event, or NULL. It stays where it is, popped or not, until the next peek or filter. */
ZW_INLINE struct zw_packed *zw_queue_peek(struct zw_queue *queue) {
    if (ZW_UNLIKELY(queue->next == queue->last))
        return zw_queue_peek_slowly(queue);
    if (ZW_LIKELY(!queue->late.count))
        return queue->next->event;
    if (ZW_UNLIKELY(queue->crowded))
        return zw_queue_peek_slowly(queue);
    return zw_entry_before(queue->late.at[0], *queue->next) ? queue->late.at[0].event
                                                            : queue->next->event;
}

/* Every ZW_BURST events, the entries whose entities are now worth prefetching; otherwise none. A
 * prefetch that misses the TLB holds the processor up, and in a burst such misses overlap. */
ZW_INLINE size_t zw_queue_burst(struct zw_queue *queue, const struct zw_entry **first) {
    if (ZW_LIKELY(queue->next < queue->burst_at))
        return 0;
    *first = queue->fetched;
    queue->fetched += ZW_MIN(queue->last - queue->fetched, ZW_BURST);
    size_t left = (size_t)(queue->last - queue->fetched);
    queue->burst_at = left ? queue->fetched - ZW_BURST / 4 : queue->last + 1;
    if (ZW_UNLIKELY(queue->last - queue->run > 4096)) /* a run of ties can be vast */
        for (size_t i = 0; i < ZW_MIN(left, ZW_BURST); i++)
            __builtin_prefetch(queue->fetched[i].event);
    return (size_t)(queue->fetched - *first);
}

/* Removes the event that the last peek gave. Only later events may have been pushed since. */
ZW_INLINE void zw_queue_pop(struct zw_queue *queue, const struct zw_packed *event) {
    queue->count--;
    if (ZW_UNLIKELY(queue->late.count) && queue->late.at[0].event == event)
        zw_queue_pop_late(queue);
    else
        queue->next++;
}

ZW_INLINE zw_time zw_queue_time(struct zw_queue *queue) {
    const struct zw_packed *event = zw_queue_peek(queue);
    return event ? event->key.time : ZW_NEVER;
}

#endif
