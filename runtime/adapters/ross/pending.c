/* The order of events, and the first of those that are pending. */
#include "base/min_heap.h"
#include "runtime/adapters/ross/events.h"

int tw_event_sig_compare_ptr(const tw_event_sig *first, const tw_event_sig *second) {
    if (first->recv_ts != second->recv_ts)
        return first->recv_ts < second->recv_ts ? -1 : 1;
    if (first->priority != second->priority)
        return first->priority < second->priority ? -1 : 1;
    for (size_t i = 0; i < first->tie_lineage_length && i < second->tie_lineage_length; i++)
        if (first->event_tiebreaker[i] != second->event_tiebreaker[i])
            return first->event_tiebreaker[i] < second->event_tiebreaker[i] ? -1 : 1;
    return TW_STIME_CMP(first->tie_lineage_length, second->tie_lineage_length);
}

void tw_copy_event_sig(tw_event_sig *to, const tw_event_sig *from) {
    to->recv_ts = from->recv_ts;
    to->priority = from->priority;
    to->tie_lineage_length = from->tie_lineage_length;
    for (size_t i = 0; i < from->tie_lineage_length; i++)
        to->event_tiebreaker[i] = from->event_tiebreaker[i];
}

bool zw_ross_precedes(const tw_event *first, const tw_event *second) {
    for (size_t i = 0;; i++) {
        bool first_ends = i == first->zw_ancestor_count;
        bool second_ends = i == second->zw_ancestor_count;
        int order = tw_event_sig_compare_ptr(first_ends ? &first->sig : &first->zw_ancestors[i],
                                             second_ends ? &second->sig : &second->zw_ancestors[i]);
        if (order || first_ends || second_ends)
            return order ? order < 0 : !second_ends;
    }
}

ZW_INLINE bool before(const void *first, const void *second) {
    return zw_ross_precedes(*(tw_event *const *)first, *(tw_event *const *)second);
}

void zw_ross_push_chained(tw_event *event) {
    ZW_RESERVE(zw_ross.chained, zw_ross.chained.count + 1);
    zw_min_heap_push(zw_ross.chained.at, zw_ross.chained.count++, &event, sizeof(tw_event *),
                     before);
}

static void pop(const tw_event *event) {
    if (zw_is_chained(event))
        zw_min_heap_pop(zw_ross.chained.at, --zw_ross.chained.count, sizeof(tw_event *), before);
    else
        zw_queue_pop(&zw_ross.queue, zw_queue_peek(&zw_ross.queue));
}

static void discard(tw_event *event) {
    zw_ross.cancelled--;
    zw_ross_free(event);
}

tw_event *zw_ross_peek(void) {
    for (;;) {
        const struct zw_packed *packed = zw_queue_peek(&zw_ross.queue);
        tw_event *event = packed ? zw_ross_event_in(packed) : NULL;
        if (zw_ross.chained.count && (!event || zw_ross_precedes(*zw_ross.chained.at, event)))
            event = *zw_ross.chained.at;
        if (!event || event->zw_stage != ZW_CANCELLED)
            return event;
        pop(event);
        discard(event);
    }
}

/* A model may bring the end forward while it runs. */
static zw_time time_to_run(const tw_event *event) {
    return event && event->recv_ts <= g_tw_ts_end ? zw_bits_of(event->recv_ts) : ZW_NEVER;
}

zw_time zw_ross_next_time(void) {
    return time_to_run(zw_ross_peek());
}

tw_event *zw_ross_pop_due(void) {
    tw_event *event = zw_ross_peek();
    if (!event || time_to_run(event) >= zw_ross.run_before)
        return NULL;
    pop(event);
    return event;
}

static bool keep_if_live(void *context, const struct zw_packed *packed) {
    (void)context;
    tw_event *event = zw_ross_event_in(packed);
    if (event->zw_stage != ZW_CANCELLED)
        return true;
    discard(event);
    return false;
}

void zw_ross_purge(void) {
    if (zw_ross.cancelled > 1024 + zw_ross.queue.count / 2 + zw_ross.chained.count)
        zw_queue_filter(&zw_ross.queue, keep_if_live, NULL);
}
