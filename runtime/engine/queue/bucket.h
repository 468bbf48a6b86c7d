/* A bucket: events end to end, in no order, in a list of equal chunks. */
#ifndef ZW_ENGINE_QUEUE_BUCKET_H
#define ZW_ENGINE_QUEUE_BUCKET_H

#include "base/vector.h"
#include "runtime/engine/queue/budget.h"
#include "runtime/engine/queue/event.h"

/* The free part of the newest chunk. Both are NULL in an empty bucket. */
struct zw_bucket {
    unsigned char *cursor, *limit;
};

/* At the end of each chunk, where its bucket's `limit` points. */
struct zw_trailer {
    struct zw_bucket older; /* the bucket as it was when this chunk was added */
    size_t chunks;          /* this one and the older ones */
};

#define ZW_CHUNK                                                                                   \
    ((size_t)17 * 64) /* not a power of two, so that chunks spread over the cache's sets */
#define ZW_CHUNK_ROOM (ZW_CHUNK - sizeof(struct zw_trailer))

struct zw_slab {
    void *base;
    size_t bytes;
};

/* Where chunks come from. The one freed last is used first, while it is still in the cache. */
struct zw_chunks {
    unsigned char *free, *fresh, *fresh_end;
    ZW_VECTOR(struct zw_slab) slabs;
    size_t bytes;
};

void zw_chunks_destroy(struct zw_chunks *chunks);

/* Adds an empty chunk. */
void zw_bucket_grow(struct zw_chunks *chunks, struct zw_bucket *bucket);

/* The bucket without its newest chunk. */
ZW_INLINE struct zw_bucket zw_bucket_older(struct zw_bucket bucket) {
    return ((const struct zw_trailer *)bucket.limit)->older;
}

/* Frees the newest chunk, and returns the bucket without it. */
ZW_INLINE struct zw_bucket zw_bucket_shrink(struct zw_chunks *chunks, struct zw_bucket bucket) {
    struct zw_bucket older = zw_bucket_older(bucket);
    ((struct zw_trailer *)bucket.limit)->older.limit = chunks->free;
    chunks->free = bucket.limit;
    return older;
}

ZW_INLINE size_t zw_bucket_chunks(struct zw_bucket bucket) {
    return bucket.limit ? ((const struct zw_trailer *)bucket.limit)->chunks : 0;
}

ZW_INLINE void zw_bucket_prefetch_older(struct zw_bucket bucket) {
    const unsigned char *limit = zw_bucket_older(bucket).limit;
    for (size_t at = 0; limit && at < ZW_CHUNK; at += 64)
        __builtin_prefetch(limit - ZW_CHUNK_ROOM + at);
}

/* Over the newest chunk. */
#define ZW_EACH_EVENT_IN_CHUNK(event, bucket)                                                      \
    for (struct zw_packed * (event) = (struct zw_packed *)((bucket).limit - ZW_CHUNK_ROOM);        \
         (unsigned char *)(event) < (bucket).cursor;                                               \
         (event) = (struct zw_packed *)((unsigned char *)(event) + zw_packed_size(event)))

ZW_INLINE bool zw_bucket_fits(const struct zw_bucket *bucket, size_t size) {
    return (uintptr_t)bucket->cursor + size <= (uintptr_t)bucket->limit;
}

/* Room for an event that fits. */
ZW_INLINE struct zw_packed *zw_bucket_take(struct zw_bucket *bucket, size_t size) {
    unsigned char *room = bucket->cursor;
    if (!room)
        __builtin_unreachable();
    bucket->cursor = room + size;
    return (struct zw_packed *)room;
}

static inline struct zw_packed *zw_bucket_room(struct zw_chunks *chunks, struct zw_bucket *bucket,
                                               size_t size) {
    if (!zw_bucket_fits(bucket, size))
        zw_bucket_grow(chunks, bucket);
    return zw_bucket_take(bucket, size);
}

static inline void zw_bucket_add(struct zw_chunks *chunks, struct zw_bucket *bucket,
                                 const struct zw_packed *event) {
    size_t size = zw_packed_size(event);
    zw_packed_copy(zw_bucket_room(chunks, bucket, size), event, size);
}

#endif
