/* The optimistic scheduler, and how it limits itself.
 *
 * An event before the horizon (GVT + lookahead) can never be undone, so it runs with nothing saved.
 * Past the horizon an LP runs a few of GVT's recent strides ahead, and no more. It takes fewer
 * strides, and exchanges more often, while many events are being undone.
 *
 * Memory goes to the earliest events first: the heaps grow to half the limit for any event, to
 * three quarters for one before the horizon, and to the limit only for one at GVT. An event that is
 * refused is undone, and waits until it is due more. If the event at GVT is refused, every LP
 * undoes all that it can and gives the memory back.
 */
#include "heap/machine.h"
#include "runtime/engine/execute.h"
#include "runtime/engine/memo.h"

#define CAUTIOUS_TIME (20 * ZW_MILLISECOND)
#define PATIENCE (4 * ZW_MICROSECOND)
#define STARVING_TIME ZW_SECOND
#define THRASHING_TIME (3 * ZW_SECOND)
#define THRASHING_BYTES (UINT64_C(1) << 20) /* of checkpoints lost, for each event run */

enum { LEAST_BATCH = 8, MOST_BATCH = 1024, JUDGING_PERIOD = 2048, STARVING_ROUNDS = 16 };
enum { ROOMY_EVENTS = 128, LOG_BYTES = 256 << 10 };

void zw_optimistic_open(struct zw_engine *engine) {
    engine->throttle = (struct zw_throttle){
        .latest = -1,
        .strides = 4,
        .batch = 32,
        .hungry_at = ZW_NEVER,
        .faulted_at = ZW_NEVER,
        .crash.time = ZW_NEVER,
        .most_log_bytes = ZW_MIN(engine->lp->cut ? 4 * LOG_BYTES : LOG_BYTES,
                                 engine->budget.limit / 64 / engine->lp->gsu.lps)};
    zw_history_open(engine);
}

static zw_time horizon_of(const struct zw_engine *engine) {
    return ZW_MIN(zw_lp_horizon(engine->lp), engine->stop_at);
}

/* Events before this time are not speculation: they can never be undone, or they are at GVT. */
static zw_time needed_before(const struct zw_engine *engine) {
    return zw_time_add(engine->lp->bound, ZW_MAX(engine->lp->gsu.lookahead, 1));
}

static bool log_is_full(const struct zw_engine *engine) {
    return engine->history.tail - engine->history.head > engine->throttle.most_log_bytes;
}

static zw_time window_end(const struct zw_engine *engine) {
    double window = engine->throttle.stride * engine->throttle.strides;
    return zw_time_add(needed_before(engine), window < 0x1p62 ? (zw_time)window : ZW_NEVER);
}

static zw_time reach(const struct zw_engine *engine) {
    const struct zw_throttle *throttle = &engine->throttle;
    const zw_lp *lp = engine->lp;
    /* Where the lookahead is roomy, a short wait for the horizon is cheaper than speculation. */
    bool patient = throttle->roomy && !(lp->idle_since && lp->now - lp->idle_since > PATIENCE);
    bool held = patient || log_is_full(engine) || lp->now < throttle->cautious_until;
    zw_time time = held ? needed_before(engine) : window_end(engine);
    time = ZW_MIN(time, ZW_MAX(throttle->hungry_at, zw_time_add(engine->lp->bound, 1)));
    time = ZW_MIN(time, ZW_MAX(throttle->faulted_at, needed_before(engine)));
    return ZW_MIN(time, zw_lp_limit(engine->lp));
}

static bool has_steps(const struct zw_engine *engine, uint32_t index) {
    return engine->last_steps[index] >= engine->history.head;
}

static bool ran_later_event(const struct zw_engine *engine, uint32_t index,
                            const struct zw_packed *event) {
    if (!has_steps(engine, index))
        return false;
    const struct zw_step *last = zw_step_at(&engine->history, engine->last_steps[index]);
    return !zw_key_before(&zw_step_event(last)->key, &event->key);
}

/* A commit handler must wait for the entity's earlier steps, and a journal must have every event.
 */
static bool may_skip_saving(struct zw_engine *engine, uint32_t index) {
    if (has_steps(engine, index))
        return false;
    if (engine->extras && engine->extras[index].journal) {
        if (!zw_journal_checkpoint_due(engine, index))
            return false;
        zw_journal_drop(engine, index);
    }
    return true;
}

static uint64_t size_of_entity(const struct zw_engine *engine, uint32_t index) {
    return zw_range_of(&engine->entities, index)->stride +
           (engine->extras ? engine->extras[index].block_bytes : 0);
}

static void go_hungry(struct zw_engine *engine, const struct zw_packed *event, uint32_t index) {
    struct zw_throttle *throttle = &engine->throttle;
    zw_lp *lp = engine->lp;
    throttle->hungry_at = event->key.time;
    lp->share.aborted_events++;
    lp->urgent = true;
    if (event->key.time <= lp->bound) {
        if (!throttle->starved_since) {
            throttle->starved_since = lp->now;
            throttle->starved_round = lp->gsu.round;
        } else if (lp->now - throttle->starved_since > STARVING_TIME &&
                   lp->gsu.round - throttle->starved_round > STARVING_ROUNDS) {
            bool unsaved =
                zw_step_at(&engine->history, engine->history.current)->flags & ZW_STEP_SKIPPED;
            zw_budget_exhausted(&engine->budget, unsaved ? size_of_entity(engine, index) : 0);
        }
        zw_holder_press();
        zw_nap(ZW_MIN((lp->now - throttle->starved_since) / 8, ZW_MILLISECOND));
    }
    zw_roll_back(engine, index, &event->key);
    zw_drop_stand_ins();
}

static bool speculate(struct zw_engine *engine, const struct zw_packed *event, uint32_t index,
                      zw_time horizon) {
    struct zw_budget *budget = &engine->budget;
    zw_time time = event->key.time;
    uint64_t quarters = time <= engine->lp->bound ? 4 : time < horizon ? 3 : 2;
    budget->ceiling = budget->limit / 4 * quarters;
    bool fed = zw_speculate(engine, event, index, time < horizon);
    budget->ceiling = budget->limit;
    engine->throttle.latest = ZW_MAX(engine->throttle.latest, time);
    if (ZW_UNLIKELY(!fed))
        go_hungry(engine, event, index);
    else if (ZW_UNLIKELY(zw_holder->stand_ins))
        zw_drop_stand_ins();
    if (fed && ZW_UNLIKELY(time >= engine->throttle.hungry_at)) {
        engine->throttle.hungry_at = ZW_NEVER;
        engine->throttle.starved_since = 0;
    }
    return fed;
}

/* Events before this time run with nothing saved. When memory is tight, that is only those that
 * could gain nothing by being undone: they are at GVT, and this LP has nothing to give back. */
static zw_time unsaved_before(const struct zw_engine *engine) {
    zw_time horizon = horizon_of(engine);
    if (zw_store_used(engine->budget.store) <= engine->budget.limit / 2 &&
        engine->throttle.hungry_at == ZW_NEVER)
        return horizon;
    bool lean =
        engine->history.head == engine->history.tail && !engine->journals && !engine->queued_antis;
    return lean ? ZW_MIN(horizon, zw_time_add(engine->lp->bound, 1)) : 0;
}

/* An event that ran for good and failed has left its error with the output. */
static void forget_failure(struct zw_engine *engine) {
    if (ZW_UNLIKELY(engine->self.mode)) {
        engine->self.mode = 0;
        zw_drop_stand_ins();
    }
}

static __attribute__((noinline)) size_t run_events(struct zw_engine *engine, zw_time pause_at,
                                                   size_t most) {
    struct zw_queue *queue = &engine->queue;
    struct zw_throttle *throttle = &engine->throttle;
    zw_time horizon = horizon_of(engine), direct = unsaved_before(engine);
    zw_time limit = ZW_MIN(reach(engine), pause_at);
    bool careful = engine->journals || engine->has_commit_handlers;
    size_t count = 0;
    for (size_t logged = 0; count < most && logged < throttle->batch;) {
        const struct zw_packed *event = zw_queue_peek(queue);
        if (!event || event->key.time >= limit ||
            ZW_UNLIKELY(event->key.time >= engine->stop_at || zw_follows_error(engine, event)))
            break;
        zw_time time = event->key.time;
        if (time < direct && time > throttle->latest && !careful && !engine->queued_antis &&
            !engine->errors.count) {
            /* Nothing in this stretch can be late or cancelled. */
            count += zw_run_direct(engine, ZW_MIN(direct, limit), most - count);
            forget_failure(engine);
            continue;
        }
        count++;
        if (ZW_UNLIKELY(zw_is_anti(event))) {
            zw_annihilate(engine);
            continue;
        }
        if (zw_worth_prefetching(engine))
            zw_prefetch_entities(engine, NULL);
        zw_queue_pop(queue, event);
        uint32_t index = zw_index_of(&engine->entities, event->to);
        if (time <= throttle->latest && ran_later_event(engine, index, event))
            zw_roll_back(engine, index, &event->key);
        if (time < direct && (!careful || may_skip_saving(engine, index))) {
            const struct zw_range *range = zw_range_of(&engine->entities, index);
            zw_execute(engine, event, range->direct, zw_core_in(range, index));
            forget_failure(engine);
            continue;
        }
        logged++;
        if (!speculate(engine, event, index, horizon))
            break;
        careful |= engine->journals != 0;
    }
    engine->self.event = NULL;
    return count;
}

/* Undoes the event whose handler was abandoned. With a lookahead, it waits until it is safe.
 *
 * With none, even an event at GVT may have another of the same time on its way. So one that ran too
 * long gets twice the time at each try. One that crashed stays first in the queue while this LP
 * lets GVT go past it, as after zw_fail. Unless an earlier event comes by then, the crash is real.
 */
static ZW_COLD void recover(struct zw_engine *engine, enum zw_mishap mishap) {
    struct zw_throttle *throttle = &engine->throttle;
    int64_t lost = zw_guard_land();
    const struct zw_packed event = *zw_step_event(zw_step_cut_short(engine));
    engine->self.event = NULL;
    engine->budget.ceiling = engine->budget.limit;
    zw_memo_abandon(engine);
    zw_roll_back(engine, zw_index_of(&engine->entities, event.to), &event.key);
    zw_drop_stand_ins();
    throttle->latest = ZW_MAX(throttle->latest, event.key.time);
    zw_optimistic_repent(engine, zw_clock() - lost);
    engine->lp->share.abandoned_events++;
    engine->lp->urgent = true;
    throttle->faulted_at = event.key.time;
    if (event.key.time > engine->lp->bound)
        return;
    if (mishap == ZW_OVERDUE)
        zw_guard_be_patient(true);
    else
        throttle->crash = event.key;
}

size_t zw_run_optimistic(struct zw_engine *engine, zw_time pause_at, size_t most) {
    struct zw_throttle *throttle = &engine->throttle;
    if (ZW_UNLIKELY(throttle->crash.time != ZW_NEVER)) {
        if (!zw_key_before(&zw_queue_peek(&engine->queue)->key, &throttle->crash))
            return 0;
        throttle->crash.time = ZW_NEVER;
    }
    switch (sigsetjmp(zw_guard.landing, 0)) {
    case 0:
        return run_events(engine, pause_at, most);
    case ZW_CRASHED:
        recover(engine, ZW_CRASHED);
        return 1;
    default:
        recover(engine, ZW_OVERDUE);
        return 1;
    }
}

void zw_optimistic_face_crash(struct zw_engine *engine) {
    const struct zw_key *crash = &engine->throttle.crash;
    if (ZW_LIKELY(crash->time >= ZW_MIN(engine->lp->bound, zw_engine_limit(engine))))
        return;
    zw_output_crash(engine, *crash);
    if (!engine->output.crash_is_first)
        return;
    const struct zw_packed *event = zw_queue_peek(&engine->queue);
    zw_queue_pop(&engine->queue, event);
    struct zw_core *core;
    const struct zw_range *range = zw_locate(engine, NULL, event->to, &core);
    zw_call(engine, range->type->event, core, event);
    zw_die("the handler crashed, but not when it ran again; it must depend only on its state and "
           "its event, so try --check");
}

static void judge(struct zw_engine *engine) {
    struct zw_throttle *throttle = &engine->throttle;
    const zw_lp *lp = engine->lp;
    if (lp->gsu.round != throttle->last_round && lp->gsu.report_due && !lp->behind) {
        /* One long jump, over an idle stretch, must not open the window as wide. */
        double gain = (double)(lp->bound - throttle->last_gvt);
        gain = throttle->stride > 0 ? ZW_MIN(gain, 8 * throttle->stride + 1) : gain;
        throttle->stride += (gain - throttle->stride) / 8;
        throttle->last_gvt = lp->bound;
        throttle->last_round = lp->gsu.round;
    }
    uint64_t run = engine->events - throttle->judged_run;
    if (run < ZW_MIN(JUDGING_PERIOD, 32 + engine->events / 4))
        return;
    uint64_t undone = engine->undone - throttle->judged_undone;
    throttle->roomy = (double)run * (double)lp->gsu.lookahead >
                      ROOMY_EVENTS * (double)(lp->bound - throttle->judged_gvt);
    throttle->judged_gvt = lp->bound;
    throttle->judged_run = engine->events;
    throttle->judged_undone = engine->undone;
    if (undone * 14 > run) {
        throttle->batch = ZW_MAX(throttle->batch * 3 / 4, LEAST_BATCH);
        if (undone * 4 > run)
            throttle->strides = ZW_MAX(throttle->strides * 0.75, 1.5);
    } else {
        if (undone * 28 < run)
            throttle->batch = ZW_MIN(throttle->batch * 9 / 8, MOST_BATCH);
        throttle->strides = ZW_MIN(throttle->strides * 1.125, 6);
    }
}

/* If entities fill over half the memory themselves, every event comes to need a checkpoint that the
 * next must drop. That is as good as a hang, so it ends as running out does. */
static void drop_journals(struct zw_engine *engine) {
    struct zw_throttle *throttle = &engine->throttle;
    if (!engine->journals)
        return;
    uint64_t dropped = 0;
    for (uint32_t index = 0; engine->journals && index < engine->entities.count; index++) {
        if (engine->extras[index].journal && !has_steps(engine, index)) {
            dropped += size_of_entity(engine, index);
            zw_journal_drop(engine, index);
        }
    }
    throttle->thrashed_bytes += dropped;
    int64_t now = engine->lp->now;
    bool eased = zw_store_used(engine->budget.store) <= engine->budget.limit / 2 ||
                 now - throttle->dropped_at > 10 * THRASHING_TIME;
    throttle->dropped_at = now;
    if (!eased && now - throttle->thrashing_since <= THRASHING_TIME)
        return;
    if (!eased &&
        throttle->thrashed_bytes > THRASHING_BYTES * (engine->events - throttle->thrashed_from))
        zw_budget_exhausted(&engine->budget, dropped);
    throttle->thrashing_since = now;
    throttle->thrashed_bytes = 0;
    throttle->thrashed_from = engine->events;
}

/* Undoing is only safe just before a report: no LP can then know a later GVT than this one does. */
static void relieve(struct zw_engine *engine) {
    struct zw_throttle *throttle = &engine->throttle;
    const struct zw_history *history = &engine->history;
    throttle->relief_due |= zw_holder_under_pressure();
    if (!engine->lp->gsu.report_due || engine->lp->behind)
        return;
    /* A step far in the future keeps those behind it in the log from being committed. */
    bool blocked = log_is_full(engine) &&
                   zw_step_event(zw_step_at(history, history->head))->key.time > window_end(engine);
    if (!blocked && !throttle->relief_due)
        return;
    zw_roll_back_all(engine, needed_before(engine));
    zw_commit_before(engine, zw_settled(engine));
    if (!throttle->relief_due)
        return;
    throttle->relief_due = false;
    throttle->cautious_until = engine->lp->now + CAUTIOUS_TIME;
    zw_purge(engine);
    drop_journals(engine);
    zw_memo_relieve(engine);
    zw_holder_trim();
}

void zw_optimistic_settle(struct zw_engine *engine) {
    zw_commit_before(engine, zw_settled(engine));
    judge(engine);
    relieve(engine);
    if (engine->throttle.hungry_at < engine->lp->bound) { /* that event has been cancelled */
        engine->throttle.hungry_at = ZW_NEVER;
        engine->throttle.starved_since = 0;
    }
    if (engine->throttle.faulted_at < engine->lp->bound) {
        engine->throttle.faulted_at = ZW_NEVER;
        zw_guard_be_patient(false);
    }
    engine->lp->urgent |=
        engine->history.tail - engine->history.head > engine->throttle.most_log_bytes / 2;
}

/* Restoring a large entity can cost as much as thousands of events, so counting events would not
 * show it. This keeps it to about a tenth of the time. */
void zw_optimistic_repent(struct zw_engine *engine, int64_t start) {
    int64_t now = zw_clock();
    struct zw_throttle *throttle = &engine->throttle;
    throttle->cautious_until = ZW_MAX(throttle->cautious_until, now) + 8 * (now - start);
}

void zw_optimistic_close(struct zw_engine *engine) {
    engine->closing = true;
    zw_roll_back_all(engine, zw_engine_limit(engine));
    zw_commit_before(engine, (struct zw_key){.time = ZW_NEVER});
}
