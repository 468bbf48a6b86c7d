/* The lines on standard error after a run: what happened, what held it back, and what to try. */
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/basics.h"
#include "base/fail.h"
#include "base/units.h"
#include "runtime/lp/report/figures.h"

static double ratio(double part, double whole) {
    return whole > 0 ? part / whole : 0;
}

static struct zw_text time_text(const struct zw_outcome *outcome, zw_time time) {
    return zw_format_time(time, outcome->ticks_per_second);
}

static void print_changes(const struct zw_outcome *outcome) {
    if (outcome->change_count) {
        const struct zw_change *last = &outcome->changes[outcome->change_count - 1];
        fprintf(stderr,
                "  balancing moved %" PRIu64 " entities in %" PRIu64
                " pause%s, %.3f s in all; at %s: %s\n",
                outcome->moved_entities, outcome->moves, outcome->moves == 1 ? "" : "s",
                (double)outcome->moving_ns / 1e9, time_text(outcome, last->time).text,
                last->reason);
    }
    if (outcome->pinned)
        fprintf(stderr, "  entities are pinned to their LPs: %s\n", outcome->pinned);
}

static void print_checkpoints(const struct zw_outcome *outcome) {
    const struct zw_checkpoint_figures *figures = outcome->checkpoints;
    if (figures && figures->resumed_at >= 0)
        fprintf(stderr, "  resumed at %s, after %" PRIu64 " earlier events\n",
                time_text(outcome, figures->resumed_at).text, figures->earlier_events);
    if (figures && figures->saves)
        fprintf(stderr,
                "  saved %" PRIu64 " checkpoint%s in %.3f s; the last is at %s, and has %s\n",
                figures->saves, figures->saves == 1 ? "" : "s", (double)figures->saving_ns / 1e9,
                time_text(outcome, figures->saved_at).text, zw_format_bytes(figures->bytes).text);
}

static void print_facts(const struct zw_outcome *outcome) {
    const struct zw_figures *total = &outcome->total;
    double seconds = (double)total->run_ns / 1e9;
    fprintf(stderr, "%s: %" PRIu64 " events in %.3f s (%.3g M/s), %s on %u LP%s",
            program_invocation_short_name, total->result.committed_events, seconds,
            ratio((double)total->result.committed_events / 1e6, seconds), outcome->sync,
            outcome->lps, outcome->lps == 1 ? "" : "s");
    if (outcome->hosts > 1)
        fprintf(stderr, " of %u hosts", outcome->hosts);
    fprintf(stderr, "\n  stop reason %s", zw_stop_reason_name(total->reason));
    if (total->reason != ZW_STOP_DRAINED && outcome->end != ZW_NEVER)
        fprintf(stderr, " at %s", time_text(outcome, outcome->end).text);
    fprintf(stderr, ", digest %016" PRIx64 ", setup %.3f s, peak memory %s\n", total->result.digest,
            (double)total->setup_ns / 1e9, zw_format_bytes(zw_peak_bytes(total)).text);
    if (outcome->choice)
        fprintf(stderr, "  --sync auto chose %s%s: %s\n", outcome->first_sync,
                outcome->balanced ? " to start with" : "", outcome->choice);
    print_changes(outcome);
    print_checkpoints(outcome);
    if (total->result.rolled_back_events)
        fprintf(stderr, "  %" PRIu64 " events rolled back\n", total->result.rolled_back_events);
    if (total->abandoned_events)
        fprintf(stderr,
                "  %" PRIu64 " events crashed or ran too long while speculative, and ran again\n",
                total->abandoned_events);
    uint64_t lookups = total->result.cache_hits + total->result.cache_misses;
    if (lookups)
        fprintf(stderr,
                "  cache: %" PRIu64 " hits (%.1f%%), %" PRIu64 " misses, %" PRIu64
                " evictions, about %.3f s saved\n",
                total->result.cache_hits,
                100 * ratio((double)total->result.cache_hits, (double)lookups),
                total->result.cache_misses, total->cache_evictions,
                (double)total->cache_saved_ns / 1e9);
    if (total->leaked)
        fprintf(stderr, "  %" PRIu64 " items were never released; ZW_CHECKED=1 lists them\n",
                total->leaked);
}

static void print_lookahead(const struct zw_outcome *outcome) {
    if (outcome->total.least_delay != ZW_NEVER)
        fprintf(stderr, "  lookahead %s; the largest that this run would have allowed is %s\n",
                time_text(outcome, outcome->lookahead).text,
                time_text(outcome, outcome->total.least_delay).text);
    else if (outcome->of_entities)
        fprintf(stderr,
                "  no event left its group, so this run would have allowed any lookahead\n");
}

/* The work of the LP that is busiest in each stretch of the run, over the mean. */
static double passing_imbalance(const struct zw_outcome *outcome) {
    uint64_t shift = 0;
    for (uint32_t rank = 0; rank < outcome->lps; rank++)
        shift = ZW_MAX(shift, outcome->per_lp[rank].waits.shift);
    int64_t most[ZW_EPOCHS] = {0};
    double all = 0, busiest = 0;
    for (const struct zw_figures *lp = outcome->per_lp; lp < outcome->per_lp + outcome->lps; lp++) {
        struct zw_waits waits = lp->waits;
        zw_waits_coarsen(&waits, shift);
        for (int64_t i = 0; i < ZW_EPOCHS && i << shift < lp->run_ns; i++) {
            int64_t busy = ZW_MIN(lp->run_ns - (i << shift), INT64_C(1) << shift) - waits.ns[i];
            most[i] = ZW_MAX(most[i], busy);
            all += (double)busy;
        }
    }
    for (size_t i = 0; i < ZW_EPOCHS; i++)
        busiest += (double)most[i];
    return ratio(busiest * outcome->lps, all);
}

static void print_waste(const struct zw_figures *total) {
    double undone =
        ratio((double)total->result.rolled_back_events,
              (double)(total->result.rolled_back_events + total->result.committed_events));
    if (total->aborted_events)
        fprintf(stderr,
                "  held back by memory: %" PRIu64 " events had to wait for it; try a higher "
                "--heap-limit\n",
                total->aborted_events);
    if (undone > 0.2)
        fprintf(stderr,
                "  held back by rollbacks, which undid %.0f%% of the events; try a placement that "
                "keeps entities that talk together, or --sync conservative\n",
                100 * undone);
}

static void print_advice(const struct zw_outcome *outcome) {
    const struct zw_figures *total = &outcome->total;
    double busiest = 0, busy = 0, waiting = 0;
    uint32_t busiest_lp = 0;
    for (uint32_t rank = 0; rank < outcome->lps; rank++) {
        double own = (double)(outcome->per_lp[rank].run_ns - outcome->per_lp[rank].wait_ns);
        if (own > busiest) {
            busiest = own;
            busiest_lp = rank;
        }
        busy += own;
        waiting += ratio((double)total->run_ns - own, (double)total->run_ns) / outcome->lps;
    }
    if (total->crowded)
        fprintf(stderr, "  held back by more LPs than cores; try one LP for each core\n");
    print_waste(total);
    if (total->crowded) /* an LP's time then says more about the kernel than about the model */
        return;
    const char *cure =
        outcome->of_entities && !outcome->balanced && !outcome->pinned ? "--balance on, or " : "";
    if (busiest * outcome->lps > 1.3 * busy)
        fprintf(stderr,
                "  held back by imbalance: LP %u did %.0f%% of the work; try %sanother placement\n",
                busiest_lp, 100 * ratio(busiest, busy), cure);
    else if (passing_imbalance(outcome) > 1.3)
        fprintf(stderr,
                "  held back by imbalance that moves: the busiest LP of the moment did %.0f%% of "
                "the work; "
                "try %sa placement that mixes groups finely\n",
                100 * passing_imbalance(outcome) / outcome->lps, cure);
    else if (waiting > 0.25)
        fprintf(stderr,
                "  held back by a small lookahead: LPs waited %.0f%% of the time; try a larger "
                "one%s, or fewer LPs\n",
                100 * waiting,
                outcome->of_entities && strcmp(outcome->sync, "conservative") == 0
                    ? ", --sync optimistic"
                    : "");
}

void zw_print_summary(const struct zw_outcome *outcome) {
    print_facts(outcome);
    print_lookahead(outcome);
    if (outcome->awake > 1 && outcome->awake < outcome->lps) {
        fprintf(stderr, "  most events ran on %u LPs while the others slept\n", outcome->awake);
        print_waste(&outcome->total);
    } else if (outcome->lps > 1 && strcmp(outcome->sync, "sequential") != 0) {
        print_advice(outcome);
    }
}
