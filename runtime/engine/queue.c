#include "runtime/engine/queue.h"

#include <stdlib.h>

enum {
    CHUNK = 17 * 64,      /* not a power of two, so that chunks spread over the cache's sets */
    MOST_SORTED = 128,    /* chunks; a fuller bucket is spread out */
    BUCKET_EVENTS = 128,  /* aimed at in a new rung */
    CROWDED_EVENTS = 8,   /* aimed at when pushes have been landing in the open bucket */
    JUDGING_PERIOD = 512, /* events */
    BUCKET_COST = 4,      /* of opening one, in late pushes */
    FIRST_LATE_LIMIT = 256,
};

/* At the end of each chunk, where its bucket's `limit` points. */
struct trailer {
    struct zw_bucket older; /* the bucket as it was when this chunk was added */
    size_t chunks;          /* this one and the older ones */
};

#define CHUNK_ROOM (CHUNK - sizeof(struct trailer))

static struct trailer *trailer_of(struct zw_bucket bucket) {
    return (struct trailer *)bucket.limit;
}

static size_t chunks_in(struct zw_bucket bucket) {
    return bucket.limit ? trailer_of(bucket)->chunks : 0;
}

#define EACH_EVENT_IN_CHUNK(event, bucket)                                                         \
    for (struct zw_packed * (event) = (struct zw_packed *)((bucket).limit - CHUNK_ROOM);           \
         (unsigned char *)(event) < (bucket).cursor;                                               \
         (event) = (struct zw_packed *)((unsigned char *)(event) + zw_packed_size(event)))

static void prefetch_older(struct zw_bucket bucket) {
    const unsigned char *limit = trailer_of(bucket)->older.limit;
    for (size_t at = 0; limit && at < CHUNK; at += 64)
        __builtin_prefetch(limit - CHUNK_ROOM + at);
}

static void add_slab(struct zw_queue *queue) {
    size_t bytes = ZW_MAX(ZW_MIN(queue->slab_bytes, queue->budget->limit / 128), 16384);
    if (bytes >= ZW_HUGE_PAGE / 8 && queue->budget->limit / 128 >= ZW_HUGE_PAGE)
        bytes = zw_round_up(ZW_MIN(bytes / 8, 32 * ZW_HUGE_PAGE), ZW_HUGE_PAGE);
    zw_budget_take(queue->budget, bytes);
    queue->fresh = zw_map_private(bytes);
    queue->fresh_end = queue->fresh + bytes / CHUNK * CHUNK;
    queue->slab_bytes += bytes;
    ZW_APPEND(queue->slabs, (struct zw_slab){queue->fresh, bytes});
}

static void add_chunk(struct zw_queue *queue, struct zw_bucket *bucket) {
    unsigned char *limit = queue->free_chunks;
    if (limit) {
        queue->free_chunks = ((struct trailer *)limit)->older.limit;
    } else {
        if (queue->fresh == queue->fresh_end)
            add_slab(queue);
        limit = queue->fresh + CHUNK_ROOM;
        queue->fresh += CHUNK;
    }
    *(struct trailer *)limit = (struct trailer){*bucket, chunks_in(*bucket) + 1};
    *bucket = (struct zw_bucket){limit - CHUNK_ROOM, limit};
}

/* Frees the newest chunk, and returns the bucket without it. */
static struct zw_bucket drop_chunk(struct zw_queue *queue, struct zw_bucket bucket) {
    struct zw_bucket older = trailer_of(bucket)->older;
    trailer_of(bucket)->older.limit = queue->free_chunks;
    queue->free_chunks = bucket.limit;
    return older;
}

static struct zw_packed *room_in(struct zw_queue *queue, struct zw_bucket *bucket, size_t size) {
    if (!zw_bucket_fits(bucket, size))
        add_chunk(queue, bucket);
    return zw_bucket_take(bucket, size);
}

static void copy_into(struct zw_queue *queue, struct zw_bucket *bucket,
                      const struct zw_packed *event) {
    size_t size = zw_packed_size(event);
    zw_packed_copy(room_in(queue, bucket, size), event, size);
}

void zw_queue_extend(struct zw_queue *queue, struct zw_rung *rung, size_t index) {
    rung->filled[index / 64] |= UINT64_C(1) << index % 64;
    add_chunk(queue, &rung->buckets[index]);
}

void zw_queue_init(struct zw_queue *queue, struct zw_budget *budget) {
    *queue = (struct zw_queue){.budget = budget, .widest = 63, .late_limit = FIRST_LATE_LIMIT};
    queue->finest = queue->rungs;
    queue->rungs[0] = (struct zw_rung){.end = UINT64_MAX, .shift = 63, .buckets = &queue->top};
}

void zw_queue_destroy(struct zw_queue *queue) {
    for (size_t i = 0; i < queue->slabs.count; i++)
        zw_unmap_private(queue->slabs.at[i].base, queue->slabs.at[i].bytes);
    for (size_t i = 1; i <= ZW_MOST_RUNGS; i++)
        free(queue->rungs[i].buckets);
    zw_budget_give(queue->budget, queue->slab_bytes);
    free(queue->slabs.at);
    free(queue->late.at);
    free(queue->run);
}

/* ---- The late heap ---- */

static void recycle_late(struct zw_queue *queue, struct zw_packed *event) {
    void **list = &queue->free_late[zw_packed_size(event) / 8];
    memcpy(event, list, sizeof *list);
    *list = event;
}

struct zw_packed *zw_queue_push_late(struct zw_queue *queue, zw_time time, uint64_t origin,
                                     uint64_t serial, size_t size) {
    struct zw_packed *event = queue->free_late[size / 8];
    if (event)
        memcpy(&queue->free_late[size / 8], event, sizeof(void *));
    else
        event = room_in(queue, &queue->late_store, size);
    event->key = (struct zw_key){time, origin, serial};
    ZW_RESERVE(queue->late, queue->late.count + 1);
    struct zw_entry entry = {time, event}, *heap = queue->late.at;
    size_t at = queue->late.count++;
    /* A heap of one is as quick as any bucket, and no width helps a zero delay. */
    queue->misplaced += at > 0 && origin >> 32 == 0;
    for (; at > 0 && zw_entry_before(entry, heap[(at - 1) / 2]); at = (at - 1) / 2)
        heap[at] = heap[(at - 1) / 2];
    heap[at] = entry;
    size_t allowed = queue->late_limit + (size_t)(queue->last - queue->run);
    queue->crowded |= queue->late.count > allowed || queue->misplaced > 4 * allowed;
    return event;
}

void zw_queue_pop_late(struct zw_queue *queue) {
    struct zw_entry *heap = queue->late.at;
    if (queue->spent)
        recycle_late(queue, queue->spent);
    queue->spent = heap[0].event;
    queue->served++;
    size_t count = --queue->late.count, at = 0;
    for (size_t child = 1; child < count; at = child, child = 2 * at + 1) {
        child += child + 1 < count && zw_entry_before(heap[child + 1], heap[child]);
        if (!zw_entry_before(heap[child], heap[count]))
            break;
        heap[at] = heap[child];
    }
    heap[at] = heap[count];
}

/* ---- Rungs ---- */

struct extent {
    uint64_t least, most;
    size_t count;
};

static void include(struct extent *extent, zw_time time) {
    extent->least = ZW_MIN(extent->least, (uint64_t)time);
    extent->most = ZW_MAX(extent->most, (uint64_t)time);
    extent->count++;
}

static struct extent measure(struct zw_bucket bucket, size_t chunks) {
    struct extent extent = {.least = UINT64_MAX};
    for (; bucket.limit && chunks > 0; bucket = trailer_of(bucket)->older, chunks--) {
        if (chunks > 1)
            prefetch_older(bucket);
        EACH_EVENT_IN_CHUNK(event, bucket)
            include(&extent, event->key.time);
    }
    return extent;
}

/* The shift at which a bucket would get about `events` of these, if they were spread evenly. */
static unsigned shift_for(struct extent extent, size_t events) {
    unsigned width = zw_bit_width(extent.most - extent.least);
    unsigned parts = zw_bit_width(extent.count / events);
    return width > parts ? width - parts : 0;
}

static unsigned shift_to_cover(uint64_t base, uint64_t end) {
    return zw_bit_width((end - base - 1) / ZW_RUNG_BUCKETS);
}

static size_t first_filled(const struct zw_rung *rung) {
    for (size_t word = rung->next / 64; word < ZW_RUNG_BUCKETS / 64; word++)
        if (rung->filled[word])
            return word * 64 + (size_t)__builtin_ctzll(rung->filled[word]);
    return ZW_RUNG_BUCKETS;
}

/* Spreads a bucket, whose times lie in [base, end), over a new finest rung. */
static void spread(struct zw_queue *queue, struct zw_bucket bucket, uint64_t base, uint64_t end,
                   unsigned shift) {
    struct zw_rung *rung = ++queue->finest;
    if (!rung->buckets)
        rung->buckets = zw_calloc(ZW_RUNG_BUCKETS, sizeof *rung->buckets);
    rung->base = queue->run_end = base;
    rung->end = end;
    rung->shift = ZW_MAX(shift, shift_to_cover(base, end));
    rung->next = 0;
    for (; bucket.limit; bucket = drop_chunk(queue, bucket)) {
        prefetch_older(bucket);
        EACH_EVENT_IN_CHUNK(event, bucket) {
            size_t size = zw_packed_size(event);
            zw_packed_copy(zw_rung_room(queue, rung, event->key.time, size), event, size);
        }
    }
}

/* The first rung reaches as far past the last event as its buckets allow. */
static void spread_top(struct zw_queue *queue) {
    struct zw_bucket top = queue->top;
    queue->top = (struct zw_bucket){0};
    struct extent extent = measure(top, SIZE_MAX);
    unsigned shift = ZW_MIN(shift_for(extent, BUCKET_EVENTS), queue->widest);
    if (extent.count < BUCKET_EVENTS)
        shift = queue->widest;
    queue->least_first_shift = shift_to_cover(extent.least, extent.most + 1);
    queue->age = 0;
    shift = ZW_MIN(ZW_MAX(shift, queue->least_first_shift), 53);
    spread(queue, top, extent.least, extent.least + ((uint64_t)ZW_RUNG_BUCKETS << shift), shift);
}

static void make_run_room(struct zw_queue *queue, size_t count) {
    size_t room = queue->run_room;
    if (count <= room && (room <= 8192 || count > room / 64))
        return;
    if (count > UINT32_MAX)
        zw_die("more than %u events at one time", UINT32_MAX);
    free(queue->run);
    zw_budget_give(queue->budget, 2 * room * sizeof *queue->run);
    room = queue->run_room = count + count / 8 + 64;
    zw_budget_take(queue->budget, 2 * room * sizeof *queue->run);
    queue->run = zw_realloc(NULL, 2 * room, sizeof *queue->run);
    queue->unsorted = queue->run + room;
}

static void make_run(struct zw_queue *queue, struct zw_bucket bucket, uint64_t base,
                     unsigned shift) {
    make_run_room(queue, chunks_in(bucket) * (CHUNK_ROOM / sizeof(struct zw_packed)));
    queue->open = bucket;
    struct zw_entry *entry = queue->unsorted;
    for (; bucket.limit; bucket = trailer_of(bucket)->older) {
        prefetch_older(bucket);
        EACH_EVENT_IN_CHUNK(event, bucket)
            *entry++ = (struct zw_entry){event->key.time, event};
    }
    size_t count = (size_t)(entry - queue->unsorted);
    zw_sort_entries(queue->run, queue->unsorted, count, (zw_time)base, shift);
    queue->next = queue->run;
    queue->last = queue->run + count;
    queue->fetched = queue->burst_at = queue->run;
    queue->run_shift = shift;
    queue->served += count;
}

static bool all_tie(struct zw_bucket bucket) {
    struct extent extent = measure(bucket, 2);
    if (extent.least == extent.most)
        extent = measure(bucket, SIZE_MAX);
    return extent.least == extent.most;
}

static void open_bucket(struct zw_queue *queue, struct zw_rung *rung, size_t index) {
    struct zw_bucket bucket = rung->buckets[index];
    rung->buckets[index] = (struct zw_bucket){0};
    rung->filled[index / 64] &= ~(UINT64_C(1) << index % 64);
    rung->next = (unsigned)index + 1;
    uint64_t base = rung->base + (index << rung->shift);
    uint64_t end = queue->run_end = ZW_MIN(base + (UINT64_C(1) << rung->shift), rung->end);
    size_t chunks = chunks_in(bucket);
    bool too_wide = rung->shift > queue->widest + 1 && chunks > 1;
    if (ZW_LIKELY(chunks <= MOST_SORTED && !too_wide) || rung->shift == 0 ||
        rung == queue->rungs + ZW_MOST_RUNGS) {
        make_run(queue, bucket, base, rung->shift);
    } else if (all_tie(bucket)) {
        /* Only this one time is taken out of the rung; the rest of the bucket gets a finer one. */
        uint64_t time = measure(bucket, 1).least;
        if (time + 1 < end)
            spread(queue, (struct zw_bucket){0}, time + 1, end, ZW_MIN(queue->widest, rung->shift));
        make_run(queue, bucket, time, 0);
    } else {
        struct extent even = {base, end - 1, chunks * CHUNK_ROOM / sizeof(struct zw_packed)};
        spread(queue, bucket, base, end, ZW_MIN(shift_for(even, BUCKET_EVENTS), queue->widest));
    }
}

static void close_run(struct zw_queue *queue) {
    while (queue->open.limit)
        queue->open = drop_chunk(queue, queue->open);
    queue->fetched = queue->burst_at = queue->next = queue->last = queue->run;
}

static bool keep_all(void *context, const struct zw_packed *event) {
    (void)context, (void)event;
    return true;
}

/* Halving the width halves the late pushes, and doubles the buckets to open. */
static void judge_width(struct zw_queue *queue) {
    queue->opened++;
    if (queue->served < JUDGING_PERIOD)
        return;
    if (queue->misplaced > BUCKET_COST * queue->opened)
        queue->widest = ZW_MIN(queue->widest, ZW_MAX(queue->run_shift, 1) - 1);
    else if (queue->misplaced * 4 < BUCKET_COST * queue->opened &&
             queue->widest <= queue->run_shift + 1 &&
             queue->served < queue->opened * BUCKET_EVENTS / 2)
        queue->widest = ZW_MIN(queue->widest + 1, 63);
    queue->age += queue->served;
    queue->served = queue->misplaced = queue->opened = 0;
    queue->late_limit = FIRST_LATE_LIMIT;
    /* A first rung that is needlessly wide would last long, so it is made again once that is paid
     * for. */
    if (queue->age > 4 * queue->count && queue->finest > queue->rungs &&
        queue->rungs[1].shift > ZW_MAX(queue->widest, queue->least_first_shift))
        zw_queue_filter(queue, keep_all, NULL);
}

static bool open_next(struct zw_queue *queue) {
    close_run(queue);
    judge_width(queue);
    while (queue->next == queue->last) {
        struct zw_rung *rung = queue->finest;
        if (rung == queue->rungs) {
            if (!queue->top.limit) {
                queue->run_end = 0;
                return false;
            }
            spread_top(queue);
            continue;
        }
        size_t index = first_filled(rung);
        if (index < ZW_RUNG_BUCKETS)
            open_bucket(queue, rung, index);
        else
            queue->finest--;
    }
    return true;
}

/* Moves the run and the late heap into one bucket. */
static struct zw_bucket gather_front(struct zw_queue *queue) {
    struct zw_bucket front = {0};
    for (const struct zw_entry *entry = queue->next; entry < queue->last; entry++)
        copy_into(queue, &front, entry->event);
    close_run(queue);
    for (size_t i = 0; i < queue->late.count; i++) {
        copy_into(queue, &front, queue->late.at[i].event);
        recycle_late(queue, queue->late.at[i].event);
    }
    queue->late.count = 0;
    return front;
}

/* The open bucket has turned out too wide, so what is left of it becomes a rung. */
static void spread_front(struct zw_queue *queue) {
    struct extent extent = {.least = UINT64_MAX};
    for (size_t i = 0; i < queue->late.count; i++)
        include(&extent, queue->late.at[i].time);
    unsigned shift = shift_for(extent, CROWDED_EVENTS);
    if (queue->next < queue->last)
        include(&extent, queue->next->time);
    queue->crowded = false;
    queue->served = queue->misplaced = queue->opened = 0;
    uint64_t end = queue->run_end;
    bool reuse = queue->finest > queue->rungs && first_filled(queue->finest) == ZW_RUNG_BUCKETS;
    if (extent.least >= extent.most || (!reuse && queue->finest == queue->rungs + ZW_MOST_RUNGS)) {
        queue->late_limit *= 2;
        return;
    }
    if (reuse)
        end = (queue->finest--)->end;
    queue->widest = shift;
    queue->late_limit += queue->late_limit / 2;
    spread(queue, gather_front(queue), extent.least, end, shift);
}

struct zw_packed *zw_queue_peek_slowly(struct zw_queue *queue) {
    if (queue->crowded)
        spread_front(queue);
    if (queue->late.count &&
        (queue->next == queue->last || zw_entry_before(queue->late.at[0], *queue->next)))
        return queue->late.at[0].event;
    return queue->next < queue->last || open_next(queue) ? queue->next->event : NULL;
}

static void filter_into_top(struct zw_queue *queue, struct zw_bucket bucket,
                            bool (*keep)(void *, const struct zw_packed *), void *context) {
    for (; bucket.limit; bucket = drop_chunk(queue, bucket)) {
        prefetch_older(bucket);
        EACH_EVENT_IN_CHUNK(event, bucket) {
            if (keep(context, event))
                copy_into(queue, &queue->top, event);
            else
                queue->count--;
        }
    }
}

void zw_queue_filter(struct zw_queue *queue, bool (*keep)(void *, const struct zw_packed *),
                     void *context) {
    struct zw_bucket top = queue->top;
    queue->top = (struct zw_bucket){0};
    filter_into_top(queue, top, keep, context);
    filter_into_top(queue, gather_front(queue), keep, context);
    for (; queue->finest > queue->rungs; queue->finest--) {
        struct zw_rung *rung = queue->finest;
        for (size_t index = 0; index < ZW_RUNG_BUCKETS; index++) {
            filter_into_top(queue, rung->buckets[index], keep, context);
            rung->buckets[index] = (struct zw_bucket){0};
        }
        memset(rung->filled, 0, sizeof rung->filled);
    }
    queue->run_end = 0;
    queue->crowded = false;
}
