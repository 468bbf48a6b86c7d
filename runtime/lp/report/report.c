#include "runtime/lp/report/report.h"

#include "base/machine.h"
#include "bptr/item.h"
#include "runtime/lp/report/result_file.h"

void zw_report_open(struct zw_report *report, const struct zw_world *world,
                    const zw_lp_config *config) {
    *report = (struct zw_report){.world = world, .config = config, .attached_at = zw_clock()};
    if (world->rank == 0 && config->stats)
        zw_result_file_try("--stats", config->stats);
    if (world->rank == 0 && config->trace)
        zw_result_file_try("--trace", config->trace);
}

void zw_report_destroy(struct zw_report *report) {
    if (report->trace)
        zw_trace_free(report->trace);
}

void zw_report_on_events(struct zw_report *report) {
    report->of_events = true;
}

void zw_report_start_clock(struct zw_report *report) {
    report->started_at = zw_clock();
    if (report->config->trace)
        report->trace = zw_trace_start(report->world->rank);
    if (report->world->rank == 0 && !report->config->quiet)
        zw_progress_start(report);
}

void zw_report_stop_clock(struct zw_report *report, zw_time gvt) {
    zw_report_activity(report, ZW_RUNNING, gvt);
    if (report->trace)
        zw_trace_stop(report->trace);
    report->ended_at = zw_clock();
    report->progress.due = 0;
    zw_progress_clear(report);
}

enum zw_activity zw_report_trace(struct zw_report *report, enum zw_activity activity, zw_time gvt) {
    if (report->ended_at)
        return ZW_RUNNING;
    return zw_trace_switch(report->trace, activity, gvt, zw_holder->pool.bytes);
}
