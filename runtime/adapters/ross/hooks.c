/* The GVT hook. It is called in a pause: every rank has committed exactly the events before some
 * time, and nothing is in flight. */
#include "runtime/adapters/ross/errors.h"
#include "runtime/adapters/ross/loop.h"
#include "runtime/lp/driver.h"

/* ROSS's usual number of events on a rank from one GVT to the next. */
enum { EVENTS_IN_A_GVT = 256 };

enum trigger { NEVER, AT_A_TIME, EVERY_FEW_GVTS, WHEN_ASKED };

void (*g_tw_gvt_hook)(tw_pe *pe, bool past_end_time);

static struct {
    enum trigger trigger;
    tw_stime at, last_at;
    int64_t wanted_events; /* between two calls */
    int asked;
    tw_stime paused_at, stride; /* the earliest pending time then; how far to the next pause */
    uint64_t ran, calls;
} zw_hook;

static bool is_parallel(void) {
    return zw_ross_mode >= ZW_ROSS_CONSERVATIVE;
}

static void set_trigger(enum trigger trigger, const char *call) {
    if (zw_ross.pe.cur_event != zw_ross.pe.abort_event)
        zw_die("%s is for use before tw_run or in the GVT hook, not in an event", call);
    zw_hook.trigger = trigger;
}

void tw_trigger_gvt_hook_at(tw_stime time) {
    set_trigger(AT_A_TIME, __func__);
    zw_hook.at = time > 0 ? time : 0;
}

void tw_trigger_gvt_hook_every(int gvts) {
    if (gvts <= 0)
        zw_die("%s was given %d, which must be above 0", __func__, gvts);
    set_trigger(EVERY_FEW_GVTS, __func__);
    zw_hook.wanted_events = (int64_t)gvts * EVENTS_IN_A_GVT;
}

void tw_trigger_gvt_hook_when_model_calls(void) {
    set_trigger(WHEN_ASKED, __func__);
}

void tw_trigger_gvt_hook_now(tw_lp *lp) {
    if (is_parallel())
        return;
    if (zw_hook.trigger != WHEN_ASKED)
        zw_die("%s needs tw_trigger_gvt_hook_when_model_calls first", __func__);
    zw_hook.at = tw_now(lp);
    zw_hook.asked++;
    zw_ross_interrupt();
}

void tw_trigger_gvt_hook_now_rev(tw_lp *lp) {
    (void)lp;
    zw_hook.asked -= zw_hook.asked > 0;
}

/* ROSS has the same two gaps, and warns of them too. */
static void vet_trigger(void) {
    const char *idle = NULL;
    if (zw_hook.trigger == WHEN_ASKED && zw_ross_mode == ZW_ROSS_OPTIMISTIC)
        zw_ross_refuse("Zerowarp does not support tw_trigger_gvt_hook_when_model_calls in an "
                       "optimistic run");
    if (zw_hook.trigger == WHEN_ASKED && is_parallel())
        idle = "tw_trigger_gvt_hook_now has no effect in a conservative run";
    if (zw_hook.trigger == EVERY_FEW_GVTS && !is_parallel())
        idle = "tw_trigger_gvt_hook_every has no effect in a sequential run";
    if (idle && tw_ismaster())
        zw_say("warning: %s", idle);
    if (idle)
        zw_hook.trigger = NEVER;
}

/* A time that has passed lets the earliest events run, so that the run goes on. */
static zw_time next_pause(void) {
    if (zw_hook.trigger == WHEN_ASKED)
        return ZW_NEVER;
    if (zw_hook.trigger == EVERY_FEW_GVTS)
        return zw_bits_of(zw_hook.paused_at + zw_hook.stride) + 1;
    bool passed = is_parallel() && zw_hook.calls && zw_hook.at <= zw_hook.last_at;
    return passed ? zw_bits_of(zw_hook.paused_at) + 1 : zw_bits_of(zw_hook.at);
}

static void adjust_stride(tw_stime next) {
    int64_t ran = zw_driver_agree((int64_t)(zw_ross.ran - zw_hook.ran));
    if (ran < zw_hook.wanted_events)
        zw_hook.stride = ZW_MAX(2 * zw_hook.stride, next - zw_hook.paused_at);
    else if (ran > 2 * zw_hook.wanted_events)
        zw_hook.stride /= 2;
    zw_hook.ran = zw_ross.ran;
}

static void call_hook(zw_time next) {
    enum zw_sends sends = zw_ross.sends;
    if (zw_hook.trigger == EVERY_FEW_GVTS)
        adjust_stride(zw_real_of(next));
    zw_hook.paused_at = zw_real_of(next);
    zw_ross.pe.GVT = zw_hook.trigger == EVERY_FEW_GVTS ? zw_hook.paused_at : zw_hook.at;
    if (zw_hook.trigger == AT_A_TIME)
        zw_hook.trigger = NEVER;
    zw_hook.asked = 0;
    zw_hook.last_at = zw_hook.at;
    zw_hook.calls++;
    zw_ross.sends = ZW_SENDS_REFUSED;
    g_tw_gvt_hook(&zw_ross.pe, is_parallel() ? zw_ross.pe.GVT >= g_tw_ts_end : next == ZW_NEVER);
    zw_ross.sends = sends;
}

/* As in ROSS, a sequential run has an event between two calls, and a parallel one goes on after its
 * last event while the hook asks for later times before the end. */
void zw_ross_run_with_hooks(void) {
    for (vet_trigger(); g_tw_gvt_hook && zw_hook.trigger != NEVER; vet_trigger()) {
        zw_ross_run_until(next_pause());
        zw_time next = zw_ross_settle();
        if (zw_hook.trigger != WHEN_ASKED || zw_hook.asked)
            call_hook(next);
        bool goes_on =
            is_parallel() && zw_hook.at > zw_ross.pe.GVT && zw_ross.pe.GVT <= g_tw_ts_end;
        if (next == ZW_NEVER && !goes_on)
            break;
        if (!is_parallel())
            zw_ross_run_one();
    }
    zw_ross_run_until(ZW_NEVER);
}

/* A pause has done all that this asks for, but to bring GVT up to the earliest pending event. */
void tw_scheduler_rollback_and_cancel_events_pe(tw_pe *pe) {
    if (pe->cur_event != pe->abort_event)
        zw_die("%s is for use in the GVT hook, not in an event", __func__);
    pe->GVT = zw_hook.paused_at;
}

static _Noreturn void refuse_edit(const char *call) {
    zw_die("%s: Zerowarp does not support GVT hooks that edit the queue", call);
}

tw_event *tw_pq_dequeue(tw_pq *queue) {
    (void)queue;
    refuse_edit(__func__);
}

void tw_pq_enqueue(tw_pq *queue, tw_event *event) {
    (void)queue, (void)event;
    refuse_edit(__func__);
}

void tw_hash_insert(void *table, tw_event *event, long pe) {
    (void)table, (void)event, (void)pe;
    refuse_edit(__func__);
}

tw_event *tw_hash_remove(void *table, tw_event *event, long pe) {
    (void)table, (void)event, (void)pe;
    refuse_edit(__func__);
}
