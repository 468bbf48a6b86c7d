/* Waiting: spin for a moment, or yield if there are more LPs than cores, then sleep on a futex.
 *
 * A busy LP looks for sleepers without a fence, and so may miss one that has just lain down. It
 * looks again at each exchange, and with a fence before it sleeps itself, so the job cannot sleep
 * as a whole. A sleep also has a time limit, which covers what has no wake-up: room in a full
 * mailbox, a batch from another host, the wall limit.
 */
#include <sched.h>
#include <urcu/arch.h>
#include <urcu/futex.h>

#include "base/machine.h"
#include "bptr/item.h"
#include "runtime/lp/time/timekeeper.h"

#define SPIN (100 * ZW_MICROSECOND)
#define SPIN_ACROSS_HOSTS (3 * ZW_MILLISECOND)
#define YIELDING (300 * ZW_MICROSECOND)
#define SHORT_SLEEP (50 * ZW_MICROSECOND)
#define LONG_SLEEP (20 * ZW_MILLISECOND)

enum { CUTS_FORCED_WHEN_DRAINED = 8, SPINS_PER_CLOCK = 16 };

static struct zw_job_shared *shared_of(const struct zw_timekeeper *time) {
    return time->world->job.shared;
}

/* Only mail then concerns it. */
static bool has_left_rounds(const struct zw_timekeeper *time) {
    return time->resting && time->gsu.round == ZW_GSU_RETIRED;
}

static bool has_reason_to_wake(const struct zw_timekeeper *time, uint32_t slot) {
    const struct zw_job *job = &time->world->job;
    const struct zw_mailbox *mailbox = zw_job_mailbox(job, slot);
    if (zw_mailbox_tail(mailbox) != atomic_load(&mailbox->head))
        return true;
    uint64_t round = atomic_load(&job->registers[slot].round);
    if (time->cut)
        return round < time->gsu.round;
    /* The sleeper owes a report, and this LP has seen the round before complete. */
    if (time->optimistic && round < time->gsu.round)
        return true;
    zw_time wanted = atomic_load(&job->shared->slots[slot].wake_bound);
    return wanted && time->bound >= wanted;
}

void zw_time_wake_due(const struct zw_timekeeper *time) {
    if (ZW_LIKELY(!atomic_load_explicit(&shared_of(time)->sleepers, memory_order_relaxed)))
        return;
    for (uint32_t slot = 0; slot < time->gsu.lps; slot++)
        if (atomic_load(&shared_of(time)->slots[slot].asleep) && has_reason_to_wake(time, slot) &&
            &shared_of(time)->slots[slot] != time->slot)
            zw_world_wake(time->world, slot);
}

static bool has_changed(const struct zw_timekeeper *time) {
    return zw_mailbox_ready(&time->mail->mailbox) ||
           (!has_left_rounds(time) && zw_gsu_activity(&time->gsu) != time->activity);
}

/* The least bound that lets this LP do something new. */
static zw_time wake_bound(const struct zw_timekeeper *time) {
    if (time->bound == ZW_NEVER || time->resting)
        return 0;
    if (time->finished)
        return ZW_NEVER;
    zw_time lookahead = time->gsu.lookahead;
    zw_time wanted = time->next < time->end ? time->next - ZW_MAX(lookahead - 1, 0)
                                            : zw_time_subtract(time->end, lookahead);
    return ZW_MAX(wanted, time->bound + 1);
}

static void sleep_until_woken(struct zw_timekeeper *time, int64_t longest) {
    atomic_store(&time->slot->wake_bound, wake_bound(time));
    atomic_store(&time->slot->asleep, 1);
    atomic_fetch_add(&shared_of(time)->sleepers, 1); /* the fence */
    zw_time_wake_due(time);
    if (!has_changed(time)) {
        struct timespec limit = zw_timespec(longest);
        futex_async((int32_t *)&time->slot->asleep, FUTEX_WAIT, 1, &limit, NULL, 0);
    }
    atomic_store(&time->slot->asleep, 0);
    atomic_fetch_sub(&shared_of(time)->sleepers, 1);
}

static void spin(const struct zw_timekeeper *time, int64_t until) {
    do {
        for (int i = 0; i < SPINS_PER_CLOCK; i++) {
            if (has_changed(time))
                return;
            caa_cpu_relax();
        }
    } while (zw_clock() < until);
}

/* A yield is cheaper than a sleep while the core goes to another LP of the job. If it goes to some
 * other program instead, it is gone for a whole time slice, and sleeping is better for a while. */
static void yield(struct zw_timekeeper *time) {
    sched_yield();
    int64_t now = zw_clock();
    if (now - time->now > ZW_MILLISECOND)
        time->yield_ban = now + 20 * ZW_MIN(now - time->now, 5 * ZW_MILLISECOND);
}

/* Each LP that wakes reads every LP's registers, so on shared cores many must wake less often. */
static int64_t long_sleep(const struct zw_timekeeper *time) {
    int64_t scaled = time->crowded ? 4 * ZW_MICROSECOND * time->gsu.lps * time->gsu.lps : 0;
    return ZW_MIN(ZW_MAX(LONG_SLEEP, scaled), 10 * LONG_SLEEP);
}

void zw_time_idle(struct zw_timekeeper *time, int64_t deadline) {
    if (!time->idle_since) {
        time->idle_since = time->now;
        zw_time_activity(time, ZW_WAITING);
    }
    if (time->cut)
        time->urgent = (time->next != ZW_NEVER && time->report->started_at) ||
                       time->cut->cuts < time->cuts_when_busy + CUTS_FORCED_WHEN_DRAINED;
    if (time->restless && !time->crowded)
        return;
    int64_t idle = time->now - time->idle_since;
    bool polling = time->cut || time->mail->unsent_bytes || time->behind;
    if (!time->crowded && !time->resting && idle < (time->cut ? SPIN_ACROSS_HOSTS : SPIN)) {
        if (!polling)
            spin(time, ZW_MIN(deadline, time->idle_since + SPIN));
    } else if (time->crowded && !time->resting && idle < YIELDING && time->now > time->yield_ban) {
        if (!time->restless)
            yield(time);
    } else if (!time->restless) {
        zw_holder_flush();
        int64_t longest = long_sleep(time);
        /* A host that keeps forcing cuts waits for each of these sleeps. */
        if (time->cut && time->cut->forced_at)
            idle = ZW_MIN(idle, time->cut->now - time->cut->forced_at);
        if (polling)
            longest = ZW_MIN(ZW_MAX(SHORT_SLEEP, idle / 16), longest);
        sleep_until_woken(time, ZW_MIN(longest, ZW_MAX(deadline - time->now, 1)));
    }
}

void zw_time_busy(struct zw_timekeeper *time) {
    if (time->cut)
        time->cuts_when_busy = time->cut->cuts;
    if (time->idle_since)
        zw_report_wait(time->report, time->idle_since, time->now);
    time->idle_since = 0;
}

void zw_time_wait(struct zw_timekeeper *time) {
    zw_time_publish(time, time->next);
    zw_time_idle(time, ZW_FOREVER);
    zw_time_observe(time);
    zw_time_publish(time, time->next);
}
