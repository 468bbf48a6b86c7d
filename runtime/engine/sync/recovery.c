#include "runtime/engine/sync/recovery.h"

#include "runtime/engine/memo/memo.h"
#include "runtime/engine/output/output.h"
#include "runtime/engine/sync/execute.h"
#include "runtime/engine/undo/rollback.h"
#include "runtime/engine/undo/stand_ins.h"

struct zw_recovery zw_recovery;

void zw_recovery_open(void) {
    zw_recovery = (struct zw_recovery){.abandoned_at = ZW_NEVER, .crash.time = ZW_NEVER};
    zw_guard_be_patient(false);
}

bool zw_recovery_may_run(void) {
    if (zw_waits_on_crash(zw_peek()))
        return false;
    zw_recovery.crash.time = ZW_NEVER;
    return true;
}

void zw_recover(enum zw_mishap mishap) {
    zw_throttle_after_loss(zw_guard_land());
    const struct zw_packed event = *zw_step_event(zw_step_cut_short());
    zw_leave_handlers();
    zw_budget_ration(zw_budget.limit);
    zw_memo_abandon();
    zw_roll_back(zw_index_of(event.to), &event.key);
    zw_drop_stand_ins();
    zw_step_forget();
    zw_scheduler.abandoned++;
    zw_driver_hurry();
    zw_recovery.abandoned_at = event.key.time;
    zw_recovery.awaits_mail = true;
    if (event.key.time > zw_status.bound)
        return;
    if (mishap == ZW_CRASHED)
        zw_recovery.crash = event.key;
    else if (memcmp(&zw_recovery.overdue, &event.key, sizeof event.key) == 0)
        zw_guard_be_patient(true);
    else
        zw_recovery.overdue = event.key;
}

void zw_recovery_after_purge(void) {
    if (zw_recovery.crash.time >= zw_status.bound)
        zw_recovery.crash.time = ZW_NEVER;
}

static ZW_COLD void face_crash(void) {
    zw_output_crash(zw_recovery.crash);
    if (!zw_output.crash_is_first)
        return;
    const struct zw_packed *event = zw_peek();
    uint32_t index = zw_index_of(event->to);
    zw_pop(event);
    if (!(event = zw_resolve(event)))
        return; /* a spent reminder with the same key */
    zw_call(zw_range_of(index)->type->event, zw_core_at(index), event);
    zw_die("the handler crashed, but not when it ran again; it must depend only on its state and "
           "its event, so try --check");
}

void zw_recovery_settle(void) {
    zw_recovery.awaits_mail = false;
    if (ZW_UNLIKELY(zw_recovery.abandoned_at < zw_status.bound)) {
        zw_recovery.abandoned_at = ZW_NEVER;
        zw_guard_be_patient(false);
    }
    if (ZW_UNLIKELY(zw_recovery.crash.time < ZW_MIN(zw_status.bound, zw_commit_limit())))
        face_crash();
}
