/* Advancing time: one observation and one publication. */
#include <stdlib.h>

#include "base/machine.h"
#include "base/units.h"
#include "bptr/item.h"
#include "runtime/lp/time/timekeeper.h"

static struct zw_cut *start_cuts(struct zw_world *world, struct zw_gsu *gsu) {
    const char *method = getenv("ZW_GVT");
    bool blocking = method && strcmp(method, "blocking") == 0;
    if (method && *method && !blocking && strcmp(method, "clock") != 0)
        zw_exit(ZW_EXIT_USAGE, "ZW_GVT '%s': must be clock or blocking", method);
    struct zw_cut_settings settings = {.blocking = blocking,
                                       .skew = zw_setting_duration("ZW_CLOCK_SKEW", 0)};
    struct zw_cut *cut = zw_calloc(1, sizeof *cut);
    zw_cut_init(cut, world->net, gsu, world->job.cuts, settings);
    return cut;
}

void zw_time_open(struct zw_timekeeper *time, struct zw_world *world, struct zw_mail *mail,
                  struct zw_report *report) {
    *time = (struct zw_timekeeper){.world = world,
                                   .mail = mail,
                                   .report = report,
                                   .slot = zw_world_slot(world),
                                   .config = report->config,
                                   .end = report->config->end,
                                   .crowded = world->crowded,
                                   .now = report->attached_at};
    zw_gsu_init(&time->gsu, world->job.registers, world->job.shared->settings.lps, world->slot,
                time->config->lookahead);
    if (world->net && world->net->hosts > 1)
        time->cut = start_cuts(world, &time->gsu);
    zw_mail_open(mail, world, &time->gsu, time->cut);
    zw_time_set_optimistic(time, time->config->optimistic);
    zw_stop_open(time);
}

void zw_time_destroy(struct zw_timekeeper *time) {
    zw_deadline_close(time);
    zw_mail_destroy(time->mail);
    free(time->cut);
}

void zw_time_hand_to_driver(struct zw_timekeeper *time, zw_describer *describe_handler) {
    time->describe_handler = describe_handler;
}

void zw_time_set_optimistic(struct zw_timekeeper *time, bool optimistic) {
    time->optimistic = optimistic;
    zw_mail_keep_gvt(time->mail, optimistic || time->cut);
}

void zw_time_rest(struct zw_timekeeper *time, uint32_t awake) {
    const struct zw_world *world = time->world;
    time->resting = world->rank >= awake;
    time->crowded =
        world->crowded && (awake == world->lps || awake > world->job.shared->settings.cores);
    /* Such LPs are not bound, and after waking each other they would often share a core. */
    if (world->crowded && !time->crowded && !time->resting)
        zw_hop_to_core(world->rank);
}

/* Time in cuts is counted while the LP has other work, since it costs nothing otherwise. */
static void count_cut_time(struct zw_timekeeper *time, int64_t from) {
    if (!time->idle_since || time->cut->settings.blocking)
        zw_report_gvt_work(time->report, zw_clock() - from);
}

/* Wherever an LP with no driver may wait: another may be waiting for its memory. */
static void heed_pressure(struct zw_timekeeper *time) {
    if (ZW_UNLIKELY(zw_holder_under_pressure())) {
        zw_holder_trim();
        time->urgent = true;
    }
}

/* Returns whether the mailbox was wholly emptied. */
static bool drain(struct zw_timekeeper *time) {
    struct zw_drained drained = zw_mail_drain(time->mail, true);
    time->restless |= drained.any;
    return drained.all;
}

/* The same across hosts. A verdict needs no probe of the network, and cannot be seen during one.
 * So a waiting LP leaves twice as long between probes as an empty one takes, unless it must report.
 */
static bool drain_with_hosts(struct zw_timekeeper *time) {
    bool probe = !time->idle_since || time->gsu.report_due || time->now >= time->next_probe;
    struct zw_drained drained = zw_mail_drain(time->mail, probe);
    time->restless |= drained.any;
    if (probe) {
        int64_t now = zw_clock(), took = drained.batches ? time->probe_ns : now - time->now;
        /* One slow probe may only mean that the kernel ran something else. */
        time->next_probe = now + 2 * ZW_MIN(took, time->probe_ns);
        time->probe_ns = took;
    }
    return drained.all;
}

static ZW_COLD void show_progress(struct zw_timekeeper *time) {
    int64_t stalled_for = time->stall.looks ? time->now - time->stall.since : 0;
    zw_progress_show(time->report,
                     (struct zw_position){time->now, stalled_for, zw_time_gvt(time), time->end});
}

void zw_time_observe(struct zw_timekeeper *time) {
    time->now = zw_clock();
    time->restless = false;
    time->activity = zw_gsu_activity(&time->gsu);
    if (time->cut) {
        zw_cut_read(time->cut, time->now, time->urgent, !time->idle_since);
        count_cut_time(time, time->now);
        time->urgent = false;
    } else if (time->optimistic) {
        zw_gsu_read_gvt(&time->gsu);
        if (time->gsu.lookahead && !time->resting)
            zw_gsu_read_floors(&time->gsu);
    } else {
        zw_gsu_read_lbts(&time->gsu);
    }
    zw_inject_delay(time->world);
    time->behind = !(time->cut ? drain_with_hosts(time) : drain(time));
    if (!time->behind && time->bound != time->gsu.bound) {
        time->bound = time->gsu.bound;
        time->restless = true;
    }
    zw_stop_poll(time);
    if (time->optimistic && !time->describe_handler && !time->finished)
        zw_pool_set_gvt(&zw_holder->pool, ZW_MIN(zw_time_gvt(time), ZW_NEVER - 1));
    if (!time->describe_handler || time->finished)
        heed_pressure(time);
    if (ZW_UNLIKELY(time->now >= time->stall.due))
        zw_stall_look(time, time->now, true);
    if (time->report->progress.due && time->now >= time->report->progress.due)
        show_progress(time);
}

static void publish_once(struct zw_timekeeper *time) {
    zw_time unsent = zw_time_subtract(zw_mail_flush(time->mail), time->gsu.lookahead);
    zw_time next = ZW_MIN(time->next, ZW_MIN(time->mail->backlog.least, unsent));
    zw_inject_delay(time->world);
    if (time->behind)
        return;
    time->restless |= next != time->published || time->gsu.report_due;
    time->published = next;
    bool finished = (time->finished || time->resting) && next == ZW_NEVER;
    if (time->cut && time->gsu.report_due) {
        int64_t from = zw_clock();
        zw_cut_write(time->cut, next);
        count_cut_time(time, from);
    } else if (time->optimistic && !time->cut) {
        if (time->gsu.lookahead)
            zw_gsu_write_floor(&time->gsu, next);
        zw_gsu_write_gvt(&time->gsu, next, finished);
    } else if (!time->cut) {
        time->restless |= finished && time->gsu.round != ZW_GSU_RETIRED;
        zw_gsu_write_lbts(&time->gsu, next, finished);
    }
    zw_time_wake_due(time);
}

void zw_time_publish(struct zw_timekeeper *time, zw_time next) {
    time->next = next;
    publish_once(time);
    while (time->cut && zw_cut_blocks(time->cut)) {
        zw_time_idle(time, ZW_FOREVER);
        zw_time_observe(time);
        publish_once(time);
    }
}

void zw_time_move_mail(struct zw_timekeeper *time) {
    drain(time);
    zw_mail_flush(time->mail);
    heed_pressure(time);
    if (time->cut && zw_clock() >= time->stall.due) /* no other host could name this LP */
        zw_stall_look(time, zw_clock(), false);
}

void zw_time_glance(struct zw_timekeeper *time) {
    time->now = zw_clock();
    time->restless = false;
    time->activity = zw_gsu_activity(&time->gsu);
    zw_time_move_mail(time);
    if (time->now >= time->stall.due)
        zw_stall_look(time, time->now, false);
}

void zw_time_retire(struct zw_timekeeper *time) {
    zw_time_stop_clock(time);
    time->finished = true;
    zw_mail_close(time->mail);
    zw_time_publish(time, ZW_NEVER);
}

void zw_time_start_clock(struct zw_timekeeper *time) {
    zw_time_busy(time);
    zw_report_start_clock(time->report);
}

void zw_time_stop_clock(struct zw_timekeeper *time) {
    if (time->report->ended_at)
        return;
    if (!time->report->started_at)
        zw_time_start_clock(time);
    zw_time_busy(time);
    zw_report_stop_clock(time->report, time->bound);
}
