/* The main loop of every mode: a batch of events, then an exchange with the other LPs. */
#include <stdio.h>

#include "runtime/engine/execute.h"
#include "runtime/engine/memo.h"

#define BATCH_TIME (40 * ZW_MICROSECOND)

enum {
    MOST_BATCH = 1024,
    WORTH_SPLITTING = 64,  /* events in a part of a lookahead */
    MOST_COVER = 16,       /* events that run while a prefetch is under way */
    MOST_UNSENT = 1 << 20, /* bytes; beyond it, an LP waits for its receivers */
};

ZW_INLINE size_t run_events(struct zw_engine *engine, size_t most, const struct zw_range *only,
                            bool prefetch) {
    struct zw_queue *queue = &engine->queue;
    size_t left = most;
    for (; left > 0; left--) {
        const struct zw_packed *event = zw_queue_peek(queue);
        if (ZW_UNLIKELY(!event || event->key.time >= engine->run_before))
            break;
        if (prefetch)
            zw_prefetch_entities(engine, only);
        zw_queue_pop(queue, event);
        struct zw_core *core;
        const struct zw_range *range = zw_locate(engine, only, event->to, &core);
        zw_execute(engine, event, range->direct, core);
    }
    engine->self.event = NULL;
    return most - left;
}

size_t zw_run_direct(struct zw_engine *engine, zw_time limit, size_t most) {
    engine->run_before = engine->failed ? 0 : ZW_MIN(limit, engine->stop_at);
    if (engine->entities.table || engine->entities.range_count != 1)
        return run_events(engine, most, NULL, zw_worth_prefetching(engine));
    struct zw_range only = *engine->entities.ranges;
    only.first = engine->entities.first;
    return zw_worth_prefetching(engine) ? run_events(engine, most, &only, true)
                                        : run_events(engine, most, &only, false);
}

void zw_absorb(struct zw_engine *engine) {
    for (const struct zw_record *record; (record = zw_lp_take(engine->lp));) {
        const struct zw_packed *event = (const struct zw_packed *)record->body;
        if (ZW_UNLIKELY(event->flags & ZW_EVENT_STOP)) {
            zw_receive_stop(engine, event);
        } else {
            engine->queued_antis += zw_is_anti(event);
            zw_queue_push_copy(&engine->queue, event);
        }
    }
}

/* What this LP tells the others. An optimistic one holds GVT at a stop until that is final. */
static zw_time next_time(struct zw_engine *engine) {
    if (engine->failed)
        return ZW_NEVER;
    const struct zw_packed *event = zw_queue_peek(&engine->queue);
    zw_time next = event ? event->key.time : ZW_NEVER;
    if (event && zw_follows_error(engine, event)) /* GVT must pass the error to commit it */
        next = ZW_MAX(next, engine->first_error.time + 1);
    if (event && engine->sync == ZW_OPTIMISTIC &&
        !zw_key_before(&event->key, &engine->throttle.crash))
        next = ZW_MAX(next, engine->throttle.crash.time + 1);
    return engine->sync == ZW_OPTIMISTIC ? ZW_MIN(next, engine->stop_at) : next;
}

static zw_time horizon_of(const struct zw_engine *engine) {
    bool alone = engine->sync == ZW_SEQUENTIAL && engine->lp->world->rank == 0;
    zw_time horizon = alone ? zw_lp_limit(engine->lp) : zw_lp_horizon(engine->lp);
    return ZW_MIN(horizon, engine->stop_at);
}

struct zw_key zw_settled(struct zw_engine *engine) {
    const struct zw_packed *event = zw_queue_peek(&engine->queue);
    zw_time horizon = horizon_of(engine);
    return event && event->key.time < horizon ? event->key : (struct zw_key){.time = horizon};
}

static bool is_over(struct zw_engine *engine) {
    if (engine->failed || engine->lp->stop.frozen)
        return false;
    zw_time limit = zw_engine_limit(engine);
    if (engine->sync == ZW_OPTIMISTIC)
        return engine->lp->bound >= limit;
    return horizon_of(engine) >= limit && zw_queue_time(&engine->queue) >= limit;
}

/* What this LP would answer to a signal. Speculation past it can be undone. */
static void note_reach(struct zw_engine *engine) {
    if (!engine->lp->stop.frozen)
        engine->lp->stop.reached = engine->last_time + (engine->events > 0);
}

/* While time stands still: tells the LP if its next event is why. */
static ZW_COLD void explain_stall(struct zw_engine *engine) {
    const struct zw_packed *event = zw_queue_peek(&engine->queue);
    if (!event || event->key.time > engine->lp->bound || *engine->lp->stall.cause)
        return;
    uint32_t index = zw_index_of(&engine->entities, event->to);
    snprintf(engine->lp->stall.cause, sizeof engine->lp->stall.cause,
             "LP %u still has events at that time, such as one for entity %u (%s) from entity %u%s",
             zw_lp_rank(), event->to, zw_range_of(&engine->entities, index)->type->name,
             (zw_id)event->key.origin,
             event->key.origin >> 32 > 100 ? ", in a chain of zero delays that may never end" : "");
}

static void exchange(struct zw_engine *engine) {
    zw_lp *lp = engine->lp;
    zw_lp_switch(lp, ZW_SYNCHRONISING);
    note_reach(engine);
    zw_lp_count_events(lp, engine->events - engine->undone, engine->undone);
    zw_purge_if_wasteful(engine);
    /* A GVT report must follow an observation; floors are better for following a publication. */
    bool reports = engine->sync == ZW_OPTIMISTIC || lp->cut;
    if (!lp->cut && (!reports || engine->throttle.roomy))
        zw_lp_publish(lp, next_time(engine));
    zw_lp_observe(lp);
    zw_absorb(engine);
    if (engine->sync == ZW_OPTIMISTIC) {
        zw_optimistic_settle(engine);
    } else if (ZW_UNLIKELY(zw_holder_under_pressure())) {
        zw_memo_relieve(engine);
        zw_holder_trim();
    }
    zw_output_advance(engine, zw_settled(engine), false);
    if (engine->sync == ZW_OPTIMISTIC)
        zw_optimistic_face_crash(engine);
    note_reach(engine);
    zw_guard_reassure(lp->now);
    if (ZW_UNLIKELY(zw_globals.paused))
        zw_globals_resume(lp->now);
    if (ZW_UNLIKELY(lp->stall.looks))
        explain_stall(engine);
    if (reports) {
        zw_lp_publish(lp, next_time(engine));
        zw_absorb(engine); /* a blocking cut takes more in */
    }
}

/* Sizes batches so that exchanges come at a steady pace in wall time, whatever an event costs. */
static size_t keep_pace(size_t batch, size_t count, int64_t elapsed) {
    if (elapsed > 2 * BATCH_TIME)
        return ZW_MAX(ZW_MIN(count, batch) / 2, 1);
    return count >= batch / 2 && elapsed < BATCH_TIME ? ZW_MIN(2 * batch, MOST_BATCH) : batch;
}

static size_t run_some(struct zw_engine *engine, zw_time pause_at, size_t most) {
    if (engine->checking)
        return zw_run_checked(engine, horizon_of(engine), most);
    if (engine->sync == ZW_OPTIMISTIC)
        return zw_run_optimistic(engine, pause_at, most);
    return zw_run_direct(engine, ZW_MIN(pause_at, horizon_of(engine)), most);
}

/* While a lookahead holds many events, a batch ends partway through it. LPs can then drift apart by
 * the rest before one has to wait or to speculate. A batch's last events run while the cache lines
 * that the exchange needs are on their way. */
static size_t run_parallel(struct zw_engine *engine, size_t most) {
    bool optimistic = engine->sync == ZW_OPTIMISTIC;
    /* On a shared core the others cannot use an early publication, since they are not running. */
    zw_time part = engine->lp->world->crowded ? ZW_NEVER : engine->sim->lookahead / 2 + 1;
    size_t count = run_some(engine, zw_time_add(zw_queue_time(&engine->queue), part), most);
    size_t usual =
        optimistic && !engine->throttle.roomy ? ZW_MIN(engine->throttle.batch, most) : most;
    size_t cover = ZW_MIN(usual / 8, MOST_COVER);
    if (count < WORTH_SPLITTING && count + 2 * cover < usual)
        count += run_some(engine, ZW_NEVER, usual - count - 2 * cover);
    if (cover == 0)
        return count;
    zw_lp_prefetch_registers(engine->lp);
    count += run_some(engine, ZW_NEVER, cover);
    zw_lp_prefetch_mail(engine->lp);
    return count + run_some(engine, ZW_NEVER, cover);
}

static size_t run_batch(struct zw_engine *engine, size_t most) {
    if (engine->failed || zw_output_paused(&engine->output) ||
        engine->lp->unsent_bytes > MOST_UNSENT)
        return 0;
    zw_lp_switch(engine->lp, ZW_RUNNING);
    return engine->sync == ZW_SEQUENTIAL ? run_some(engine, ZW_NEVER, most)
                                         : run_parallel(engine, most);
}

void zw_schedule(struct zw_engine *engine) {
    zw_lp *lp = engine->lp;
    size_t batch = 1;
    exchange(engine);
    while (!is_over(engine)) {
        int64_t started = lp->now;
        size_t count = run_batch(engine, batch);
        if (count) {
            zw_lp_busy(lp);
        } else {
            zw_lp_publish(lp, next_time(engine));
            zw_lp_switch(lp, ZW_WAITING);
            zw_lp_idle(lp, ZW_FOREVER);
        }
        exchange(engine);
        if (count)
            batch = keep_pace(batch, count, lp->now - started);
    }
}
