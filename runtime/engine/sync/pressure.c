#include "runtime/engine/sync/pressure.h"

#include "base/machine.h"
#include "runtime/engine/entity/blocks.h"
#include "runtime/engine/memo/memo.h"
#include "runtime/engine/sync/recovery.h"
#include "runtime/engine/sync/throttle.h"
#include "runtime/engine/undo/journal.h"
#include "runtime/engine/undo/rollback.h"
#include "runtime/engine/undo/stand_ins.h"

#define CAUTIOUS_TIME (20 * ZW_MILLISECOND)
#define STARVING_TIME ZW_SECOND
#define THRASHING_TIME (3 * ZW_SECOND)
#define THRASHING_BYTES (UINT64_C(1) << 20) /* of images lost, for each event run */

enum { STARVING_ROUNDS = 16 };

struct zw_pressure zw_pressure;

static bool is_tight(void) {
    return zw_budget_used() > zw_budget.limit / 2;
}

/* The event at GVT has been refused. The run ends if the others cannot make room for it. */
static void starve(uint32_t index) {
    if (!zw_pressure.starved_since) {
        zw_pressure.starved_since = zw_status.now;
        zw_pressure.starved_round = zw_status.round;
    } else if (zw_status.now - zw_pressure.starved_since > STARVING_TIME &&
               zw_status.round - zw_pressure.starved_round > STARVING_ROUNDS) {
        bool unsaved = zw_step_at(zw_history.current)->flags & ZW_STEP_SKIPPED;
        zw_budget_exhausted(unsaved ? zw_entity_bytes(zw_range_of(index), index) : 0);
    }
    zw_holder_press();
    zw_nap(ZW_MIN((zw_status.now - zw_pressure.starved_since) / 8, ZW_MILLISECOND));
}

void zw_pressure_put_off(const struct zw_packed *event, uint32_t index) {
    zw_pressure.refused_at = event->key.time;
    zw_scheduler.aborted++;
    zw_driver_hurry();
    if (event->key.time <= zw_status.bound)
        starve(index);
    zw_roll_back(index, &event->key);
}

zw_time zw_unsaved_before(void) {
    if (!is_tight() && zw_pressure.refused_at == ZW_NEVER)
        return zw_horizon();
    bool has_more_to_give = zw_history_bytes() || zw_journals.count || zw_pending.antis;
    return has_more_to_give ? 0 : ZW_MIN(zw_horizon(), zw_time_add(zw_status.bound, 1));
}

/* If entities fill over half the memory themselves, every event comes to need an image that the
 * next must drop. That is as good as a hang, so it ends as running out does. */
static void drop_journals(void) {
    if (!zw_journals.count)
        return;
    uint64_t dropped = 0;
    for (uint32_t index = 0; zw_journals.count && index < zw_entities.indices; index++) {
        if (zw_has_journal(index) && !zw_has_steps(index)) {
            dropped += zw_entity_bytes(zw_range_of(index), index);
            zw_journal_drop(index);
        }
    }
    zw_pressure.dropped_bytes += dropped;
    int64_t now = zw_status.now;
    bool eased = !is_tight() || now - zw_pressure.dropped_at > 10 * THRASHING_TIME;
    zw_pressure.dropped_at = now;
    if (!eased && now - zw_pressure.thrashing_since <= THRASHING_TIME)
        return;
    if (!eased && zw_pressure.dropped_bytes >
                      THRASHING_BYTES * (zw_running.events - zw_pressure.events_before_thrashing))
        zw_budget_exhausted(dropped);
    zw_pressure.thrashing_since = now;
    zw_pressure.dropped_bytes = 0;
    zw_pressure.events_before_thrashing = zw_running.events;
}

/* Undoing is only safe just before a report: no LP can then know a later GVT than this one does. */
void zw_pressure_relieve(bool pressed) {
    if (zw_pressure.refused_at < zw_status.bound) /* that event has been cancelled */
        zw_pressure_clear();
    zw_pressure.relief_due |= pressed;
    if (!zw_status.will_report && !zw_status.resting)
        return;
    /* A step far in the future keeps those behind it in the log from being committed. */
    bool blocked = zw_log_is_full() &&
                   zw_step_event(zw_step_at(zw_history.head))->key.time > zw_throttle_window_end();
    if (!blocked && !zw_pressure.relief_due)
        return;
    zw_roll_back_all(zw_needed_before());
    zw_commit_before(zw_settled());
    if (!zw_pressure.relief_due)
        return;
    zw_pressure.relief_due = false;
    zw_throttle.cautious_until = zw_status.now + CAUTIOUS_TIME;
    if (zw_purge())
        zw_recovery_after_purge();
    zw_history_trim();
    zw_pending_trim();
    drop_journals();
    zw_memo_relieve();
    zw_holder_trim();
}
