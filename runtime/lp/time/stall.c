/* Noticing that simulated time stands still, and saying who holds it back.
 *
 * Every LP looks a few times a second. Looks are counted, not timed, so a job that was suspended
 * raises no alarm. The LP that holds time back speaks first, since it knows most. If it makes no
 * call in which it could, another LP of its host names it a little later.
 */
#include <stdio.h>

#include "base/machine.h"
#include "base/units.h"
#include "runtime/lp/time/timekeeper.h"

#define LOOK_PERIOD (250 * ZW_MILLISECOND)
#define ABSENCE (3 * LOOK_PERIOD)

enum { LOOKS_OF_THE_CULPRIT = 16, LOOKS_OF_OTHERS = 24 };

/* A chain of events that passes between LPs is mostly elsewhere at the moment of a look, so a cause
 * holds until it has not recurred for this many. */
enum { LOOKS_OF_A_CAUSE = 8 };

enum zw_culprit zw_stall_culprit(const struct zw_timekeeper *time, int64_t now, char *text,
                                 size_t size) {
    const struct zw_stall *stall = &time->stall;
    if (stall->errand) {
        snprintf(text, size, "%s", stall->errand);
        return ZW_CULPRIT_SELF;
    }
    const struct zw_job_slot *slots = time->world->job.shared->slots;
    uint32_t own = time->world->slot, absent = (own + 1) % time->gsu.lps, least = own;
    for (uint32_t slot = 0; slot < time->gsu.lps; slot++) {
        absent = slots[slot].advanced_at < slots[absent].advanced_at ? slot : absent;
        least = slots[slot].next < slots[least].next ? slot : least;
    }
    if (now - slots[absent].advanced_at > ABSENCE) {
        snprintf(text, size, "LP %u %s", zw_world_rank_of(time->world, absent),
                 time->describe_handler ? "is stopped, or does not return from a handler"
                                        : "does not call zw_lp_advance");
        return absent == own ? ZW_CULPRIT_SELF : ZW_CULPRIT_NEARBY;
    }
    if (*stall->cause && stall->looks - stall->explained_at <= LOOKS_OF_A_CAUSE) {
        snprintf(text, size, "%s", stall->cause);
        return ZW_CULPRIT_SELF;
    }
    if (time->cut && slots[least].next > time->bound) {
        snprintf(text, size, "an LP on another host holds it back");
        return ZW_CULPRIT_ELSEWHERE;
    }
    snprintf(text, size, "the next event of LP %u stays at that time",
             zw_world_rank_of(time->world, least));
    return least == own && !time->describe_handler ? ZW_CULPRIT_SELF : ZW_CULPRIT_NEARBY;
}

void zw_stall_explain(struct zw_timekeeper *time, const char *cause) {
    snprintf(time->stall.cause, sizeof time->stall.cause, "%s", cause);
    time->stall.explained_at = time->stall.looks;
}

void zw_stall_set_errand(struct zw_timekeeper *time, const char *errand) {
    time->stall.errand = errand;
}

void zw_stall_print_times_with(struct zw_timekeeper *time, struct zw_text (*print)(zw_time time)) {
    time->print_time = print;
}

static struct zw_text bound_text(const struct zw_timekeeper *time) {
    return time->print_time ? time->print_time(time->bound)
                            : zw_format_time(time->bound, time->config->ticks_per_second);
}

/* An LP that is stuck in a handler may know an earlier bound than the others. So a stall is a new
 * one only to an LP that has seen its bound move since the last announcement. */
void zw_stall_announce(const struct zw_timekeeper *time, const char *culprit) {
    struct zw_job_shared *shared = time->world->job.shared;
    int64_t began = time->bound == time->stall.bound ? time->stall.since : time->now;
    int64_t last = shared->announced_at;
    if (last > began || shared->announced_stall == time->bound + 1 ||
        !atomic_compare_exchange_strong(&shared->announced_at, &last, zw_clock()))
        return;
    shared->announced_stall = time->bound + 1;
    zw_say("time has stood still at %s for some seconds: %s", bound_text(time).text, culprit);
}

void zw_stall_look(struct zw_timekeeper *time, int64_t now, bool advancing) {
    struct zw_stall *stall = &time->stall;
    stall->due = now + LOOK_PERIOD;
    if (advancing) {
        time->slot->advanced_at = now;
        time->slot->next = time->published;
    }
    if (time->bound != stall->bound || time->bound >= time->end || time->resting ||
        (advancing && !time->report->started_at)) {
        *stall = (struct zw_stall){
            .due = stall->due, .bound = time->bound, .since = now, .errand = stall->errand};
        return;
    }
    if (++stall->looks < LOOKS_OF_THE_CULPRIT)
        return;
    char text[sizeof stall->cause];
    enum zw_culprit culprit = zw_stall_culprit(time, now, text, sizeof text);
    if (culprit == ZW_CULPRIT_SELF || (stall->looks >= LOOKS_OF_OTHERS &&
                                       (culprit == ZW_CULPRIT_NEARBY || time->world->rank == 0)))
        zw_stall_announce(time, text);
}
