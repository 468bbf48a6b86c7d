/* The progress line: redrawn on a terminal, and now and then a plain line in a log. Across hosts,
 * the rate, efficiency and memory are those of LP 0's host. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/machine.h"
#include "base/units.h"
#include "runtime/lp/report/report.h"

#define TERMINAL_PERIOD (250 * ZW_MILLISECOND)
#define FIRST_LOG_PERIOD (5 * ZW_SECOND)
#define LAST_LOG_PERIOD (300 * ZW_SECOND)

static void schedule(struct zw_report *report, int64_t now) {
    int64_t in_log =
        ZW_MIN(ZW_MAX(FIRST_LOG_PERIOD, (now - report->started_at) / 2), LAST_LOG_PERIOD);
    report->progress.last_clock = now;
    report->progress.due = now + (report->progress.terminal ? TERMINAL_PERIOD : in_log);
}

void zw_progress_start(struct zw_report *report) {
    const char *terminal = getenv("TERM");
    report->progress.terminal =
        isatty(STDERR_FILENO) && !(terminal && strcmp(terminal, "dumb") == 0);
    schedule(report, report->started_at);
}

static void describe_time(const struct zw_report *report, struct zw_position at, FILE *line) {
    zw_time gvt = at.gvt;
    if (report->config->ticks_per_second == 1)
        fprintf(line, "time %s", zw_format_time(gvt, 1).text);
    else
        fprintf(line, "time %.6gs", (double)gvt / (double)report->config->ticks_per_second);
    if (at.end != ZW_NEVER && at.end > 0)
        fprintf(line, " (%.1f%%)", 100 * (double)gvt / (double)at.end);
}

static void describe_work(struct zw_report *report, struct zw_position at, FILE *line) {
    const struct zw_job *job = &report->world->job;
    uint64_t events = 0, undone = 0;
    for (uint32_t slot = 0; slot < job->shared->settings.lps; slot++) {
        events += job->shared->slots[slot].events;
        undone += job->shared->slots[slot].undone;
    }
    /* What counts against the limit is the whole host's, but leaves out entities' fixed state. */
    uint64_t memory =
        ZW_MAX(zw_store_used(&job->store), job->store.header->heap_bytes + zw_private_peak());
    uint64_t recent = events - ZW_MIN(events, report->progress.last_events);
    report->progress.last_events = events;
    fprintf(line, ", %.3g M %s/s",
            1e3 * (double)recent / (double)(at.now - report->progress.last_clock),
            report->of_events ? "events" : "messages");
    if (report->of_events && events)
        fprintf(line, ", efficiency %.0f%%", 100 * (double)events / (double)(events + undone));
    fprintf(line, ", %s", zw_format_bytes(memory).text);
}

static void describe_time_left(const struct zw_report *report, struct zw_position at, FILE *line) {
    zw_time gvt = at.gvt;
    if (at.stalled_for >= ZW_SECOND) {
        fprintf(line, ", standing still for %.0f s", (double)at.stalled_for / 1e9);
        return;
    }
    if (at.end == ZW_NEVER || gvt <= 0)
        return;
    double left =
        (double)(at.now - report->started_at) / 1e9 * (double)(at.end - gvt) / (double)gvt;
    if (left < 120)
        fprintf(line, ", %.0f s left", left);
    else if (left < 7200)
        fprintf(line, ", %.0f min left", left / 60);
    else
        fprintf(line, ", %.3g h left", left / 3600);
}

void zw_progress_show(struct zw_report *report, struct zw_position at) {
    char text[160] = "";
    FILE *line = fmemopen(text, sizeof text - 1, "w");
    if (line) {
        describe_time(report, at, line);
        describe_work(report, at, line);
        describe_time_left(report, at, line);
        fclose(line);
    }
    struct winsize window = {0};
    if (report->progress.terminal) {
        ioctl(STDERR_FILENO, TIOCGWINSZ, &window);
        fprintf(stderr, "\r%.*s\033[K", window.ws_col ? window.ws_col - 1 : 79, text);
        report->progress.on_screen = true;
    } else {
        fprintf(stderr, "%s\n", text);
    }
    schedule(report, at.now);
}

void zw_progress_clear(struct zw_report *report) {
    if (report->progress.on_screen)
        fputs("\r\033[K", stderr);
    report->progress.on_screen = false;
}
