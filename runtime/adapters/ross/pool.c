/* Events' records. The one freed last is used first, while it is still in the cache. */
#include <stdlib.h>

#include "base/machine.h"
#include "base/units.h"
#include "runtime/adapters/ross/events.h"

enum { LINE = 64, PAGE = 4096, LEAST_SLAB = 32768 };

#define PLAIN_SIZE offsetof(tw_event, sig.event_tiebreaker[1])

_Static_assert(offsetof(tw_event, cv) + sizeof(tw_bf) == offsetof(tw_event, sig.event_tiebreaker),
               "the event's own fields fill the signature's padding");

size_t zw_ross_message_room;
struct zw_ross zw_ross;

/* A message is aligned to 16 bytes, and a plain event ends a cache line. */
static size_t lead(void) {
    return zw_round_up(zw_ross_message_room + PLAIN_SIZE, LINE) - PLAIN_SIZE;
}

void zw_ross_pools_open(void) {
    zw_ross_message_room = zw_round_up(g_tw_msg_sz + PLAIN_SIZE, 16) - PLAIN_SIZE;
    zw_ross_message_room = ZW_MAX(zw_ross_message_room, 8);
    zw_ross.plain_pool.stride = lead() + PLAIN_SIZE;
    zw_ross.chained_pool.stride = zw_round_up(lead() + sizeof(tw_event), LINE);
    zw_ross.pe.abort_event = zw_ross_take(&zw_ross.chained_pool);
    zw_ross.pe.cur_event = zw_ross.pe.abort_event;
}

/* The slack lets a model copy a plain event's whole signature. */
static void add_slab(struct zw_ross_pool *pool) {
    size_t bytes = ZW_MAX(ZW_MAX(pool->bytes / 4, LEAST_SLAB), pool->stride + sizeof(tw_event));
    if (pool->bytes >= ZW_HUGE_PAGE / 16 && zw_budget.limit >= 64 * ZW_HUGE_PAGE)
        bytes = zw_round_up(bytes, ZW_HUGE_PAGE);
    if (!zw_budget_try(ZW_FOR_EVENTS, bytes))
        zw_die("out of memory: the limit of %s does not hold more events than this rank's %zu; if "
               "the model is not making them without bound, raise ZW_HEAP_LIMIT",
               zw_format_bytes(zw_budget.limit).text, pool->bytes / pool->stride);
    pool->fresh = zw_map_private(bytes);
    pool->fresh_end = pool->fresh + (bytes - sizeof(tw_event)) / pool->stride * pool->stride;
    pool->bytes += bytes;
}

tw_event *zw_ross_pool_grow(struct zw_ross_pool *pool) {
    if (!pool->stride)
        zw_die("tw_event_new was called before tw_run; send the first events from init");
    if (pool->fresh == pool->fresh_end)
        add_slab(pool);
    char *first = pool->fresh + lead();
    size_t count =
        ZW_MIN((size_t)(pool->fresh_end - pool->fresh), PAGE + pool->stride) / pool->stride;
    pool->fresh += count * pool->stride;
    while (count-- > 0)
        zw_ross_give(pool, (tw_event *)(first + count * pool->stride));
    return pool->free;
}

void zw_ross_free_chained(tw_event *event) {
    if (event->zw_ancestor_count)
        free(event->zw_ancestors);
    zw_ross_give(&zw_ross.chained_pool, event);
}

void tw_event_free(tw_pe *pe, tw_event *event) {
    if (event == pe->abort_event)
        return;
    if (event->zw_stage != ZW_UNSENT)
        zw_die("tw_event_free: Zerowarp does not support freeing an event that has been sent");
    zw_ross_free(event);
}
