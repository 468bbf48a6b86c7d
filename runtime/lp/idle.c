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

#include "heap/machine.h"
#include "runtime/lp/lp_private.h"

#define SPIN (100 * ZW_MICROSECOND)
#define SPIN_ACROSS_HOSTS (3 * ZW_MILLISECOND)
#define YIELDING (300 * ZW_MICROSECOND)
#define SHORT_SLEEP (50 * ZW_MICROSECOND)
#define LONG_SLEEP (20 * ZW_MILLISECOND)

enum { CUTS_FORCED_WHEN_DRAINED = 8, SPINS_PER_CLOCK = 16 };

static struct zw_job_shared *shared_of(const zw_lp *lp) {
    return lp->world->job.shared;
}

void zw_lp_wake(const zw_lp *lp, uint32_t slot) {
    _Atomic int32_t *asleep = &shared_of(lp)->slots[slot].asleep;
    if (atomic_load_explicit(asleep, memory_order_relaxed) && atomic_exchange(asleep, 0))
        futex_async((int32_t *)asleep, FUTEX_WAKE, 1, NULL, NULL, 0);
}

static bool has_reason_to_wake(const zw_lp *lp, uint32_t slot) {
    const struct zw_job *job = &lp->world->job;
    const struct zw_mailbox *mailbox = zw_job_mailbox(job, slot);
    if (zw_mailbox_tail(mailbox) != atomic_load(&mailbox->head))
        return true;
    uint64_t round = atomic_load(&job->registers[slot].round);
    if (lp->cut)
        return round < lp->gsu.round;
    /* The sleeper owes a report, and this LP has seen the round before complete. */
    if (lp->config.optimistic && round < lp->gsu.round)
        return true;
    zw_time wanted = atomic_load(&job->shared->slots[slot].wake_bound);
    return wanted && lp->bound >= wanted;
}

void zw_lp_wake_due(const zw_lp *lp) {
    if (ZW_LIKELY(!atomic_load_explicit(&shared_of(lp)->sleepers, memory_order_relaxed)))
        return;
    for (uint32_t slot = 0; slot < lp->gsu.lps; slot++)
        if (atomic_load(&shared_of(lp)->slots[slot].asleep) && has_reason_to_wake(lp, slot) &&
            &shared_of(lp)->slots[slot] != lp->slot)
            zw_lp_wake(lp, slot);
}

static bool has_changed(const zw_lp *lp) {
    return zw_mailbox_ready(&lp->mailbox) || zw_gsu_activity(&lp->gsu) != lp->activity;
}

/* The least bound that lets this LP do something new. */
static zw_time wake_bound(const zw_lp *lp) {
    if (lp->bound == ZW_NEVER)
        return 0;
    if (lp->finished)
        return ZW_NEVER;
    zw_time lookahead = lp->gsu.lookahead;
    zw_time wanted = lp->next < lp->end ? lp->next - ZW_MAX(lookahead - 1, 0)
                                        : zw_time_subtract(lp->end, lookahead);
    return ZW_MAX(wanted, lp->bound + 1);
}

static void sleep_until_woken(zw_lp *lp, int64_t longest) {
    atomic_store(&lp->slot->wake_bound, wake_bound(lp));
    atomic_store(&lp->slot->asleep, 1);
    atomic_fetch_add(&shared_of(lp)->sleepers, 1); /* the fence */
    zw_lp_wake_due(lp);
    if (!has_changed(lp)) {
        struct timespec limit = zw_timespec(longest);
        futex_async((int32_t *)&lp->slot->asleep, FUTEX_WAIT, 1, &limit, NULL, 0);
    }
    atomic_store(&lp->slot->asleep, 0);
    atomic_fetch_sub(&shared_of(lp)->sleepers, 1);
}

static void spin(const zw_lp *lp, int64_t until) {
    do {
        for (int i = 0; i < SPINS_PER_CLOCK; i++) {
            if (has_changed(lp))
                return;
            caa_cpu_relax();
        }
    } while (zw_clock() < until);
}

/* A yield is cheaper than a sleep while the core goes to another LP of the job. If it goes to some
 * other program instead, it is gone for a whole time slice, and sleeping is better for a while. */
static void yield(zw_lp *lp) {
    sched_yield();
    int64_t now = zw_clock();
    if (now - lp->now > ZW_MILLISECOND)
        lp->yield_ban = now + 20 * ZW_MIN(now - lp->now, 5 * ZW_MILLISECOND);
}

/* Each LP that wakes reads every LP's registers, so on shared cores many must wake less often. */
static int64_t long_sleep(const zw_lp *lp) {
    int64_t scaled = lp->world->crowded ? 4 * ZW_MICROSECOND * lp->gsu.lps * lp->gsu.lps : 0;
    return ZW_MIN(ZW_MAX(LONG_SLEEP, scaled), 10 * LONG_SLEEP);
}

void zw_lp_idle(zw_lp *lp, int64_t deadline) {
    if (!lp->idle_since) {
        lp->idle_since = lp->now;
        zw_lp_switch(lp, ZW_WAITING);
    }
    if (lp->cut)
        lp->urgent = (lp->next != ZW_NEVER && lp->started_at) ||
                     lp->cut->cuts < lp->cuts_when_busy + CUTS_FORCED_WHEN_DRAINED;
    if (lp->restless && !lp->world->crowded)
        return;
    int64_t idle = lp->now - lp->idle_since;
    bool polling = lp->cut || lp->unsent_bytes || lp->behind;
    if (!lp->world->crowded && idle < (lp->cut ? SPIN_ACROSS_HOSTS : SPIN)) {
        if (!polling)
            spin(lp, ZW_MIN(deadline, lp->idle_since + SPIN));
    } else if (lp->world->crowded && idle < YIELDING && lp->now > lp->yield_ban) {
        if (!lp->restless)
            yield(lp);
    } else if (!lp->restless) {
        zw_holder_flush();
        int64_t longest = long_sleep(lp);
        if (polling)
            longest = ZW_MIN(ZW_MAX(SHORT_SLEEP, idle / 16), longest);
        sleep_until_woken(lp, ZW_MIN(longest, ZW_MAX(deadline - lp->now, 1)));
    }
}

void zw_lp_busy(zw_lp *lp) {
    if (lp->cut)
        lp->cuts_when_busy = lp->cut->cuts;
    if (lp->idle_since && lp->started_at && !lp->ended_at)
        lp->share.wait_ns += lp->now - lp->idle_since;
    lp->idle_since = 0;
}

void zw_lp_wait(zw_lp *lp) {
    zw_lp_publish(lp, lp->next);
    zw_lp_idle(lp, ZW_FOREVER);
    zw_lp_observe(lp);
    zw_lp_publish(lp, lp->next);
}

void zw_lp_stumble(zw_lp *lp) {
    lp->chaos = lp->chaos * UINT64_C(6364136223846793005) | 1;
    uint64_t draw = lp->chaos >> 32;
    if (draw % 256 == 0)
        zw_nap((int64_t)(draw >> 8) % (200 * ZW_MICROSECOND));
    else if (draw % 8 == 0)
        for (uint64_t spins = (draw >> 8) % 128; spins > 0; spins--)
            caa_cpu_relax();
}
