/* Leaving a job: the last messages, the count of leaks, and the reports. */
#include <stdlib.h>

#include "heap/machine.h"
#include "runtime/lp/lp_private.h"
#include "runtime/lp/result_file.h"

void zw_lp_retire(zw_lp *lp) {
    if (lp->finished)
        return;
    zw_lp_stop_clock(lp);
    if (!lp->engine && lp->next != ZW_NEVER && lp->next >= lp->end)
        lp->share.reason = ZW_STOP_END;
    lp->finished = true;
    zw_lp_flush_one(lp, lp->world->rank);
    zw_lp_discard(lp);
    zw_lp_publish(lp, ZW_NEVER);
}

static void count_leaks(zw_lp *lp) {
    /* Once the bound is past everything, no message is left between hosts; after the barrier, none
     * is left in a mailbox either. */
    while (lp->bound != ZW_NEVER)
        zw_lp_wait(lp);
    zw_lp_barrier(lp);
    zw_holder_flush();
    zw_lp_barrier(lp);
    /* Every dormant item and posted release is now with its owner. */
    zw_holder->pool.gvt = ZW_NEVER;
    zw_pool_collect(&zw_holder->pool);
    if (lp->config.optimistic) { /* dormant items had links to release */
        zw_holder_flush();
        zw_lp_barrier(lp);
    }
    lp->share.leaked = zw_pool_referenced(&zw_holder->pool, NULL);
    if (lp->share.leaked && zw_cluster.checked)
        zw_check_report_leaks();
}

static void complete_share(zw_lp *lp) {
    const struct zw_world *world = lp->world;
    struct zw_share *share = &lp->share;
    if (lp->stop.decided && share->reason != ZW_STOP_MODEL)
        share->reason = lp->stop.reason;
    else if (share->undelivered && !lp->engine)
        share->reason = ZW_MAX(share->reason, (uint32_t)ZW_STOP_END);
    share->crowded = world->crowded;
    share->private_bytes = ZW_MAX(share->private_bytes, zw_private_peak());
    share->heap_bytes = zw_holder->pool.peak_bytes;
    if (world->slot == 0)
        share->host_bytes = world->job.store.header->peak_heap_bytes +
                            world->job.store.header->control_bytes + zw_program_bytes();
    if (lp->cut) {
        share->host = world->net->host_of[world->rank];
        share->batches = world->net->batches_sent;
        share->bytes_across = world->net->bytes_sent;
        share->items_across = world->net->items_sent;
        share->cuts = lp->cut->cuts;
        share->wasted_cuts = lp->cut->wasted;
    }
}

static void write_trace(zw_lp *lp) {
    size_t size;
    zw_trace_stop(lp->trace);
    struct zw_slice *all = zw_lp_collect(lp, ZW_GATHER_RUNTIME, lp->trace->slices,
                                         lp->trace->count * sizeof *all, &size);
    if (all)
        zw_trace_write(all, size / sizeof *all, lp->config.ticks_per_second, lp->config.trace);
    free(all);
    zw_trace_free(lp->trace);
    lp->trace = NULL;
}

/* Returns the exit status. */
static int report(const zw_lp *lp, const struct zw_share *shares) {
    const char *sync = lp->config.optimistic ? "optimistic" : "conservative";
    struct zw_outcome outcome = {.shares = shares,
                                 .lps = lp->world->lps,
                                 .sync = lp->sync ? lp->sync : sync,
                                 .choice = lp->choice,
                                 .engine = lp->engine != NULL,
                                 .end = lp->end,
                                 .lookahead = lp->config.lookahead,
                                 .ticks_per_second = lp->config.ticks_per_second};
    zw_outcome_add_up(&outcome);
    if (lp->config.stats)
        zw_write_stats(&outcome, lp->config.stats);
    if (!lp->config.quiet)
        zw_print_summary(&outcome);
    return outcome.total.reason == ZW_STOP_SIGNAL ? 128 + (int)lp->stop.signal : 0;
}

static void destroy(zw_lp *lp) {
    for (uint32_t rank = 0; rank < lp->world->lps; rank++) {
        free(lp->outboxes[rank].records.at);
        if (lp->gathered)
            free(lp->gathered[rank].at);
    }
    free(lp->outboxes);
    free(lp->gathered);
    free(lp->staged.at);
    free(lp->backlog.records.at);
    free(lp->backlog.lent);
    free(lp->cut);
    free(lp);
    zw_holder_close();
}

int zw_lp_finish(zw_lp *lp, const zw_lp_result *result) {
    zw_lp_retire(lp);
    zw_flush_standard_output();
    if (result)
        lp->share.result = *result;
    if (lp->share.result.stopped)
        lp->share.reason = ZW_STOP_MODEL;
    count_leaks(lp);
    if (lp->trace)
        write_trace(lp);
    complete_share(lp);
    struct zw_share *shares =
        zw_lp_collect(lp, ZW_GATHER_RUNTIME, &lp->share, sizeof lp->share, NULL);
    int status = shares ? report(lp, shares) : 0;
    free(shares);
    if (lp->cut) {
        zw_lp_barrier(lp);
        for (lp->cut->leaving = true; !lp->cut->left;)
            zw_lp_wait(lp);
    }
    zw_world_leave(lp->world);
    zw_deadline_close(lp);
    destroy(lp);
    return status;
}
