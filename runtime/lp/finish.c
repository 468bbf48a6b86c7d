/* Leaving a job: the last messages, the count of leaks, and the reports. */
#include <stdlib.h>

#include "base/machine.h"
#include "bptr/item.h"
#include "runtime/lp/lp_private.h"
#include "runtime/lp/report/result_file.h"

void zw_lp_retire(zw_lp *lp) {
    if (lp->time.finished)
        return;
    lp->left_pending = lp->time.next != ZW_NEVER && lp->time.next >= lp->time.end;
    zw_time_retire(&lp->time);
}

static uint64_t count_leaks(zw_lp *lp) {
    /* Once the bound is past everything, no message is left between hosts; after the barrier, none
     * is left in a mailbox either. */
    while (lp->time.bound != ZW_NEVER)
        zw_time_wait(&lp->time);
    zw_lp_barrier(lp);
    zw_pool_set_gvt(&zw_holder->pool, ZW_NEVER);
    do { /* freeing what was dormant or posted can release links to other LPs' items */
        zw_holder_flush();
        zw_lp_barrier(lp);
        zw_pool_collect(&zw_holder->pool);
    } while (zw_lp_agree(lp, zw_holder_has_put_off()));
    uint64_t leaked = zw_pool_referenced(&zw_holder->pool, NULL);
    if (leaked && zw_cluster.checked)
        zw_check_report_leaks();
    return leaked;
}

static void complete_figures(const zw_lp *lp, struct zw_figures *figures, bool own_loop) {
    const struct zw_world *world = lp->world;
    const struct zw_report *report = &lp->report;
    if (lp->time.stop.decided && figures->reason != ZW_STOP_MODEL)
        figures->reason = lp->time.stop.reason;
    else if (own_loop && (lp->left_pending || lp->mail.undelivered))
        figures->reason = ZW_MAX(figures->reason, (uint32_t)ZW_STOP_END);
    figures->messages_sent = lp->mail.sent;
    figures->undelivered = lp->mail.undelivered;
    figures->setup_ns += report->started_at - report->attached_at;
    figures->run_ns = report->ended_at - report->started_at;
    figures->wait_ns = report->wait_ns;
    figures->waits = report->waits;
    zw_waits_add(&figures->waits, figures->run_ns, figures->run_ns);
    figures->gvt_ns = report->gvt_ns;
    figures->crowded = world->crowded;
    figures->private_bytes = ZW_MAX(figures->private_bytes, zw_private_peak());
    figures->heap_bytes = zw_holder->pool.peak_bytes;
    if (world->slot == 0)
        figures->host_bytes = world->job.store.header->peak_heap_bytes +
                              world->job.store.header->control_bytes + zw_program_bytes();
    if (lp->time.cut) {
        figures->host = world->net->host_of[world->rank];
        figures->batches = world->net->batches_sent;
        figures->bytes_across = world->net->bytes_sent;
        figures->items_across = world->net->items_sent;
        figures->cuts = lp->time.cut->cuts;
        figures->wasted_cuts = lp->time.cut->wasted;
    }
}

static void write_trace(zw_lp *lp, const struct zw_outcome *outcome) {
    const struct zw_trace *trace = lp->report.trace;
    size_t size;
    struct zw_slice *all =
        zw_lp_collect(lp, ZW_GATHER_RUNTIME, trace->slices, trace->count * sizeof *all, &size);
    if (all)
        zw_trace_write(all, size / sizeof *all, outcome, lp->config.ticks_per_second,
                       lp->config.trace);
    free(all);
}

/* Returns the exit status. */
static int report(const zw_lp *lp, struct zw_outcome *outcome) {
    outcome->lps = lp->world->lps;
    outcome->end = lp->time.end;
    outcome->lookahead = lp->config.lookahead;
    outcome->ticks_per_second = lp->config.ticks_per_second;
    zw_outcome_add_up(outcome);
    if (lp->config.stats)
        zw_write_stats(outcome, lp->config.stats);
    if (!lp->config.quiet)
        zw_print_summary(outcome);
    return outcome->total.reason == ZW_STOP_SIGNAL ? 128 + (int)lp->time.stop.signal : 0;
}

int zw_lp_conclude(zw_lp *lp, struct zw_figures figures, struct zw_outcome outcome) {
    zw_lp_retire(lp);
    zw_flush_standard_output();
    /* A barrier would not notice an LP that has called zw_lp_gather too often or too seldom. */
    free(zw_lp_collect(lp, ZW_GATHER_RUNTIME, NULL, 0, NULL));
    figures.leaked = count_leaks(lp);
    if (lp->report.trace)
        write_trace(lp, &outcome);
    complete_figures(lp, &figures, !outcome.of_entities);
    struct zw_figures *all = zw_lp_collect(lp, ZW_GATHER_RUNTIME, &figures, sizeof figures, NULL);
    outcome.per_lp = all;
    int status = all ? report(lp, &outcome) : 0;
    free(all);
    if (lp->time.cut) {
        zw_lp_barrier(lp);
        for (zw_cut_leave(lp->time.cut); !lp->time.cut->left;)
            zw_time_wait(&lp->time);
    }
    zw_world_leave(lp->world);
    zw_collectives_close(lp);
    zw_time_destroy(&lp->time);
    zw_report_destroy(&lp->report);
    free(lp);
    zw_holder_close();
    return status;
}

int zw_lp_finish(zw_lp *lp, const zw_lp_result *result) {
    struct zw_figures figures = {.result = result ? *result : (zw_lp_result){0},
                                 .least_delay = ZW_NEVER};
    if (figures.result.stopped)
        figures.reason = ZW_STOP_MODEL;
    const char *sync = lp->config.optimistic ? "optimistic" : "conservative";
    return zw_lp_conclude(lp, figures, (struct zw_outcome){.sync = sync});
}
