/* An event, as it lies in a queue, a mailbox and the history: 32 bytes, then its inline data padded
 * to 8, then its payload's handle if it has one.
 *
 * An anti-message is a copy of its event with the serial's low bit clear, so that it sorts just
 * ahead of it. It holds no reference. Across hosts a payload gets a new handle, so the sender's
 * goes along in front of it, for the anti-message to match.
 */
#ifndef ZW_ENGINE_QUEUE_EVENT_H
#define ZW_ENGINE_QUEUE_EVENT_H

#include <string.h>
#include <zerowarp/model.h>

#include "base/fail.h"

enum {
    ZW_EVENT_HANDLES = 3, /* mask: the number of handles at the end */
    ZW_EVENT_TIMER = 4,   /* in the queue, only a reminder of one */
    ZW_EVENT_STOP = 8,    /* for a whole LP: the run ends at this time */
};

/* The order of events. */
struct zw_key {
    zw_time time;
    uint64_t origin; /* zero-delay depth << 32 | sender */
    uint64_t serial; /* twice the sender's send count, plus one */
};

struct zw_packed {
    struct zw_key key;
    union {
        struct {
            zw_id to;
            uint16_t kind;
            uint8_t size, flags;
        };
        uint64_t envelope; /* all four as one word; both our processors are little-endian */
    };
};

#define ZW_LARGEST_EVENT (sizeof(struct zw_packed) + ZW_MAX_EVENT_DATA + 2 * sizeof(zw_bptr))

ZW_INLINE uint64_t zw_envelope(zw_id to, uint32_t kind, size_t size, uint32_t flags) {
    return to | (uint64_t)kind << 32 | (uint64_t)size << 48 | (uint64_t)flags << 56;
}

ZW_INLINE size_t zw_packed_size_of(size_t size, uint32_t flags) {
    return sizeof(struct zw_packed) + zw_round_up(size, 8) +
           (flags & ZW_EVENT_HANDLES) * sizeof(zw_bptr);
}

ZW_INLINE size_t zw_packed_size(const struct zw_packed *event) {
    return zw_packed_size_of(event->size, event->flags);
}

ZW_INLINE bool zw_is_anti(const struct zw_packed *event) {
    return !(event->key.serial & 1);
}

ZW_INLINE zw_bptr zw_packed_payload(const struct zw_packed *event) {
    zw_bptr payload = ZW_NULL;
    if (event->flags & ZW_EVENT_HANDLES)
        memcpy(&payload, (const char *)event + zw_packed_size(event) - sizeof payload,
               sizeof payload);
    return payload;
}

/* For so few bytes, a loop is several times as fast as the string instruction that memcpy becomes.
 */
ZW_INLINE void zw_packed_copy_tail(struct zw_packed *to, const struct zw_packed *from,
                                   size_t size) {
    for (size_t at = sizeof *from; at < size; at += 8) {
        uint64_t word;
        memcpy(&word, (const char *)from + at, sizeof word);
        ZW_IN_REGISTER(word);
        memcpy((char *)to + at, &word, sizeof word);
    }
}

ZW_INLINE void zw_packed_copy(struct zw_packed *to, const struct zw_packed *from, size_t size) {
    *to = *from;
    zw_packed_copy_tail(to, from, size);
}

ZW_INLINE bool zw_key_before(const struct zw_key *a, const struct zw_key *b) {
    if (ZW_LIKELY(a->time != b->time))
        return a->time < b->time;
    return a->origin != b->origin ? a->origin < b->origin : a->serial < b->serial;
}

/* Orders events by all that an anti-message shares with its event; 0 for such a pair. */
static inline int zw_compare_contents(const struct zw_packed *a, const struct zw_packed *b) {
    struct zw_packed first = *a, second = *b;
    first.key.serial |= 1;
    second.key.serial |= 1;
    int order = memcmp(&first, &second, sizeof first);
    size_t rest = zw_packed_size(a) - sizeof *a - ((a->flags & ZW_EVENT_HANDLES) == 2 ? 8 : 0);
    return order ? order : memcmp(a + 1, b + 1, rest);
}

/* Room for any event. */
struct zw_event_copy {
    struct zw_packed event;
    unsigned char tail[ZW_LARGEST_EVENT - sizeof(struct zw_packed)];
};

#endif
