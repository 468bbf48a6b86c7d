#include "runtime/engine/queue/queue.h"

#include <stdlib.h>

enum {
    MOST_SORTED = 400,    /* chunks; a fuller bucket is spread out */
    BUCKET_EVENTS = 128,  /* aimed at in a new rung */
    CROWDED_EVENTS = 8,   /* aimed at when pushes have been landing in the open bucket */
    JUDGING_PERIOD = 512, /* events */
    BUCKET_COST = 4,      /* of opening one, in late pushes */
    FIRST_LATE_LIMIT = 256,
    MIXED_CHUNKS = 15, /* taken to be mixed, after one whose events differ in size */
};

void zw_queue_extend(struct zw_queue *queue, struct zw_rung *rung, size_t index) {
    rung->filled[index / 64] |= UINT64_C(1) << index % 64;
    zw_bucket_grow(&queue->chunks, &rung->buckets[index]);
}

void zw_queue_init(struct zw_queue *queue) {
    *queue = (struct zw_queue){
        .widest = 63, .late_limit = FIRST_LATE_LIMIT, .depth_bits = ~(uint64_t)UINT32_MAX};
    queue->finest = queue->rungs;
    queue->rungs[0] = (struct zw_rung){.end = UINT64_MAX, .shift = 63, .buckets = &queue->top};
}

void zw_queue_destroy(struct zw_queue *queue) {
    for (size_t i = 1; i <= ZW_MOST_RUNGS; i++)
        free(queue->rungs[i].buckets);
    zw_chunks_destroy(&queue->chunks);
    free(queue->late.at);
    free(queue->run);
}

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
    for (; bucket.limit && chunks > 0; bucket = zw_bucket_older(bucket), chunks--) {
        if (chunks > 1)
            zw_bucket_prefetch_older(bucket);
        ZW_EACH_EVENT_IN_CHUNK(event, bucket)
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
    for (; bucket.limit; bucket = zw_bucket_shrink(&queue->chunks, bucket)) {
        zw_bucket_prefetch_older(bucket);
        ZW_EACH_EVENT_IN_CHUNK(event, bucket) {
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
    zw_budget_give(ZW_FOR_EVENTS, 2 * room * sizeof *queue->run);
    room = queue->run_room = count + count / 8 + 64;
    zw_budget_take(ZW_FOR_EVENTS, 2 * room * sizeof *queue->run);
    queue->run = zw_realloc(NULL, 2 * room, sizeof *queue->run);
    queue->unsorted = queue->run + room;
}

/* Lists a chunk's events as if all were of one size, so that finding the next need not wait for a
 * load. NULL if they are not. */
static struct zw_entry *list_alike(struct zw_entry *entry, struct zw_bucket bucket) {
    unsigned char *at = bucket.limit - ZW_CHUNK_ROOM;
    const struct zw_packed *first = (const struct zw_packed *)at;
    size_t size = zw_packed_size(first);
    uint64_t envelope = first->envelope, differing = 0;
    for (; at + size <= bucket.cursor; at += size) {
        struct zw_packed *event = (struct zw_packed *)at;
        differing |= event->envelope ^ envelope;
        *entry++ = (struct zw_entry){event->key.time, event};
    }
    return at != bucket.cursor || differing & zw_envelope(0, 0, UINT8_MAX, ZW_EVENT_HANDLES)
               ? NULL
               : entry;
}

static void make_run(struct zw_queue *queue, struct zw_bucket bucket, uint64_t base,
                     unsigned shift) {
    make_run_room(queue, zw_bucket_chunks(bucket) * (ZW_CHUNK_ROOM / sizeof(struct zw_packed)));
    if (!queue->unsorted) /* a bucket that is opened has a chunk */
        __builtin_unreachable();
    queue->open = bucket;
    struct zw_entry *entry = queue->unsorted;
    for (; bucket.limit; bucket = zw_bucket_older(bucket)) {
        zw_bucket_prefetch_older(bucket);
        struct zw_entry *end = queue->mixed_chunks ? NULL : list_alike(entry, bucket);
        if (end) {
            entry = end;
            continue;
        }
        queue->mixed_chunks = queue->mixed_chunks ? queue->mixed_chunks - 1 : MIXED_CHUNKS;
        ZW_EACH_EVENT_IN_CHUNK(event, bucket)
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
    size_t chunks = zw_bucket_chunks(bucket);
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
        struct extent even = {base, end - 1, chunks * ZW_CHUNK_ROOM / sizeof(struct zw_packed)};
        spread(queue, bucket, base, end, ZW_MIN(shift_for(even, BUCKET_EVENTS), queue->widest));
    }
}

static void close_run(struct zw_queue *queue) {
    while (queue->open.limit)
        queue->open = zw_bucket_shrink(&queue->chunks, queue->open);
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
        zw_bucket_add(&queue->chunks, &front, entry->event);
    close_run(queue);
    zw_queue_empty_late(queue, &front);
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
    for (; bucket.limit; bucket = zw_bucket_shrink(&queue->chunks, bucket)) {
        zw_bucket_prefetch_older(bucket);
        ZW_EACH_EVENT_IN_CHUNK(event, bucket) {
            if (keep(context, event))
                zw_bucket_add(&queue->chunks, &queue->top, event);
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

void zw_queue_visit(const struct zw_queue *queue, bool (*visit)(void *, const struct zw_packed *),
                    void *context) {
    for (const struct zw_entry *entry = queue->next; entry != queue->last; entry++)
        visit(context, entry->event);
    for (size_t i = 0; i < queue->late.count; i++)
        visit(context, queue->late.at[i].event);
    for (const struct zw_rung *rung = queue->rungs; rung <= queue->finest; rung++)
        for (size_t index = 0; index < (rung == queue->rungs ? 1 : ZW_RUNG_BUCKETS); index++)
            for (struct zw_bucket bucket = rung->buckets[index]; bucket.limit;
                 bucket = zw_bucket_older(bucket)) {
                zw_bucket_prefetch_older(bucket);
                ZW_EACH_EVENT_IN_CHUNK(event, bucket)
                    visit(context, event);
            }
}
