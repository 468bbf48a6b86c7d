#include "runtime/lp/mail/mailbox.h"

enum { LINE = 64 };

static uint64_t footprint(size_t size) {
    return zw_round_up(sizeof(struct zw_batch_header) + size, LINE);
}

/* Where a batch's records start, and how many of their bytes come before the ring's end. */
static size_t first_part(const struct zw_mailbox_end *end, uint64_t position, size_t size,
                         unsigned char **start) {
    *start = (unsigned char *)(zw_mailbox_at(end, position) + 1);
    return ZW_MIN(size, (size_t)(end->shared->ring + end->capacity - *start));
}

/* An exchange is a fence, which would wait for every line that this LP has lately written. */
/* NOLINTNEXTLINE(readability-non-const-parameter): a failed exchange writes it. */
static bool claim(const struct zw_mailbox_end *end, uint64_t *position, uint64_t bytes) {
    if (!end->sole_writer)
        return atomic_compare_exchange_weak(&end->shared->tail, position, *position + bytes);
    atomic_store_explicit(&end->shared->tail, *position + bytes, memory_order_relaxed);
    return true;
}

bool zw_mailbox_put(struct zw_mailbox_end *end, const void *records, size_t size) {
    struct zw_mailbox *shared = end->shared;
    uint64_t position = atomic_load_explicit(&shared->tail, memory_order_relaxed);
    do {
        if (position + footprint(size) > end->head + end->capacity) {
            end->head = atomic_load_explicit(&shared->head, memory_order_acquire); /* take */
            if (position + footprint(size) > end->head + end->capacity)
                return false;
        }
    } while (!claim(end, &position, footprint(size)));
    unsigned char *start;
    size_t first = first_part(end, position, size, &start);
    /* The reader polls the first line, so that is written last, and all at once. */
    size_t lead = ZW_MIN(size, LINE - sizeof(struct zw_batch_header));
    memcpy(start + lead, (const char *)records + lead, first - lead);
    if (first < size)
        memcpy(shared->ring, (const char *)records + first, size - first);
    memcpy(start, records, lead);
    struct zw_batch_header *header = zw_mailbox_at(end, position);
    header->size = size;
    atomic_store_explicit(&header->stamp, position ^ end->secret, memory_order_release); /* ready */
    return true;
}

size_t zw_mailbox_take(struct zw_mailbox_end *end, struct zw_bytes *into) {
    size_t before = into->count;
    /* One lap at most: beyond it lies the first batch of this call, not yet given back. */
    for (uint64_t lap = end->head + end->capacity; end->head < lap && zw_mailbox_ready(end);) {
        size_t size = zw_mailbox_at(end, end->head)->size;
        unsigned char *start, *to = zw_bytes_extend(into, size);
        size_t first = first_part(end, end->head, size, &start);
        __builtin_prefetch(zw_mailbox_at(end, end->head + footprint(size)));
        memcpy(to, start, first);
        if (first < size)
            memcpy(to + first, end->shared->ring, size - first);
        end->head += footprint(size);
    }
    if (into->count > before)
        atomic_store_explicit(&end->shared->head, end->head, memory_order_release); /* put */
    return into->count - before;
}
