/* The main loop of every mode: a batch of events, then an exchange with the other LPs. */
#include "runtime/engine/execute.h"
#include "runtime/engine/memo.h"

#define BATCH_TIME (40 * ZW_MICROSECOND)

enum {
    MOST_BATCH = 1024,
    WORTH_SPLITTING = 256, /* events in a lookahead */
    MOST_UNSENT = 1 << 20, /* bytes; beyond it, an LP waits for its receivers */
};

size_t zw_run_direct(struct zw_engine *engine, zw_time limit, size_t most) {
    struct zw_queue *queue = &engine->queue;
    size_t count = 0;
    for (; count < most && ZW_LIKELY(!engine->self.mode); count++) {
        const struct zw_packed *event = zw_queue_peek(queue);
        if (ZW_UNLIKELY(!event || event->key.time >= limit || event->key.time >= engine->stop_at))
            break;
        zw_prefetch_entity(engine);
        zw_queue_pop(queue, event);
        zw_execute(engine, event, zw_index_of(&engine->entities, event->to));
    }
    engine->self.event = NULL;
    return count;
}

void zw_absorb(struct zw_engine *engine) {
    for (const struct zw_record *record; (record = zw_lp_take(engine->lp));) {
        const struct zw_packed *event = (const struct zw_packed *)record->body;
        if (ZW_UNLIKELY(event->flags & ZW_EVENT_STOP)) {
            engine->stop_at = zw_times_change(&engine->stops, event->key.time, !zw_is_anti(event));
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
    zw_time next = zw_queue_time(&engine->queue);
    return engine->sync == ZW_OPTIMISTIC ? ZW_MIN(next, engine->stop_at) : next;
}

static zw_time horizon_of(const struct zw_engine *engine) {
    bool alone = engine->sync == ZW_SEQUENTIAL && engine->lp->world->rank == 0;
    zw_time horizon = alone ? zw_lp_limit(engine->lp) : zw_lp_horizon(engine->lp);
    return ZW_MIN(horizon, engine->stop_at);
}

static bool is_over(struct zw_engine *engine) {
    if (engine->failed || engine->lp->stop.frozen)
        return false;
    zw_time limit = zw_engine_limit(engine);
    if (engine->sync == ZW_OPTIMISTIC)
        return engine->lp->bound >= limit;
    return horizon_of(engine) >= limit && zw_queue_time(&engine->queue) >= limit;
}

static void exchange(struct zw_engine *engine) {
    zw_lp *lp = engine->lp;
    zw_lp_switch(lp, ZW_SYNCHRONISING);
    lp->stop.reached = ZW_MAX(engine->last_time, engine->throttle.latest) + (engine->events > 0);
    zw_lp_count_events(lp, engine->events - engine->undone, engine->undone);
    zw_purge_if_wasteful(engine);
    /* A GVT report must follow an observation; an LBTS is better for following a publication. */
    bool reports = engine->sync == ZW_OPTIMISTIC || lp->cut;
    if (!reports)
        zw_lp_publish(lp, next_time(engine));
    zw_lp_observe(lp);
    zw_absorb(engine);
    zw_time settled;
    if (engine->sync == ZW_OPTIMISTIC) {
        settled = zw_optimistic_settle(engine);
    } else {
        settled = ZW_MIN(horizon_of(engine), zw_queue_time(&engine->queue));
        if (ZW_UNLIKELY(zw_holder_under_pressure())) {
            zw_memo_relieve(engine);
            zw_holder_trim();
        }
    }
    zw_output_advance(engine, (struct zw_key){.time = settled}, false);
    if (reports) {
        zw_lp_publish(lp, next_time(engine));
        zw_absorb(engine); /* a blocking cut takes more in */
    }
}

/* Sizes batches so that exchanges come at a steady pace in wall time, whatever an event costs. */
struct pace {
    size_t batch;
};

static void keep_pace(struct pace *pace, size_t count, int64_t elapsed) {
    if (elapsed > 2 * BATCH_TIME)
        pace->batch = ZW_MAX(ZW_MIN(count, pace->batch) / 2, 1);
    else if (count >= pace->batch && elapsed < BATCH_TIME)
        pace->batch = ZW_MIN(2 * pace->batch, MOST_BATCH);
}

/* Publishing twice in each lookahead lets LPs drift apart by half of it before one has to wait. */
static size_t run_conservative(struct zw_engine *engine, struct pace *pace) {
    zw_time horizon = horizon_of(engine);
    zw_time half = zw_time_add(zw_queue_time(&engine->queue), engine->sim->lookahead / 2 + 1);
    size_t count = zw_run_direct(engine, ZW_MIN(half, horizon), pace->batch);
    if (count < WORTH_SPLITTING / 2 && count < pace->batch)
        count += zw_run_direct(engine, horizon, pace->batch - count);
    return count;
}

static size_t run_batch(struct zw_engine *engine, struct pace *pace) {
    if (engine->failed || zw_output_paused(&engine->output) ||
        engine->lp->unsent_bytes > MOST_UNSENT)
        return 0;
    zw_lp_switch(engine->lp, ZW_RUNNING);
    if (engine->checking)
        return zw_run_checked(engine, horizon_of(engine), pace->batch);
    if (engine->sync == ZW_OPTIMISTIC)
        return zw_run_optimistic(engine, pace->batch);
    if (engine->sync == ZW_CONSERVATIVE)
        return run_conservative(engine, pace);
    return zw_run_direct(engine, horizon_of(engine), pace->batch);
}

void zw_schedule(struct zw_engine *engine) {
    zw_lp *lp = engine->lp;
    struct pace pace = {.batch = 1};
    exchange(engine);
    while (!is_over(engine)) {
        int64_t started = lp->now;
        size_t count = run_batch(engine, &pace);
        if (count) {
            zw_lp_busy(lp);
        } else {
            zw_lp_publish(lp, next_time(engine));
            zw_lp_switch(lp, ZW_WAITING);
            zw_lp_idle(lp, ZW_FOREVER);
        }
        exchange(engine);
        if (count)
            keep_pace(&pace, count, lp->now - started);
    }
}
