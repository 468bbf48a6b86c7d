/* A mailbox: a ring of batches in shared memory, with many writers and its LP as the one reader.
 * One ring for each LP, not for each pair, keeps the memory linear in the number of LPs.
 *
 * Positions count bytes and never wrap. head <= tail <= head + capacity. A writer claims whole
 * cache lines by moving the tail, fills them, and then stamps the first word with its position.
 * The reader waits for that stamp at the head, and clears nothing.
 * Stamps are mixed with a random 64-bit secret, so old data cannot pass for one.
 *
 * A writer that stops between claiming and stamping holds up later batches until it goes on. If it
 * dies, the launcher ends the job.
 */
#ifndef ZW_LP_MAIL_MAILBOX_H
#define ZW_LP_MAIL_MAILBOX_H

#include <stdatomic.h>

#include "runtime/lp/job/job.h"

/* One LP's end of a mailbox, for writing or for reading. */
struct zw_mailbox_end {
    struct zw_mailbox *shared;
    uint64_t secret;
    uint64_t head;     /* a writer's is the last that it saw */
    uint32_t capacity; /* a power of two */
    bool sole_writer;  /* the host has only one LP beside the reader */
};

struct zw_batch_header {
    _Atomic uint64_t stamp;
    uint64_t size;
};

/* The most that one batch holds. */
static inline size_t zw_mailbox_batch_limit(const struct zw_mailbox_end *end) {
    return end->capacity / 2 - sizeof(struct zw_batch_header);
}

/* False if there is no room. */
bool zw_mailbox_put(struct zw_mailbox_end *end, const void *records, size_t size);

static inline struct zw_batch_header *zw_mailbox_at(const struct zw_mailbox_end *end,
                                                    uint64_t position) {
    return (struct zw_batch_header *)(end->shared->ring + (position & (end->capacity - 1)));
}

static inline bool zw_mailbox_ready(const struct zw_mailbox_end *end) {
    /* Acquire: for zw_mailbox_put. */
    return atomic_load_explicit(&zw_mailbox_at(end, end->head)->stamp, memory_order_acquire) ==
           (end->head ^ end->secret);
}

/* Appends the batches that are ready, which is all that were put before the call unless an earlier
 * claim is not yet stamped. Returns their size. */
size_t zw_mailbox_take(struct zw_mailbox_end *end, struct zw_bytes *into);

/* Every batch put before this call lies before the position that it returns. */
static inline uint64_t zw_mailbox_tail(const struct zw_mailbox *mailbox) {
    return atomic_load(&mailbox->tail);
}

#endif
