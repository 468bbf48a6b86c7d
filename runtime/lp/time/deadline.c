/* Ending a run that was asked to stop and has not, once the grace time is over. A timer does it, so
 * it does not matter where the LP is stuck. A second timer kills a process that blocks the first
 * one's signal, or cannot even write its last words. */
#include <stdio.h>
#include <unistd.h>

#include "base/alarm.h"
#include "base/machine.h"
#include "base/units.h"
#include "runtime/lp/time/timekeeper.h"
#include "runtime/net/watchdog.h"

#define CULPRITS_HEAD_START (300 * ZW_MILLISECOND)
#define LAST_WORDS (2 * ZW_SECOND)

static struct {
    struct zw_alarm alarm, killer;
    const struct zw_timekeeper *_Atomic time; /* NULL once it has finished */
    int64_t grace;
    _Atomic int64_t due;
    _Atomic bool signalled;
    pid_t process;
    uint32_t reprieve; /* as last seen */
} zw_deadline;

static void set_alarms(int64_t delay) {
    zw_alarm_set(&zw_deadline.alarm, delay, 0);
    zw_alarm_set(&zw_deadline.killer, zw_time_add(delay, LAST_WORDS), 0);
}

static void expire(ucontext_t *interrupted) {
    (void)interrupted;
    const struct zw_timekeeper *time = zw_deadline.time;
    if (time && zw_store_reprieves(&time->world->job.store, &zw_deadline.reprieve)) {
        set_alarms(ZW_MAX(zw_deadline.grace, CULPRITS_HEAD_START));
        return;
    }
    char culprit[sizeof time->stall.cause] = "";
    bool guilty =
        !time || (time->describe_handler && time->describe_handler(culprit, sizeof culprit));
    if (!guilty && !time->report->ended_at)
        guilty = zw_stall_culprit(time, zw_clock(), culprit, sizeof culprit) == ZW_CULPRIT_SELF;
    if (!guilty)
        zw_nap(CULPRITS_HEAD_START);
    if (zw_first_to_fail())
        zw_say("the run had not stopped %s after %s, so it was ended%s%s; ZW_GRACE or zwrun "
               "--grace gives it longer",
               zw_format_time(zw_deadline.grace, ZW_SECOND).text,
               zw_deadline.signalled ? "the signal" : "--wall-limit", *culprit ? ": " : "",
               culprit);
    else
        zw_nap(CULPRITS_HEAD_START);
    zw_flush_output();
    int status = zw_deadline.signalled ? 128 + SIGKILL : ZW_EXIT_FAILURE;
    zw_watchdog_abort(status);
    _exit(status);
}

static void bring_forward(int64_t wait) {
    int64_t delay = zw_time_add(wait, ZW_MAX(zw_deadline.grace, 1));
    int64_t due = zw_time_add(zw_clock(), delay);
    if (due >= zw_deadline.due)
        return;
    zw_deadline.due = due;
    set_alarms(delay);
}

void zw_deadline_open(const struct zw_timekeeper *time) {
    if (!atomic_compare_exchange_strong(&zw_deadline.time, &(const struct zw_timekeeper *){0},
                                        time))
        return; /* a process has one, even if its threads are LPs */
    zw_deadline.grace = zw_setting_duration("ZW_GRACE", ZW_USUAL_GRACE);
    zw_deadline.due = ZW_NEVER;
    zw_deadline.process = getpid();
    zw_alarm_open(&zw_deadline.alarm, CLOCK_MONOTONIC, expire);
    zw_alarm_open(&zw_deadline.killer, CLOCK_MONOTONIC, NULL);
    if (time->config->wall_limit)
        bring_forward(time->config->wall_limit);
}

void zw_deadline_on_signal(void) {
    zw_deadline.signalled = true;
    if (getpid() == zw_deadline.process)
        bring_forward(0);
}

void zw_deadline_close(const struct zw_timekeeper *time) {
    if (zw_deadline.time != time)
        return;
    zw_alarm_close(&zw_deadline.alarm);
    zw_alarm_close(&zw_deadline.killer);
    zw_deadline.time = NULL;
}
