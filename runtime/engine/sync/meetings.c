/* The loop of a run that may pause, to balance or to save. Now and then LP 0 calls a meeting. An LP
 * that has reached the end waits at the next one, so none can leave while another would pause.
 * Between meetings, the LPs that balancing has left with no entities rest. */
#include "runtime/engine/checkpoint/checkpoint.h"
#include "runtime/engine/output/output.h"
#include "runtime/engine/sync/balance.h"
#include "runtime/engine/sync/survey.h"

#define LEAD_TIME (100 * ZW_MILLISECOND)

enum { LEAD_STEPS = 32 };

static uint64_t zw_meetings;
static bool zw_some_rest;

/* The bound's way through one lead. */
static struct {
    zw_time from, last;
    int64_t since;
    unsigned steps;
} zw_leg;

/* A pause needs a time that no LP has passed. A long lookahead would let a light LP run to the end
 * at once, so it is held to a lead that takes the slowest a moment, and some steps, to cover. */
static void widen_lead(void) {
    zw_leg.steps += zw_status.bound != zw_leg.last;
    zw_leg.last = zw_status.bound;
    if (zw_status.bound - zw_leg.from < zw_scheduler.lead)
        return;
    if (zw_status.now - zw_leg.since < LEAD_TIME || zw_leg.steps < LEAD_STEPS)
        zw_scheduler.lead = zw_time_add(zw_scheduler.lead,
                                        ZW_MIN(zw_status.bound - zw_leg.from,
                                               zw_time_add(zw_scheduler.lead, zw_scheduler.lead)));
    zw_leg.from = zw_status.bound;
    zw_leg.since = zw_status.now;
    zw_leg.steps = 0;
}

static void save_if_due(bool has_ended) {
    int64_t occasion = zw_driver_agree(has_ended             ? INT64_MAX
                                       : zw_status.rank == 0 ? zw_checkpoint_due()
                                                             : ZW_NO_OCCASION);
    if (occasion == INT64_MAX)
        zw_checkpoint_await_end();
    if (occasion == INT64_MAX || occasion == ZW_NO_OCCASION)
        return;
    zw_time at = zw_driver_agree(ZW_MAX(zw_earliest_pause(), zw_status.bound));
    enum zw_pausing pausing = zw_pause(at);
    if (pausing == ZW_NO_ROOM)
        zw_checkpoint_put_off((enum zw_occasion)occasion, at);
    if (pausing != ZW_PAUSED)
        return;
    zw_checkpoint((enum zw_occasion)occasion, at, at);
    zw_resume();
    if (zw_scheduler.balancing)
        zw_balance_start_period();
}

static void let_rest(void) {
    zw_some_rest = zw_scheduler.balancing && zw_scheduler.awake < zw_status.lps;
    if (zw_some_rest)
        zw_driver_rest(zw_scheduler.awake);
    if (zw_status.resting)
        zw_output_rest(true);
}

static void rouse(void) {
    if (zw_status.resting)
        zw_output_rest(false);
    if (zw_some_rest)
        zw_driver_rouse();
    zw_some_rest = false;
}

/* True once every LP has reached the end. One that rests cannot see the end coming, so it is
 * summoned even then, and stays up from then on. */
static bool meet(bool has_ended) {
    zw_meetings++;
    if (zw_status.rank == 0 && (!has_ended || zw_some_rest))
        zw_driver_summon(zw_meetings);
    zw_meeting_begin();
    rouse();
    enum zw_progress progress = zw_scheduler.balancing        ? zw_balance_meet(has_ended)
                                : zw_driver_agree(!has_ended) ? ZW_UNDER_WAY
                                                              : ZW_ALL_ENDED;
    if (zw_checkpoints.path)
        save_if_due(has_ended);
    if (progress == ZW_UNDER_WAY)
        let_rest();
    zw_meeting_end();
    return progress == ZW_ALL_ENDED;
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
    if (zw_status.lps > 1)
        zw_scheduler.lead = 1;
    let_rest();
    bool has_met = false;
    for (zw_exchange();;) {
        if (zw_scheduler.lead < zw_layout.lookahead)
            widen_lead();
        zw_survey_answer_if_asked();
        bool has_ended = !zw_status.resting && zw_has_arrived();
        /* A turn follows each meeting, so that the run goes on however often they are due. */
        has_met = has_ended || (!has_met && is_meeting_due());
        if (!has_met)
            zw_turn();
        else if (meet(has_ended))
            return;
    }
}
