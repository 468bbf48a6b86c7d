/* The progress line: redrawn on a terminal, and now and then a plain line in a log. Across hosts,
 * the rate, efficiency and memory are those of LP 0's host. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "heap/machine.h"
#include "runtime/lp/lp_private.h"
#include "runtime/lp/units.h"

#define TERMINAL_PERIOD (250 * ZW_MILLISECOND)
#define FIRST_LOG_PERIOD (5 * ZW_SECOND)
#define LAST_LOG_PERIOD (300 * ZW_SECOND)

static void schedule(zw_lp *lp, int64_t now) {
    int64_t in_log = ZW_MIN(ZW_MAX(FIRST_LOG_PERIOD, (now - lp->started_at) / 2), LAST_LOG_PERIOD);
    lp->progress.last_clock = now;
    lp->progress.due = now + (lp->progress.terminal ? TERMINAL_PERIOD : in_log);
}

void zw_progress_start(zw_lp *lp) {
    const char *terminal = getenv("TERM");
    lp->progress.terminal = isatty(STDERR_FILENO) && !(terminal && strcmp(terminal, "dumb") == 0);
    schedule(lp, lp->started_at);
}

static void describe_time(const zw_lp *lp, FILE *line) {
    zw_time gvt = zw_lp_gvt(lp);
    if (lp->config.ticks_per_second == 1)
        fprintf(line, "time %s", zw_format_time(gvt, 1).text);
    else
        fprintf(line, "time %.6gs", (double)gvt / (double)lp->config.ticks_per_second);
    if (lp->end != ZW_NEVER && lp->end > 0)
        fprintf(line, " (%.1f%%)", 100 * (double)gvt / (double)lp->end);
}

static void describe_work(zw_lp *lp, FILE *line) {
    const struct zw_job *job = &lp->world->job;
    uint64_t events = 0, undone = 0;
    for (uint32_t slot = 0; slot < lp->gsu.lps; slot++) {
        events += job->shared->slots[slot].events;
        undone += job->shared->slots[slot].undone;
    }
    /* What counts against the limit is the whole host's, but leaves out entities' fixed state. */
    uint64_t memory =
        ZW_MAX(zw_store_used(&job->store), job->store.header->heap_bytes + zw_private_peak());
    uint64_t recent = events - ZW_MIN(events, lp->progress.last_events);
    lp->progress.last_events = events;
    fprintf(line, ", %.3g M %s/s",
            1e3 * (double)recent / (double)(lp->now - lp->progress.last_clock),
            lp->engine ? "events" : "messages");
    if (lp->engine && events)
        fprintf(line, ", efficiency %.0f%%", 100 * (double)events / (double)(events + undone));
    fprintf(line, ", %s", zw_format_bytes(memory).text);
}

static void describe_time_left(const zw_lp *lp, FILE *line) {
    zw_time gvt = zw_lp_gvt(lp);
    if (lp->stall.looks >= 4) {
        fprintf(line, ", standing still for %.0f s", (double)(lp->now - lp->stall.since) / 1e9);
        return;
    }
    if (lp->end == ZW_NEVER || gvt <= 0)
        return;
    double left = (double)(lp->now - lp->started_at) / 1e9 * (double)(lp->end - gvt) / (double)gvt;
    if (left < 120)
        fprintf(line, ", %.0f s left", left);
    else if (left < 7200)
        fprintf(line, ", %.0f min left", left / 60);
    else
        fprintf(line, ", %.3g h left", left / 3600);
}

void zw_progress_show(zw_lp *lp) {
    char text[160] = "";
    FILE *line = fmemopen(text, sizeof text - 1, "w");
    if (line) {
        describe_time(lp, line);
        describe_work(lp, line);
        describe_time_left(lp, line);
        fclose(line);
    }
    struct winsize window = {0};
    if (lp->progress.terminal) {
        ioctl(STDERR_FILENO, TIOCGWINSZ, &window);
        fprintf(stderr, "\r%.*s\033[K", window.ws_col ? window.ws_col - 1 : 79, text);
        lp->progress.on_screen = true;
    } else {
        fprintf(stderr, "%s\n", text);
    }
    schedule(lp, lp->now);
}

void zw_progress_clear(zw_lp *lp) {
    if (lp->progress.on_screen)
        fputs("\r\033[K", stderr);
    lp->progress.on_screen = false;
}
