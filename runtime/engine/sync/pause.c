/* The pause: a moment at which the whole job has run exactly the events before one time.
 *
 * That time is past all that any LP has run or vouched for to the merge of output, so reaching it
 * takes only the usual turns, and undoes nothing by itself. Events for later times may then still
 * be in flight, so LPs count until as many have arrived as were sent. If a host has no room for
 * them all, the pause is called off, since only running on can make room.
 *
 * Pending events that change LPs are no messages to the time protocols, and may lie within a
 * lookahead of the bound. So every LP publishes the pause's time until all have their new events.
 * A GVT round must not mix a report from before that with one from after it, so each LP first
 * reports in every round that any had begun.
 *
 * tests/core/pause.pml is the model of this file.
 */
#include <stdlib.h>

#include "runtime/engine/output/output.h"
#include "runtime/engine/sync/pressure.h"
#include "runtime/engine/sync/recovery.h"
#include "runtime/engine/undo/rollback.h"

void zw_meeting_begin(void) {
    zw_output_merge_in_rounds(false);
    zw_output_advance(zw_settled(), true);
    zw_report_commits();
    zw_driver_observe();
    zw_absorb();
    zw_driver_publish(zw_next_time());
}

void zw_meeting_end(void) {
    zw_output_merge_in_rounds(true);
    zw_exchange();
}

zw_time zw_earliest_pause(void) {
    zw_time ran = ZW_MAX(zw_running.last_time, zw_scheduler.latest_saved);
    zw_time marked = zw_time_add(zw_output.mark.time, zw_output.mark.serial != 0);
    return ZW_MAX(ran + 1, marked);
}

/* Unless it is to `insist`, it gives up with false once any LP has no room for what has come. */
static bool take_all_in(bool insist) {
    enum { ALL_IN, IN_FLIGHT, NO_ROOM };
    for (int64_t state = IN_FLIGHT; state != ALL_IN;) {
        zw_driver_observe();
        zw_absorb();
        uint64_t balance =
                     zw_driver_posted() + zw_ending.told - zw_scheduler.absorbed - zw_ending.heard,
                 sum = 0;
        size_t size;
        uint64_t *all = zw_driver_gather(&balance, sizeof balance, &size);
        for (size_t rank = 0; rank < size / sizeof *all; rank++)
            sum += all[rank];
        free(all);
        state = zw_driver_agree(!insist && zw_driver_lacks_room() ? NO_ROOM
                                : sum                             ? IN_FLIGHT
                                                                  : ALL_IN);
        if (state == NO_ROOM)
            return false;
    }
    if (zw_pending.antis) /* each has its event beside it by now */
        zw_purge();
    return true;
}

void zw_drain(void) {
    take_all_in(true);
}

static void hold_time(zw_time at) {
    zw_driver_observe();
    zw_driver_publish(at);
    for (uint64_t round = (uint64_t)zw_driver_agree((int64_t)zw_status.round);
         zw_status.round < round;) {
        zw_driver_hurry();
        zw_driver_wait();
    }
    zw_driver_busy();
}

enum zw_pausing zw_pause(zw_time at) {
    zw_scheduler.pause_at = at;
    for (zw_meeting_end(); !zw_has_arrived();)
        zw_turn();
    if (zw_scheduler.sync == ZW_OPTIMISTIC)
        zw_commit_before(zw_settled());
    zw_meeting_begin();
    if (zw_driver_agree(ZW_MIN(zw_status.limit, zw_ending.stop_at) <= at)) {
        zw_scheduler.pause_at = ZW_NEVER;
        return ZW_ENDED_FIRST;
    }
    hold_time(at);
    if (!take_all_in(false)) {
        zw_resume();
        return ZW_NO_ROOM;
    }
    zw_recovery_open();
    zw_pressure_clear();
    return ZW_PAUSED;
}

void zw_resume(void) {
    zw_driver_agree(0);
    zw_scheduler.pause_at = ZW_NEVER;
}
