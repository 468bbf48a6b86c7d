#include "runtime/adapters/ross/wire.h"

#include <stdlib.h>

#include "runtime/adapters/ross/clock.h"
#include "runtime/adapters/ross/history.h"
#include "runtime/lp/driver.h"

enum kind { EVENT, CANCELLATION, PIECE, LAST_PIECE };

struct head {
    zw_time ticks;
    uint32_t from;
    uint8_t kind, ancestors;
    uint16_t count; /* of an event's draws, or of a piece's bytes */
};

/* Then come the message, the other draws, and the ancestors. */
struct wire_event {
    struct head head;
    tw_stime time; /* where the ticks are its time: when it was sent */
    tw_lpid to;
    double priority, draw;
};

struct wire_cancellation {
    struct head head;
    uint64_t ticket;
};

/* An event that no record holds goes in pieces. */
enum { PIECE_BYTES = ZW_MAX_RECORD_BODY - sizeof(struct head) };

struct arrival {
    tw_event *event;
    tw_stime sent_at;
};

struct peer {
    uint64_t next_ticket, first_ticket; /* to it; and from it, of the first arrival */
    ZW_VECTOR(struct arrival) arrivals;
    struct zw_bytes pieces;
};

struct held {
    tw_event *event;
    uint32_t rank;
};

struct zw_ross_traffic zw_ross_traffic;

static struct {
    bool optimistic, connected;
    size_t message_size; /* a multiple of 8 */
    struct peer *peers;
    ZW_VECTOR(struct held) held;
    struct zw_bytes whole;
} zw_wire;

void zw_ross_wire_open(bool optimistic) {
    zw_wire.optimistic = optimistic;
    zw_wire.message_size = ZW_MAX(zw_round_up(g_tw_msg_sz, 8), 8);
    zw_wire.peers = zw_calloc(zw_ross_ranks, sizeof *zw_wire.peers);
}

ZW_INLINE void copy_message(void *to, const void *from) {
    if (zw_wire.message_size == 8)
        memcpy(to, from, 8);
    else
        memcpy(to, from, zw_wire.message_size);
}

ZW_INLINE void pack(struct wire_event *wire, tw_event *event, zw_time ticks, tw_stime now) {
    *wire = (struct wire_event){
        {ticks, (uint32_t)g_tw_mynode, EVENT, event->zw_ancestor_count, event->zw_length},
        zw_wire.optimistic ? now : event->recv_ts,
        event->dest_lpid,
        event->zw_priority,
        event->sig.event_tiebreaker[0]};
    copy_message(wire + 1, tw_event_data(event));
}

static __attribute__((noinline)) void post_any(tw_event *event, uint32_t rank, zw_time ticks,
                                               tw_stime now) {
    struct zw_bytes *whole = &zw_wire.whole;
    whole->count = 0;
    pack(zw_bytes_extend(whole, sizeof(struct wire_event) + zw_wire.message_size), event, ticks,
         now);
    zw_bytes_append(whole, event->sig.event_tiebreaker + 1,
                    (event->zw_length - 1U) * sizeof(double));
    if (event->zw_ancestor_count)
        zw_bytes_append(whole, event->zw_ancestors, event->zw_ancestor_count * sizeof event->sig);
    if (whole->count <= ZW_MAX_RECORD_BODY) {
        memcpy(zw_driver_post(rank, ticks, whole->count, false), whole->at, whole->count);
        return;
    }
    for (size_t at = 0; at < whole->count; at += PIECE_BYTES) {
        size_t size = ZW_MIN(whole->count - at, PIECE_BYTES);
        struct head *head = zw_driver_post(rank, ticks, sizeof *head + size, false);
        *head = (struct head){ticks, (uint32_t)g_tw_mynode,
                              at + size < whole->count ? PIECE : LAST_PIECE, 0, (uint16_t)size};
        memcpy(head + 1, whole->at + at, size);
    }
}

void zw_ross_post(tw_event *event, tw_peid rank) {
    if (ZW_UNLIKELY(rank >= zw_ross_ranks))
        zw_die("the model's map function puts LP %lu on rank %lu, but there are %u ranks",
               event->dest_lpid, rank, zw_ross_ranks);
    if (ZW_UNLIKELY(!zw_wire.connected)) {
        event->zw_stage = ZW_PENDING;
        ZW_APPEND(zw_wire.held, (struct held){event, (uint32_t)rank});
        return;
    }
    zw_time ticks = zw_ross_ticks_of(zw_bits_of(event->recv_ts));
    uint64_t ticket = zw_wire.peers[rank].next_ticket++;
    tw_stime now = 0;
    if (zw_ross.sends == ZW_SENDS_LOGGED) {
        *zw_ross_log(ZW_SENT_AWAY) =
            (struct zw_ross_effect){ZW_SENT_AWAY, (uint32_t)rank, .ticket = ticket};
        now = zw_ross.pe.cur_event->recv_ts;
    }
    size_t size = sizeof(struct wire_event) + zw_wire.message_size;
    if (ZW_UNLIKELY(zw_is_chained(event) || size > ZW_MAX_RECORD_BODY))
        post_any(event, (uint32_t)rank, ticks, now);
    else
        pack(zw_driver_post((uint32_t)rank, ticks, size, false), event, ticks, now);
    zw_ross_traffic.sent++;
    zw_ross_traffic.balance++;
    zw_ross_free(event);
}

void zw_ross_wire_connect(void) {
    zw_wire.connected = true;
    for (const struct held *held = zw_wire.held.at; zw_wire.held.count > 0; held++) {
        if (held->event->recv_ts < zw_ross.least_offset)
            zw_die("lookahead violation: an LP's init sent to LP %lu with the offset %.15g, but "
                   "g_tw_lookahead is now %.15g",
                   held->event->dest_lpid, held->event->recv_ts, zw_ross.least_offset);
        zw_ross_post(held->event, held->rank);
        zw_wire.held.count--;
    }
    free(zw_wire.held.at);
}

void zw_ross_post_cancellation(uint32_t rank, uint64_t ticket, tw_stime sent_at) {
    zw_time ticks = zw_bits_of(sent_at);
    struct wire_cancellation *wire = zw_driver_post_notice(rank, ticks, sizeof *wire);
    *wire =
        (struct wire_cancellation){{ticks, (uint32_t)g_tw_mynode, .kind = CANCELLATION}, ticket};
    zw_ross_traffic.cancelled++;
    zw_ross_traffic.balance++;
}

static void keep_ticket(struct peer *peer, struct arrival arrival) {
    if (ZW_UNLIKELY(peer->arrivals.count == peer->arrivals.room) && peer->arrivals.count) {
        size_t old = 0;
        while (old < peer->arrivals.count &&
               zw_bits_of(peer->arrivals.at[old].sent_at) < zw_status.bound)
            old++;
        peer->first_ticket += old;
        peer->arrivals.count -= old;
        memmove(peer->arrivals.at, peer->arrivals.at + old, peer->arrivals.count * sizeof arrival);
        ZW_RESERVE(peer->arrivals, 2 * peer->arrivals.count + 256);
    }
    ZW_APPEND(peer->arrivals, arrival);
}

static void unpack_chain(tw_event *event, const char *rest) {
    size_t size = (event->zw_length - 1U) * sizeof(double);
    memcpy(event->sig.event_tiebreaker + 1, rest, size);
    if (event->zw_ancestor_count) {
        event->zw_ancestors = zw_calloc(event->zw_ancestor_count, sizeof event->sig);
        memcpy(event->zw_ancestors, rest + size, event->zw_ancestor_count * sizeof event->sig);
    }
}

static void unpack(const struct wire_event *wire) {
    bool chained = wire->head.count > 1 || wire->head.ancestors;
    tw_event *event = zw_ross_take(chained ? &zw_ross.chained_pool : &zw_ross.plain_pool);
    event->src_lp = NULL;
    event->dest_lpid = wire->to;
    event->recv_ts = zw_wire.optimistic ? zw_real_of(wire->head.ticks) : wire->time;
    event->zw_priority = wire->priority;
    event->zw_length = wire->head.count;
    event->zw_ancestor_count = wire->head.ancestors;
    event->cv = (tw_bf){0};
    event->sig.event_tiebreaker[0] = wire->draw;
    copy_message(tw_event_data(event), wire + 1);
    if (ZW_UNLIKELY(chained))
        unpack_chain(event, (const char *)(wire + 1) + zw_wire.message_size);
    if (zw_wire.optimistic)
        keep_ticket(&zw_wire.peers[wire->head.from], (struct arrival){event, wire->time});
    zw_ross_push(event, zw_ross_find_lp(wire->to));
    zw_ross_traffic.balance--;
}

void zw_ross_absorb(void) {
    for (const struct head *head; (head = zw_driver_take());) {
        struct peer *peer = &zw_wire.peers[head->from];
        if (ZW_LIKELY(head->kind == EVENT)) {
            unpack((const struct wire_event *)head);
        } else if (head->kind == CANCELLATION) {
            uint64_t ticket = ((const struct wire_cancellation *)head)->ticket;
            zw_ross_cancel(peer->arrivals.at[ticket - peer->first_ticket].event);
            zw_ross_traffic.balance--;
        } else {
            zw_bytes_append(&peer->pieces, head + 1, head->count);
            if (head->kind == LAST_PIECE) {
                unpack((const struct wire_event *)peer->pieces.at);
                peer->pieces.count = 0;
            }
        }
    }
}
