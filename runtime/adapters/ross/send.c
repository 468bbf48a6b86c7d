/* Making and sending events. */
#include "runtime/adapters/ross/clcg4.h"
#include "runtime/adapters/ross/history.h"
#include "runtime/adapters/ross/loop.h"
#include "runtime/adapters/ross/wire.h"

ZW_INLINE void clear_message(tw_event *event) {
    size_t room = zw_ross_message_room;
    char *end = (char *)event;
    if (room == 8) {
        memset(end - 8, 0, 8);
    } else if (room <= 40) {
        memset(end - room, 0, 16);
        memset(end - 24, 0, 24);
    } else {
        memset(end - room, 0, room);
    }
}

ZW_INLINE void address(tw_event *event, tw_lpid to, tw_lp *sender, tw_stime time, double priority,
                       unsigned short length) {
    event->src_lp = sender;
    event->dest_lpid = to;
    event->recv_ts = time;
    event->zw_priority = priority;
    event->zw_length = length;
    event->zw_stage = ZW_UNSENT;
    event->zw_ancestor_count = 0;
    event->cv = (tw_bf){0};
}

/* How many of the cause's ancestors, and then the cause itself, sort after this signature. */
static size_t count_ancestors(const tw_event *cause, const tw_event_sig *sig) {
    size_t count = 0;
    while (count < cause->zw_ancestor_count &&
           tw_event_sig_compare_ptr(&cause->zw_ancestors[count], sig) > 0)
        count++;
    return count +
           (count == cause->zw_ancestor_count && tw_event_sig_compare_ptr(&cause->sig, sig) > 0);
}

static void list_ancestors(tw_event *event, const tw_event *cause, size_t count) {
    if (count > UINT8_MAX)
        zw_die("a chain of %d events at one time has ever lower priorities; it may never end",
               UINT8_MAX);
    event->zw_ancestor_count = (unsigned char)count;
    event->zw_ancestors = zw_calloc(count, sizeof(tw_event_sig));
    for (size_t i = 0; i < count; i++)
        tw_copy_event_sig(&event->zw_ancestors[i],
                          i < cause->zw_ancestor_count ? &cause->zw_ancestors[i] : &cause->sig);
}

/* Outside events, the cause is the abort event, with the signature that it was last given. */
static __attribute__((noinline)) tw_event *new_any(tw_lpid to, tw_stime offset, tw_lp *sender,
                                                   double priority) {
    if (!(offset >= 0))
        zw_die("LP %lu made an event with the offset %g, which must not be negative", sender->gid,
               offset);
    if (!(priority >= 0 && priority <= 1))
        zw_die("LP %lu made an event with the priority %g, which must be from 0 to 1", sender->gid,
               priority);
    const tw_event *cause = zw_ross.pe.cur_event;
    tw_event_sig sig;
    sig.tie_lineage_length = 0;
    if (offset == 0 && cause)
        tw_copy_event_sig(&sig, &cause->sig);
    if (sig.tie_lineage_length == MAX_TIE_CHAIN)
        zw_die("a chain of zero offsets is %d events deep, which is ROSS's limit", MAX_TIE_CHAIN);
    sig.recv_ts = tw_now(sender) + offset;
    sig.priority = priority + 0.0; /* not -0, whose bits are out of order */
    sig.event_tiebreaker[sig.tie_lineage_length++] = zw_clcg4_next(sender->zw_ties);
    tw_event *event = zw_ross.pe.abort_event;
    size_t ancestors = 0;
    if (cause && sig.recv_ts >= g_tw_ts_end) {
        zw_ross.past_end++;
    } else {
        ancestors = cause == event ? 0 : count_ancestors(cause, &sig);
        bool chained = ancestors || sig.tie_lineage_length > 1;
        event = zw_ross_take(chained ? &zw_ross.chained_pool : &zw_ross.plain_pool);
    }
    address(event, to, sender, sig.recv_ts, sig.priority, sig.tie_lineage_length);
    tw_copy_event_sig(&event->sig, &sig);
    if (ancestors)
        list_ancestors(event, cause, ancestors);
    clear_message(event);
    return event;
}

ZW_INLINE tw_event *new_event(tw_lpid to, tw_stime offset, tw_lp *sender, double priority) {
    tw_stime now = tw_now(sender), time = now + offset;
    tw_event *event = zw_ross.plain_pool.free;
    if (ZW_UNLIKELY(!(time > now && time < g_tw_ts_end && priority > 0 && priority <= 1 && event)))
        return new_any(to, offset, sender, priority);
    zw_ross.plain_pool.free = event->zw_next_free;
    __builtin_prefetch(event->zw_next_free);
    address(event, to, sender, time, priority, 1);
    event->sig.event_tiebreaker[0] = zw_clcg4_next(sender->zw_ties);
    clear_message(event);
    return event;
}

tw_event *tw_event_new(tw_lpid to, tw_stime offset, tw_lp *sender) {
    return new_event(to, offset, sender, 1);
}

tw_event *tw_event_new_user_prio(tw_lpid to, tw_stime offset, tw_lp *sender, tw_stime priority) {
    return new_event(to, offset, sender, priority);
}

static ZW_COLD void turn_down(tw_event *event) {
    if (event->zw_stage != ZW_UNSENT)
        zw_die("tw_event_send was given an event that has been sent or freed");
    if (zw_ross.sends == ZW_SENDS_REFUSED)
        zw_die("Zerowarp does not support sending an event from a GVT hook, a reverse handler or, "
               "in an optimistic run, a commit handler");
    if (zw_ross.sends != ZW_SENDS_DROPPED)
        zw_die("lookahead violation: LP %lu sent to LP %lu with the offset %.15g, but "
               "g_tw_lookahead is %.15g; lower it, or use --synch=3",
               event->src_lp->gid, event->dest_lpid, event->recv_ts - tw_now(event->src_lp),
               zw_ross.least_offset);
    zw_ross_free(event);
}

/* A sequential run of ROSS never runs an event that sorts before its KP's last one. */
static ZW_COLD bool lose_as_ross_does(tw_event *event, const tw_lp *lp) {
    if (zw_ross_mode >= ZW_ROSS_CONSERVATIVE ||
        tw_event_sig_compare_ptr(&event->sig, &lp->kp->last_sig) >= 0)
        return false;
    if (zw_ross.lost++ == 0)
        zw_say("warning: at time %.15g, LP %lu sent LP %lu an event for that same time that sorts "
               "before one that its KP has run. ROSS loses such events in a sequential run, so "
               "this run does too; --synch=3 on several ranks and --synch=5 run them",
               event->recv_ts, event->src_lp->gid, lp->gid);
    zw_ross_free(event);
    return true;
}

static __attribute__((noinline)) void send_any(tw_event *event) {
    if (ZW_UNLIKELY(event == zw_ross.pe.abort_event))
        return;
    const tw_lp *sender = event->src_lp;
    if (ZW_UNLIKELY(event->zw_stage != ZW_UNSENT || zw_ross.sends > ZW_SENDS_LOGGED ||
                    event->recv_ts - tw_now(sender) < zw_ross.least_offset)) {
        turn_down(event);
        return;
    }
    if (ZW_UNLIKELY(!sender->type->map) && zw_ross_ranks > 1)
        zw_die("LP %lu sent an event, but its type has no map function", sender->gid);
    tw_peid rank = zw_ross_ranks > 1 ? sender->type->map(event->dest_lpid) : 0;
    if (rank != g_tw_mynode) {
        zw_ross_post(event, rank);
        return;
    }
    tw_lp *lp = zw_ross_find_lp(event->dest_lpid);
    if (ZW_UNLIKELY(event->zw_ancestor_count) && lose_as_ross_does(event, lp))
        return;
    if (zw_ross.sends == ZW_SENDS_LOGGED)
        zw_ross_log(ZW_SENT_HERE)->event = event;
    zw_ross_push(event, lp);
}

static __attribute__((noinline)) void push_any(tw_event *event, tw_lp *lp) {
    zw_ross_push(event, lp);
}

/* Unless the queue needs more room, it makes no call. */
ZW_INLINE void push_plain(tw_event *event, tw_lp *lp) {
    struct zw_packed *packed =
        zw_queue_try_push(&zw_ross.queue, zw_bits_of(event->recv_ts), sizeof(struct zw_ross_entry));
    if (ZW_UNLIKELY(!packed)) {
        push_any(event, lp);
        return;
    }
    packed->key = zw_ross_key_of(event);
    zw_ross_fill_entry(packed, event, lp);
    event->dest_lp = lp;
    event->zw_stage = ZW_PENDING;
}

/* The commonest send makes no call that it must return from. */
void tw_event_send(tw_event *event) {
    tw_lpid index = event->dest_lpid - g_tw_lp_offset;
    if (ZW_LIKELY(!((unsigned)zw_ross.sends | g_tw_mapping | event->zw_stage) &&
                  index < zw_ross_lps.count && !zw_is_chained(event) &&
                  event != zw_ross.pe.abort_event))
        push_plain(event, (tw_lp *)(zw_ross_lps.first + index * zw_ross_lps.stride));
    else
        send_any(event);
}
