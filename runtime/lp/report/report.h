/* What one LP measures of itself while it runs, and the progress line. */
#ifndef ZW_LP_REPORT_REPORT_H
#define ZW_LP_REPORT_REPORT_H

#include <zerowarp/lp.h>

#include "runtime/lp/job/world.h"
#include "runtime/lp/report/figures.h"
#include "runtime/lp/report/trace.h"

/* At LP 0. */
struct zw_progress {
    int64_t due, last_clock; /* `due` is 0 if there is to be no line */
    uint64_t last_events;
    bool terminal, on_screen;
};

struct zw_report {
    const struct zw_world *world;
    const zw_lp_config *config;
    bool of_events;                            /* the counts are of events, not of messages */
    int64_t attached_at, started_at, ended_at; /* the first event, and the last commit; or 0 */
    int64_t wait_ns, gvt_ns;
    struct zw_waits waits;
    struct zw_trace *trace; /* or NULL */
    struct zw_progress progress;
};

void zw_report_open(struct zw_report *report, const struct zw_world *world,
                    const zw_lp_config *config);
void zw_report_destroy(struct zw_report *report);
void zw_report_on_events(struct zw_report *report);

void zw_report_start_clock(struct zw_report *report);
void zw_report_stop_clock(struct zw_report *report, zw_time gvt);

static inline bool zw_report_is_timing(const struct zw_report *report) {
    return report->started_at && !report->ended_at;
}

static inline void zw_report_wait(struct zw_report *report, int64_t from, int64_t to) {
    if (!zw_report_is_timing(report))
        return;
    report->wait_ns += to - from;
    zw_waits_add(&report->waits, from - report->started_at, to - report->started_at);
}

static inline void zw_report_gvt_work(struct zw_report *report, int64_t nanoseconds) {
    report->gvt_ns += zw_report_is_timing(report) ? nanoseconds : 0;
}

enum zw_activity zw_report_trace(struct zw_report *report, enum zw_activity activity, zw_time gvt);

/* Tells the trace what the LP does from now on. Returns what it did before. */
static inline enum zw_activity zw_report_activity(struct zw_report *report,
                                                  enum zw_activity activity, zw_time gvt) {
    return ZW_LIKELY(!report->trace) ? ZW_RUNNING : zw_report_trace(report, activity, gvt);
}

/* For the progress line. */
static inline void zw_report_counts(const struct zw_report *report, uint64_t kept,
                                    uint64_t undone) {
    struct zw_job_slot *slot = zw_world_slot(report->world);
    atomic_store_explicit(&slot->events, kept, memory_order_relaxed);
    atomic_store_explicit(&slot->undone, undone, memory_order_relaxed);
}

/* ---- progress.c ---- */

struct zw_position {
    int64_t now, stalled_for; /* wall time */
    zw_time gvt, end;
};

void zw_progress_start(struct zw_report *report);
void zw_progress_show(struct zw_report *report, struct zw_position at);

/* Takes the line off the screen, before other output. */
void zw_progress_clear(struct zw_report *report);

#endif
