#include "relay.h"

#include <stdlib.h>
#include <string.h>

#include "expect.h"

/* A token's times are all the same modulo TOKENS, so only a token's own hops can tie. */
enum { STATIONS = 24, TOKENS = 16, MOST_UNCOMMITTED = 64, MOST_PENDING = 1 << 16, BURST = 8 };

/* A message's inline data. */
struct hop {
    uint64_t id; /* unique in the job */
    uint64_t pattern, leaf_pattern;
    uint32_t number, station;
    uint64_t cancels;
};

struct event {
    zw_time time;
    zw_bptr item;
    struct hop hop;
};

struct done {
    struct event event, sent;
    uint64_t state_before, state_after;
};

struct relay {
    zw_lp *lp;
    const zw_lp_config *config;
    uint32_t lps;
    uint64_t next_id;
    zw_time horizon;
    uint64_t state[STATIONS];
    struct event pending[MOST_PENDING];
    struct done done[MOST_PENDING];
    size_t pending_count, done_count;
    zw_lp_result result;
};

static uint64_t mix(uint64_t a, uint64_t b) {
    uint64_t product = (a ^ b ^ a >> 29) * UINT64_C(0x9e3779b97f4a7c15) + 1;
    return product ^ product >> 32;
}

static size_t size_for(uint64_t pattern) {
    return pattern % 300;
}

static bool is_before(const struct event *a, const struct event *b) {
    return a->time != b->time ? a->time < b->time : a->hop.number < b->hop.number;
}

static struct event *earliest(struct relay *relay) {
    struct event *best = NULL;
    for (struct event *at = relay->pending; at < relay->pending + relay->pending_count; at++)
        if (!best || is_before(at, best))
            best = at;
    return best;
}

static void add_pending(struct relay *relay, struct event event) {
    EXPECT(relay->pending_count < MOST_PENDING);
    relay->pending[relay->pending_count++] = event;
}

static void transmit(struct relay *relay, const struct event *event) {
    zw_message message = {
        .time = event->time, .item = event->item, .data = &event->hop, .size = sizeof event->hop};
    EXPECT(zw_lp_send(relay->lp, event->hop.station % relay->lps, &message, ZW_FOREVER));
}

/* Takes over the reference to `leaf`. */
static zw_bptr wrap(zw_bptr leaf, uint64_t pattern) {
    zw_bptr item = patterned_item(size_for(pattern), 1, pattern);
    zw_bptr_set_link(item, 0, leaf);
    zw_bptr_release(leaf);
    return item;
}

/* The next hop carries the same item, a new one with the same leaf, or two new ones. */
static struct event next_hop(struct relay *relay, const struct event *event, uint64_t draw) {
    zw_time steps = (relay->config->lookahead + TOKENS - 1) / TOKENS + (zw_time)(draw >> 8 & 7);
    struct event next = {.time = event->time + steps * TOKENS, .hop = event->hop};
    next.hop.id = relay->next_id += relay->lps;
    next.hop.number++;
    next.hop.station = (uint32_t)(draw >> 16) % STATIONS;
    if (draw % 4 < 2) {
        next.item = zw_bptr_retain(event->item);
    } else if (draw % 4 == 2) {
        next.item = wrap(zw_bptr_retain(zw_bptr_link(event->item, 0)), next.hop.pattern = draw);
    } else {
        next.hop.pattern = next.hop.leaf_pattern = draw;
        next.item = wrap(patterned_item(size_for(draw), 0, draw), draw);
    }
    return next;
}

static void run(struct relay *relay, struct event *pending) {
    struct event event = *pending;
    *pending = relay->pending[--relay->pending_count];
    struct hop hop = event.hop;
    EXPECT(has_pattern(event.item, size_for(hop.pattern), hop.pattern));
    EXPECT(has_pattern(zw_bptr_link(event.item, 0), size_for(hop.leaf_pattern), hop.leaf_pattern));
    EXPECT(relay->done_count < MOST_PENDING);
    struct done *done = &relay->done[relay->done_count++];
    uint64_t *state = &relay->state[hop.station];
    done->event = event;
    done->state_before = *state;
    done->state_after = *state = mix(mix(*state, (uint64_t)event.time), hop.pattern);
    done->sent = next_hop(relay, &event, *state);
    transmit(relay, &done->sent);
    zw_bptr_release_at(event.item, event.time);
}

static void undo_last(struct relay *relay) {
    struct done *done = &relay->done[--relay->done_count];
    relay->state[done->event.hop.station] = done->state_before;
    done->sent.item = ZW_NULL;
    done->sent.hop.cancels = true;
    transmit(relay, &done->sent);
    zw_bptr_revive(done->event.item);
    add_pending(relay, done->event);
    relay->result.rolled_back_events++;
}

static bool cancel_pending(struct relay *relay, uint64_t id) {
    for (struct event *at = relay->pending; at < relay->pending + relay->pending_count; at++) {
        if (at->hop.id == id) {
            zw_bptr_release(at->item);
            *at = relay->pending[--relay->pending_count];
            return true;
        }
    }
    return false;
}

static void accept_message(struct relay *relay, const zw_message *message) {
    struct event event = {.time = message->time, .item = message->item};
    memcpy(&event.hop, message->data, sizeof event.hop);
    EXPECT(event.time >= relay->horizon);
    if (event.hop.cancels) {
        while (!cancel_pending(relay, event.hop.id)) {
            EXPECT(relay->done_count > 0);
            undo_last(relay);
        }
        return;
    }
    while (relay->config->optimistic && relay->done_count &&
           is_before(&event, &relay->done[relay->done_count - 1].event))
        undo_last(relay);
    add_pending(relay, event);
}

static void commit(struct relay *relay, zw_time before) {
    size_t count = 0;
    for (; count < relay->done_count && relay->done[count].event.time < before; count++)
        relay->result.digest += relay->done[count].state_after;
    relay->result.committed_events += count;
    relay->done_count -= count;
    memmove(relay->done, relay->done + count, relay->done_count * sizeof *relay->done);
}

static zw_time next_time(struct relay *relay) {
    const struct event *next = earliest(relay);
    return next ? next->time : ZW_NEVER;
}

static bool may_run(struct relay *relay) {
    zw_time time = next_time(relay);
    if (time >= zw_lp_end(relay->lp))
        return false;
    if (relay->config->optimistic && relay->done_count < MOST_UNCOMMITTED)
        return true;
    return time < relay->horizon + (relay->config->lookahead == 0);
}

static void launch_tokens(struct relay *relay, uint32_t rank) {
    for (uint32_t token = rank; token < TOKENS; token += relay->lps) {
        uint64_t pattern = mix(relay->config->seed, token);
        zw_bptr item = wrap(patterned_item(size_for(pattern), 0, pattern), pattern);
        struct hop hop = {relay->next_id += relay->lps, pattern, pattern, .station = token};
        add_pending(relay, (struct event){token, item, hop});
    }
}

zw_lp_result relay_run(zw_lp *lp, uint32_t rank, uint32_t lps, const zw_lp_config *config) {
    struct relay *relay = calloc(1, sizeof *relay);
    EXPECT(relay != NULL);
    relay->lp = lp;
    relay->config = config;
    relay->lps = lps;
    relay->next_id = rank;
    relay->horizon = -1;
    launch_tokens(relay, rank);
    zw_time horizon;
    while (
        zw_lp_advance(lp, next_time(relay), may_run(relay) ? ZW_NO_WAIT : ZW_FOREVER, &horizon)) {
        for (zw_message message; zw_lp_receive(lp, &message);)
            accept_message(relay, &message);
        EXPECT(horizon >= relay->horizon && horizon <= zw_lp_end(lp));
        EXPECT(zw_lp_gvt(lp) <= next_time(relay));
        relay->horizon = horizon;
        commit(relay, config->optimistic ? zw_lp_gvt(lp) : ZW_NEVER);
        for (int i = 0; i < BURST && may_run(relay); i++)
            run(relay, earliest(relay));
    }
    EXPECT(next_time(relay) >= zw_lp_end(lp));
    commit(relay, config->optimistic ? zw_lp_end(lp) : ZW_NEVER);
    for (size_t i = 0; i < relay->pending_count; i++)
        zw_bptr_release(relay->pending[i].item);
    zw_lp_result result = relay->result;
    free(relay);
    return result;
}
