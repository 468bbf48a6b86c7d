/* Taking dead events out of the queue before their time comes, so that they hold no memory. */
#include <stdlib.h>

#include "runtime/engine/entity/timers.h"
#include "runtime/engine/undo/rollback.h"

enum { LEAST_WASTE = 4096 }; /* events */

static size_t zw_purged_waste; /* what the last purge could not take out */

struct purge {
    struct zw_bytes antis;
    ZW_VECTOR(struct zw_packed *) sorted; /* one that has met its event is made positive */
};

static bool take_out_anti(void *context, const struct zw_packed *event) {
    struct purge *purge = context;
    if (zw_is_anti(event))
        zw_bytes_append(&purge->antis, event, zw_packed_size(event));
    return !zw_is_anti(event);
}

static int compare(const void *a, const void *b) {
    return zw_compare_contents(*(struct zw_packed *const *)a, *(struct zw_packed *const *)b);
}

static void sort_antis(struct purge *purge) {
    zw_queue_filter(&zw_pending.queue, take_out_anti, purge);
    for (size_t at = 0; at < purge->antis.count;) {
        struct zw_packed *anti = (struct zw_packed *)(purge->antis.at + at);
        ZW_APPEND(purge->sorted, anti);
        at += zw_packed_size(anti);
    }
    if (purge->sorted.count)
        qsort(purge->sorted.at, purge->sorted.count, sizeof(struct zw_packed *), compare);
}

static bool meets_anti(struct purge *purge, const struct zw_packed *event) {
    size_t low = 0;
    for (size_t high = purge->sorted.count; low < high;) {
        size_t middle = (low + high) / 2;
        int order = zw_compare_contents(purge->sorted.at[middle], event);
        if (order < 0 || (order == 0 && !zw_is_anti(purge->sorted.at[middle])))
            low = middle + 1;
        else
            high = middle;
    }
    if (low == purge->sorted.count || zw_compare_contents(purge->sorted.at[low], event) != 0)
        return false;
    zw_discard(purge->sorted.at[low]);
    purge->sorted.at[low]->key.serial++;
    return true;
}

static bool is_alive(void *context, const struct zw_packed *event) {
    struct purge *purge = context;
    bool dead = event->flags & ZW_EVENT_TIMER ? !zw_timer_keeps(event) : meets_anti(purge, event);
    if (dead)
        zw_discard(event);
    return !dead;
}

static size_t waste(void) {
    return 2 * zw_pending.antis + zw_pending.timers - ZW_MIN(zw_pending.timers, zw_timers.count);
}

bool zw_purge(void) {
    if (!waste())
        return false;
    struct purge purge = {0};
    if (zw_pending.antis)
        sort_antis(&purge);
    zw_queue_filter(&zw_pending.queue, is_alive, &purge);
    for (size_t i = 0; i < purge.sorted.count; i++) /* their events have run */
        if (zw_is_anti(purge.sorted.at[i]))
            zw_queue_push_copy(&zw_pending.queue, purge.sorted.at[i]);
    free(purge.antis.at);
    free(purge.sorted.at);
    zw_purged_waste = waste();
    return purge.sorted.count > 0;
}

bool zw_purge_if_wasteful(void) {
    size_t now = waste();
    zw_purged_waste = ZW_MIN(zw_purged_waste, now);
    return now > LEAST_WASTE + zw_pending.queue.count / 4 * 3 && now > 2 * zw_purged_waste &&
           zw_purge();
}
