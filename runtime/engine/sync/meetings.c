/* The loop of a run that may pause, to balance or to save. Now and then LP 0 calls a meeting. An LP
 * that has reached the end waits at the next one, so none can leave while another would pause. */
#include "runtime/engine/checkpoint/checkpoint.h"
#include "runtime/engine/sync/balance.h"

static uint64_t zw_meetings;

static void save_if_due(bool has_ended) {
    /* The save at the end is near if any LP has got there. */
    int64_t occasion = zw_driver_agree(has_ended             ? INT64_MAX
                                       : zw_status.rank == 0 ? zw_checkpoint_due()
                                                             : ZW_NO_OCCASION);
    if (occasion == INT64_MAX || occasion == ZW_NO_OCCASION)
        return;
    zw_time at = zw_driver_agree(ZW_MAX(zw_earliest_pause(), zw_status.bound));
    if (!zw_pause(at))
        return;
    zw_checkpoint((enum zw_occasion)occasion, at, at);
    zw_resume();
    if (zw_scheduler.balancing)
        zw_balance_start_period();
}

/* True once every LP has reached the end. */
static bool meet(bool has_ended) {
    zw_meetings++;
    if (zw_status.rank == 0 && !has_ended)
        zw_driver_summon(zw_meetings);
    zw_meeting_begin();
    bool all_have_ended =
        zw_scheduler.balancing ? zw_balance_meet(has_ended) : !zw_driver_agree(!has_ended);
    if (zw_checkpoints.path)
        save_if_due(has_ended);
    zw_meeting_end();
    return all_have_ended;
}

static bool is_meeting_due(void) {
    if (zw_status.rank != 0)
        return zw_status.summons > zw_meetings;
    return (zw_checkpoints.path && zw_checkpoint_due()) ||
           (zw_scheduler.balancing && zw_balance_is_due());
}

void zw_schedule_with_meetings(void) {
    if (zw_scheduler.balancing)
        zw_balance_start();
    bool has_met = false;
    for (zw_exchange();;) {
        bool has_ended = zw_has_arrived();
        /* A turn follows each meeting, so that the run goes on however often they are due. */
        has_met = has_ended || (!has_met && is_meeting_due());
        if (!has_met)
            zw_turn();
        else if (meet(has_ended))
            return;
    }
}
