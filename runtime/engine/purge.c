/* Taking dead events out of the queue before their time comes, so that they hold no memory. */
#include <stdlib.h>

#include "runtime/engine/engine.h"

enum { LEAST_WASTE = 4096 }; /* events */

struct purge {
    struct zw_engine *engine;
    struct zw_bytes antis;
    ZW_VECTOR(struct zw_packed *) sorted; /* one that has met its event is made positive */
    struct zw_table revivable;            /* timers whose cancelling may yet be undone */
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
    zw_queue_filter(&purge->engine->queue, take_out_anti, purge);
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
    zw_discard(purge->engine, purge->sorted.at[low]);
    purge->sorted.at[low]->key.serial++;
    return true;
}

static void find_revivable(struct purge *purge) {
    const struct zw_history *history = &purge->engine->history;
    for (uint64_t at = history->head; at < history->tail; at += zw_step_at(history, at)->size) {
        const struct zw_step *step = zw_step_at(history, at);
        ZW_EACH_EFFECT(effect, step)
            if (effect->kind == ZW_CANCELLED && !(step->flags & ZW_STEP_UNDONE))
                zw_table_add(&purge->revivable, zw_step_event(step)->to, effect->value, 1);
    }
}

static bool is_alive(void *context, const struct zw_packed *event) {
    struct purge *purge = context;
    bool dead = meets_anti(purge, event) ||
                (event->flags & ZW_EVENT_TIMER &&
                 !zw_table_get(&purge->engine->timers, event->to, event->key.serial) &&
                 !zw_table_get(&purge->revivable, event->to, event->key.serial));
    if (dead)
        zw_discard(purge->engine, event);
    return !dead;
}

static size_t waste(const struct zw_engine *engine) {
    return 2 * engine->queued_antis + engine->queued_timers -
           ZW_MIN(engine->queued_timers, engine->timers.count);
}

void zw_purge(struct zw_engine *engine) {
    if (!waste(engine))
        return;
    struct purge purge = {.engine = engine};
    /* An event that crashed may be about to meet its anti-message. If not, it crashes again. */
    if (engine->queued_antis && engine->throttle.crash.time >= engine->lp->bound)
        engine->throttle.crash.time = ZW_NEVER;
    if (engine->queued_antis)
        sort_antis(&purge);
    find_revivable(&purge);
    zw_queue_filter(&engine->queue, is_alive, &purge);
    for (size_t i = 0; i < purge.sorted.count; i++) /* their events have run */
        if (zw_is_anti(purge.sorted.at[i]))
            zw_queue_push_copy(&engine->queue, purge.sorted.at[i]);
    free(purge.antis.at);
    free(purge.sorted.at);
    zw_table_clear(&purge.revivable);
    engine->purged_waste = waste(engine);
}

void zw_purge_if_wasteful(struct zw_engine *engine) {
    size_t now = waste(engine);
    engine->purged_waste = ZW_MIN(engine->purged_waste, now);
    if (now > LEAST_WASTE + engine->queue.count / 4 * 3 && now > 2 * engine->purged_waste)
        zw_purge(engine);
}
