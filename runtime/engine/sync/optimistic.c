/* The optimistic loop. An event before the horizon (GVT + lookahead) can never be undone, so it
 * runs with nothing saved. How far the rest may go is up to throttle.h, pressure.h and recovery.h.
 */
#include "runtime/engine/sync/execute.h"
#include "runtime/engine/sync/pressure.h"
#include "runtime/engine/sync/recovery.h"
#include "runtime/engine/undo/journal.h"
#include "runtime/engine/undo/rollback.h"
#include "runtime/engine/undo/stand_ins.h"

void zw_optimistic_open(void) {
    zw_throttle_open();
    zw_pressure_clear();
    zw_recovery_open();
    zw_history_open(zw_throttle.most_log_bytes, false);
}

static zw_time reach(void) {
    zw_time time = zw_throttle_reach();
    time = ZW_MIN(time, zw_pressure_reach());
    time = ZW_MIN(time, zw_recovery_reach());
    return ZW_MIN(ZW_MIN(time, zw_status.limit), zw_scheduler.pause_at);
}

static bool ran_later_event(uint32_t index, const struct zw_packed *event) {
    if (!zw_has_steps(index))
        return false;
    const struct zw_step *last = zw_step_at(zw_history.last_steps[index]);
    return !zw_key_before(&zw_step_event(last)->key, &event->key);
}

/* A commit handler must wait for the entity's earlier steps, and a journal must have every event.
 */
static bool may_skip_saving(uint32_t index) {
    if (zw_has_steps(index))
        return false;
    if (zw_has_journal(index)) {
        if (!zw_journal_image_due(index))
            return false;
        zw_journal_drop(index);
    }
    return true;
}

/* False if the event found no memory, and has been put off. */
static bool run_saved(const struct zw_packed *event, uint32_t index, zw_time horizon) {
    zw_time time = event->key.time;
    zw_scheduler.latest_saved = ZW_MAX(zw_scheduler.latest_saved, time);
    zw_budget_ration(zw_ration_at(time, horizon));
    bool had_memory = zw_speculate(event, index, time < horizon);
    zw_budget_ration(zw_budget.limit);
    if (ZW_UNLIKELY(!had_memory))
        zw_pressure_put_off(event, index);
    else if (ZW_UNLIKELY(time >= zw_pressure.refused_at))
        zw_pressure_clear();
    zw_drop_stand_ins();
    return had_memory;
}

/* Runs events past the horizon for as long as they need no attention but saving, which is most.
 * `only` is as for zw_locate. */
ZW_INLINE size_t run_light_events(size_t most, const struct zw_range *only, bool prefetch) {
    struct zw_queue *queue = &zw_pending.queue;
    ZW_IN_REGISTER(queue);
    size_t left = most;
    for (; left > 0; left--) {
        const struct zw_packed *event = zw_queue_peek(queue);
        if (ZW_UNLIKELY(!event || event->key.time >= zw_ending.run_before || event->flags ||
                        zw_is_anti(event)))
            break;
        struct zw_core *core;
        const struct zw_range *range = zw_locate(only, event->to, &core);
        uint32_t index = zw_index_of(event->to);
        if (ZW_UNLIKELY((!only && !zw_is_light(range)) || zw_all_extras))
            break;
        if (ZW_LIKELY(event->key.time > zw_scheduler.latest_saved))
            zw_scheduler.latest_saved = event->key.time;
        else if (ran_later_event(index, event))
            break;
        if (prefetch)
            zw_prefetch_entities(queue, only);
        zw_queue_pop(queue, event);
        zw_speculate_lightly(event, index, range, core);
        if (ZW_UNLIKELY(zw_budget.refused || zw_running.self.mode != ZW_LOGGING))
            return most - left + 1;
    }
    return most - left;
}

static __attribute__((noinline)) size_t run_light(zw_time limit, zw_time horizon, size_t most) {
    zw_run_no_further_than(limit);
    zw_budget_ration(zw_ration_at(ZW_NEVER, horizon));
    struct zw_range only;
    size_t count = !zw_is_only_range(&only) || !zw_is_light(&only)
                       ? run_light_events(most, NULL, zw_worth_prefetching())
                   : zw_worth_prefetching() ? run_light_events(most, &only, true)
                                            : run_light_events(most, &only, false);
    zw_set_mode(0);
    zw_forget_payload();
    bool refused = zw_budget.refused;
    zw_budget_ration(zw_budget.limit);
    if (ZW_UNLIKELY(refused)) {
        const struct zw_packed last = *zw_step_event(zw_step_at(zw_history.current));
        zw_pressure_put_off(&last, zw_index_of(last.to));
    }
    zw_drop_stand_ins();
    return count;
}

/* An event that ran for good and failed has left its error with the output. */
static void forget_failure(void) {
    if (ZW_UNLIKELY(zw_running.self.mode)) {
        zw_set_mode(0);
        zw_drop_stand_ins();
    }
}

/* What one call of run_events goes by, and has done. */
struct batch {
    zw_time horizon, unsaved_before, limit;
    bool careful; /* an entity may have a journal or a commit handler */
    size_t count, saved;
};

/* Runs the first event, whatever it needs. False if it found no memory. */
static bool run_one(struct batch *batch, const struct zw_packed *event) {
    zw_time time = event->key.time;
    batch->count++;
    if (ZW_UNLIKELY(zw_is_anti(event))) {
        zw_annihilate();
        return true;
    }
    if (zw_worth_prefetching())
        zw_prefetch_entities(&zw_pending.queue, NULL);
    zw_pop(event);
    if (!(event = zw_resolve(event)))
        return true;
    uint32_t index = zw_index_of(event->to);
    if (time <= zw_scheduler.latest_saved && ran_later_event(index, event))
        zw_roll_back(index, &event->key);
    if (time < batch->unsaved_before && (!batch->careful || may_skip_saving(index))) {
        const struct zw_range *range = zw_range_of(index);
        zw_execute(event, range->direct, zw_core_in(range, index));
        forget_failure();
        return true;
    }
    batch->saved++;
    bool had_memory = run_saved(event, index, batch->horizon);
    batch->careful |= zw_journals.count != 0;
    return had_memory;
}

static __attribute__((noinline)) size_t run_events(zw_time pause_at, size_t most) {
    struct batch batch = {zw_horizon(), zw_unsaved_before(), reach(),
                          .careful = zw_journals.count || zw_scheduler.has_commit_handlers};
    batch.limit = ZW_MIN(batch.limit, pause_at);
    for (bool had_memory = true;
         had_memory && batch.count < most && batch.saved < zw_throttle.batch;) {
        const struct zw_packed *event = zw_peek();
        if (!event || event->key.time >= batch.limit ||
            ZW_UNLIKELY(event->key.time >= zw_ending.stop_at || zw_follows_error(event)))
            break;
        zw_time time = event->key.time;
        bool plain = !batch.careful && !zw_ending.errors.count;
        size_t light = 0;
        if (plain && time < batch.unsaved_before && time > zw_scheduler.latest_saved &&
            !zw_pending.antis) {
            /* Nothing in this stretch can be late or cancelled. */
            batch.count +=
                zw_run_direct(ZW_MIN(batch.unsaved_before, batch.limit), most - batch.count);
            forget_failure();
            continue;
        }
        if (plain && time > batch.horizon && !zw_all_extras && zw_pressure.refused_at == ZW_NEVER)
            light = run_light(batch.limit, batch.horizon,
                              ZW_MIN(most - batch.count, zw_throttle.batch - batch.saved));
        batch.count += light;
        batch.saved += light;
        had_memory = light ? zw_pressure.refused_at == ZW_NEVER : run_one(&batch, event);
        if (zw_throttle_wants_exchange())
            break;
    }
    zw_leave_handlers();
    zw_scheduler.saved += batch.saved;
    return batch.count;
}

size_t zw_run_optimistic(zw_time pause_at, size_t most) {
    if (ZW_UNLIKELY(zw_recovery.awaits_mail) ||
        (ZW_UNLIKELY(zw_recovery.crash.time != ZW_NEVER) && !zw_recovery_may_run()))
        return 0;
    switch (sigsetjmp(zw_guard.landing, 0)) {
    case 0:
        return run_events(pause_at, most);
    case ZW_CRASHED:
        zw_recover(ZW_CRASHED);
        return 1;
    default:
        zw_recover(ZW_OVERDUE);
        return 1;
    }
}

void zw_optimistic_settle(bool pressed) {
    zw_commit_before(zw_settled());
    zw_throttle_adjust();
    zw_pressure_relieve(pressed);
    if (zw_history_bytes() > zw_throttle.most_log_bytes / 2)
        zw_driver_hurry();
}
