/* This LP's one queue, and how many of its events may turn out to be dead. */
#ifndef ZW_ENGINE_QUEUE_PENDING_H
#define ZW_ENGINE_QUEUE_PENDING_H

#include "runtime/engine/queue/queue.h"

struct zw_pending {
    struct zw_queue queue;
    size_t timers; /* their reminders, of use or not */
    size_t antis;
};

ZW_PRIVATE struct zw_pending zw_pending;

void zw_pending_open(void);

/* Gives back the memory of a queue that was once far longer. */
void zw_pending_trim(void);

/* Discards what is left. */
void zw_pending_close(void);

ZW_INLINE struct zw_packed *zw_peek(void) {
    return zw_queue_peek(&zw_pending.queue);
}

ZW_INLINE void zw_pop(const struct zw_packed *event) {
    zw_queue_pop(&zw_pending.queue, event);
}

/* Whoever pushes or pops a reminder or an anti-message says so, with a change of 1 or -1. */
ZW_INLINE void zw_count_timers(int change) {
    zw_pending.timers += (size_t)change;
}

ZW_INLINE void zw_count_antis(int change) {
    zw_pending.antis += (size_t)change;
}

/* Accounts for an event that leaves the queue without running, and releases its payload. */
void zw_discard(const struct zw_packed *event);

#endif
