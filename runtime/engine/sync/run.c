/* A run from start to end: init, the events and finish. */
#include "base/machine.h"
#include "runtime/engine/calls/calls.h"
#include "runtime/engine/checkpoint/checkpoint.h"
#include "runtime/engine/entity/arena.h"
#include "runtime/engine/entity/blocks.h"
#include "runtime/engine/entity/holdings.h"
#include "runtime/engine/entity/route.h"
#include "runtime/engine/entity/stream.h"
#include "runtime/engine/entity/timers.h"
#include "runtime/engine/memo/memo.h"
#include "runtime/engine/output/files.h"
#include "runtime/engine/output/output.h"
#include "runtime/engine/sync/sync.h"
#include "runtime/engine/undo/globals.h"
#include "runtime/engine/undo/guard.h"
#include "runtime/engine/undo/rollback.h"
#include "runtime/engine/undo/twins.h"

enum { VISITS_PER_EXCHANGE = 256 };

struct zw_scheduler zw_scheduler;

static void choose_handlers(bool checking) {
    for (size_t i = 0; i < zw_entities.range_count; i++) {
        const struct zw_range *range = &zw_entities.ranges[i];
        const zw_type *type = range->type;
        zw_handler *forward = checking ? type->event : zw_memo_handler(range);
        zw_range_set_handlers(i, forward,
                              type->commit || type->reverse ? zw_run_and_commit : forward);
        zw_scheduler.has_commit_handlers |= type->commit != NULL;
    }
}

void zw_run_open(struct zw_run_settings settings) {
    bool optimistic = settings.sync == ZW_OPTIMISTIC;
    zw_scheduler.sync = settings.sync;
    zw_scheduler.solo |= settings.sync == ZW_SEQUENTIAL;
    zw_scheduler.pause_at = zw_scheduler.lead = ZW_NEVER;
    zw_scheduler.latest_saved = -1;
    zw_budget_open(zw_status.store, optimistic, zw_memo_relieve);
    zw_pending_open();
    zw_entities_open(settings.sync == ZW_SEQUENTIAL ? 1 : zw_status.lps, zw_status.rank);
    /* A checkpoint must have the events past the end, for a run that goes further. */
    zw_routes_open(optimistic,
                   zw_checkpoints.path && !settings.trial ? ZW_NEVER : zw_status.given_end);
    zw_ending_open();
    zw_output_open(optimistic);
    zw_files_open(settings.trial, settings.divert);
    zw_handles_open();
    zw_memo_open(zw_send_payload);
    choose_handlers(settings.checking);
    if (settings.trial)
        zw_history_skip_commits();
    if (optimistic)
        zw_optimistic_open();
    else if (settings.checking)
        zw_history_open(0, true);
}

void zw_init_entity(zw_id id) {
    zw_stream_seed(zw_core_at(zw_index_of(id)), zw_the_sim.seed, id);
    zw_call_outside_events(id, 0, 0);
}

/* Keeps events and output moving during init and finish. A failed LP stays here until LP 0 has
 * printed its error and ended the job. */
static void keep_up(struct zw_key mark, bool last) {
    zw_driver_observe();
    zw_guard_reassure(zw_status.now);
    zw_output_advance(mark, last || zw_output_paused());
    zw_driver_publish(mark.time == ZW_INIT_TIME ? 0 : ZW_NEVER);
    while (zw_ending.failed || (!last && zw_output_paused()))
        zw_driver_wait();
    zw_driver_busy();
    zw_absorb();
}

static void visit_entities(zw_time phase) {
    uint32_t visited = 0;
    ZW_EACH_LOCAL_ID(id) {
        if (visited++ % VISITS_PER_EXCHANGE == 0 || zw_ending.failed || zw_output_paused())
            keep_up((struct zw_key){phase, id, 0}, false);
        if (phase == ZW_INIT_TIME)
            zw_init_entity(id);
        else
            zw_call_outside_events(id, zw_the_sim.ended_at, ZW_FINISHING);
    }
    keep_up((struct zw_key){phase, UINT64_MAX, 0}, true);
    zw_driver_agree(0);
}

static void run_events(void) {
    zw_driver_start_clock();
    zw_output_merge_in_rounds(true);
    zw_output_set_alone(zw_scheduler.solo && (zw_status.rank == 0 || zw_entities.lps == 1),
                        zw_output.held);
    if (zw_scheduler.balancing || zw_checkpoints.path)
        zw_schedule_with_meetings();
    zw_schedule(); /* after the last meeting, only until a stop that came during it is decided */
    zw_output_set_alone(zw_entities.lps == 1, false);
    if (zw_scheduler.sync == ZW_OPTIMISTIC && zw_checkpoints.path)
        zw_roll_back_all(zw_commit_limit()); /* with the anti-messages that the next leaves out */
    if (zw_scheduler.sync == ZW_OPTIMISTIC)
        zw_roll_back_for_good(zw_commit_limit());
    zw_report_commits();
    if (zw_history.log)
        zw_history_close();
    zw_output_merge_in_rounds(false);
    zw_driver_stop_clock();
}

static struct zw_figures sum_up(void) {
    struct zw_figures figures = {
        .result = {.committed_events = zw_running.events - zw_history.undone,
                   .rolled_back_events = zw_history.undone},
        .entities = zw_entities.count,
        .aborted_events = zw_scheduler.aborted,
        .abandoned_events = zw_scheduler.abandoned,
        .least_delay = zw_the_sim.least_delay};
    bool cut_short = zw_timers.count > 0 ||
                     (zw_uses_checkpoints() && zw_pending.queue.count > zw_pending.timers);
    ZW_EACH_LOCAL_ID(id) {
        const struct zw_core *core = zw_core_at(zw_index_of(id));
        figures.result.digest += zw_mix(core->digest ^ zw_mix(id));
        cut_short |= core->sends & 1;
    }
    bool stopped = zw_ending.stop_at < zw_status.given_end && zw_ending.stop_at <= zw_status.end;
    figures.reason = stopped ? ZW_STOP_MODEL : cut_short ? ZW_STOP_END : ZW_STOP_DRAINED;
    return figures;
}

static void close_run(struct zw_figures *figures) {
    figures->private_bytes = zw_private_peak();
    zw_guard_close();
    zw_memo_close(figures);
    zw_pending_close();
    zw_handles_close();
    zw_files_flush();
    zw_blocks_close();
    zw_arena_close();
    zw_holdings_close();
    zw_timers_close();
    zw_entities_close();
    zw_output_close();
    zw_ending_close();
}

static void start_entities(void) {
    if (zw_checkpoints.resume_path) {
        zw_resume_entities();
        zw_globals_accept();
        keep_up((struct zw_key){ZW_INIT_TIME, UINT64_MAX, 0}, true);
        zw_driver_agree(0);
    } else {
        visit_entities(ZW_INIT_TIME);
    }
    if (zw_checkpoints.path) {
        zw_drain();
        zw_checkpoint(ZW_REHEARSAL, 0, 0);
    }
}

/* A run with no end has got past its last event. */
static void save_at_end(zw_time last_event) {
    zw_drain();
    zw_time end = -zw_driver_agree(-ZW_MIN(zw_status.end, zw_ending.stop_at));
    zw_checkpoint(ZW_AT_END, end == ZW_NEVER ? ZW_MIN(last_event + 1, ZW_NEVER - 1) : end,
                  ZW_NEVER);
}

struct zw_figures zw_run(void) {
    zw_guard_open(zw_scheduler.sync == ZW_OPTIMISTIC);
    zw_driver_agree(0); /* LP 0 is ready for output */
    start_entities();
    zw_twin_after_init();
    run_events();
    zw_memo_relieve(); /* finish handlers, here or elsewhere, may need the room */
    keep_up((struct zw_key){.time = ZW_FINISH_TIME}, true);
    /* A signal can still move the end, until every LP has got here. */
    zw_time last_event = zw_driver_agree(zw_running.last_time);
    if (zw_checkpoints.path)
        save_at_end(last_event);
    struct zw_figures figures = sum_up();
    zw_driver_end_at(zw_ending.stop_at);
    zw_set_end_time(zw_status.end == ZW_NEVER
                        ? last_event
                        : ZW_MAX(zw_status.end, zw_checkpoints.figures.resumed_at));
    zw_twins_judge();
    zw_twin_before_finish();
    if (zw_globals.paused)
        zw_globals_resume(ZW_NEVER);
    visit_entities(ZW_FINISH_TIME);
    close_run(&figures);
    return figures;
}
