#include "tahoe.h"

#include <inttypes.h>
#include <stdlib.h>

#define START_SPREAD (100 * ZW_MILLISECOND)
#define FIRST_TIMEOUT ZW_SECOND
#define LEAST_TIMEOUT (200 * ZW_MILLISECOND)
#define MOST_TIMEOUT (60 * ZW_SECOND)

enum { DUPLICATES_FOR_LOSS = 3 };

enum role { IDLE, SENDER, RECEIVER };

/* Windows and sequence numbers count segments. */
struct sender {
    uint32_t oldest;   /* not yet acknowledged */
    uint32_t next;     /* to send; a loss takes it back to `oldest` */
    uint32_t frontier; /* the first that was never sent */
    uint8_t window, threshold;
    uint8_t credit; /* ACKs since the window last grew in congestion avoidance */
    uint8_t duplicates;
    uint32_t timed_until; /* the ACK that ends the round trip being timed, or 0 */
    uint32_t fast_retransmits, timeouts;
    zw_time timed_from, round_trip, deviation, timeout;
    zw_time deadline; /* of the retransmission timeout */
    zw_time alarm;    /* when the timer fires, which is not after the deadline; 0 if unset */
    zw_timer timer;
};

struct receiver {
    uint32_t expected;
    uint64_t early; /* bit i: segment expected + i has come */
};

struct host {
    uint32_t peer;
    uint8_t role;
    bool followed;
    zw_time idle_at;
    uint32_t sent, dropped; /* packets */
    uint32_t received;
    union {
        struct sender sender;
        struct receiver receiver;
    };
};

static struct traffic traffic;

/* Hosts in random order, and each one's place in it. Flow f goes from place 2f to 2f + 1. */
static uint32_t *host_at, *place_of;

static zw_time clamp(zw_time value, zw_time least, zw_time most) {
    return value < least ? least : value > most ? most : value;
}

static void log_window(zw_entity *self, const struct host *host, const char *cause) {
    if (host->followed)
        zw_printf(self, "%.9f %s acked %" PRIu32 " window %d threshold %d\n",
                  (double)zw_now(self) / ZW_SECOND, cause, host->sender.oldest, host->sender.window,
                  host->sender.threshold);
}

static void log_route(zw_entity *self, const struct host *host) {
    for (zw_id at = zw_self(self); at != host_entity(host->peer);) {
        struct hop hop = next_hop(at, host->peer);
        zw_printf(self,
                  "link %" PRIu32 " to %" PRIu32 ": %" PRId64 " b/s, %" PRId64 " ms, %" PRId64
                  " B\n",
                  at, hop.to, hop.link.bits_per_second, hop.link.delay / ZW_MILLISECOND,
                  hop.link.buffer_bytes);
        at = hop.to;
    }
}

static void send_packet(zw_entity *self, struct host *host, uint32_t kind, uint32_t sequence) {
    struct hop hop = next_hop(zw_self(self), host->peer);
    host->sent++;
    if (!transmit(self, &hop, &host->idle_at, kind, &(struct packet){host->peer, sequence}))
        host->dropped++;
}

static void set_alarm(zw_entity *self, struct sender *sender) {
    sender->alarm = sender->deadline;
    zw_timer_set(self, &sender->timer, sender->deadline - zw_now(self), TIMEOUT, NULL, 0);
}

/* Nearly every ACK puts the deadline off. The timer is then left to fire early and be set again,
 * which costs an event for each timeout period instead of one for each ACK. */
static void restart_timeout(zw_entity *self, struct sender *sender) {
    sender->deadline = zw_now(self) + sender->timeout;
    if (!sender->alarm || sender->deadline < sender->alarm)
        set_alarm(self, sender);
}

static void fill_window(zw_entity *self, struct host *host) {
    struct sender *sender = &host->sender;
    while (sender->next - sender->oldest < sender->window && sender->next < traffic.segments) {
        if (sender->next == sender->frontier) { /* Karn: only a first transmission is timed */
            sender->frontier++;
            if (!sender->timed_until) {
                sender->timed_until = sender->frontier;
                sender->timed_from = zw_now(self);
            }
        }
        send_packet(self, host, DATA, sender->next++);
    }
}

/* Jacobson's estimator, with the gains of RFC 6298. */
static void measure_round_trip(struct sender *sender, zw_time sample) {
    if (sender->round_trip) {
        sender->deviation += (llabs(sample - sender->round_trip) - sender->deviation) / 4;
        sender->round_trip += (sample - sender->round_trip) / 8;
    } else {
        sender->round_trip = sample;
        sender->deviation = sample / 2;
    }
    sender->timeout =
        clamp(sender->round_trip + 4 * sender->deviation, LEAST_TIMEOUT, MOST_TIMEOUT);
    sender->timed_until = 0;
}

static void grow_window(struct sender *sender) {
    bool slow_start = sender->window < sender->threshold;
    if (sender->window < traffic.window && (slow_start || ++sender->credit >= sender->window)) {
        sender->window++;
        sender->credit = 0;
    }
}

/* Tahoe answers either sign of loss by starting slowly again from the oldest segment. */
static void recover(zw_entity *self, struct host *host, const char *cause) {
    struct sender *sender = &host->sender;
    sender->threshold = (uint8_t)clamp(sender->window / 2, 2, MAX_WINDOW);
    sender->window = 1;
    sender->credit = 0;
    sender->duplicates = DUPLICATES_FOR_LOSS; /* more of the same say nothing new */
    sender->next = sender->oldest;
    sender->timed_until = 0;
    log_window(self, host, cause);
    restart_timeout(self, sender);
    fill_window(self, host);
}

static void on_ack(zw_entity *self, struct host *host, uint32_t expected) {
    struct sender *sender = &host->sender;
    if (expected <= sender->oldest) {
        if (sender->oldest < sender->frontier && sender->duplicates < DUPLICATES_FOR_LOSS &&
            ++sender->duplicates == DUPLICATES_FOR_LOSS) {
            sender->fast_retransmits++;
            recover(self, host, "fast-retransmit");
        }
        return;
    }
    sender->oldest = expected;
    sender->duplicates = 0;
    if (sender->next < expected)
        sender->next = expected;
    if (sender->timed_until && expected >= sender->timed_until)
        measure_round_trip(sender, zw_now(self) - sender->timed_from);
    grow_window(sender);
    log_window(self, host, "ack");
    if (expected == traffic.segments) {
        zw_timer_cancel(self, &sender->timer);
        return;
    }
    restart_timeout(self, sender);
    fill_window(self, host);
}

static void on_alarm(zw_entity *self, struct host *host) {
    struct sender *sender = &host->sender;
    sender->alarm = 0;
    if (zw_now(self) < sender->deadline) {
        set_alarm(self, sender);
        return;
    }
    sender->timeouts++;
    sender->timeout = clamp(2 * sender->timeout, LEAST_TIMEOUT, MOST_TIMEOUT);
    recover(self, host, "timeout");
}

static void on_data(zw_entity *self, struct host *host, uint32_t sequence) {
    struct receiver *receiver = &host->receiver;
    if (sequence >= receiver->expected)
        receiver->early |= UINT64_C(1) << (sequence - receiver->expected);
    for (; receiver->early & 1; receiver->early >>= 1)
        receiver->expected++;
    send_packet(self, host, ACK, receiver->expected);
}

static void host_event(zw_entity *self, void *state, const zw_event *event) {
    struct host *host = state;
    const struct packet *packet = event->data;
    switch (event->kind) {
    case DATA:
        host->received++;
        on_data(self, host, packet->sequence);
        break;
    case ACK:
        host->received++;
        on_ack(self, host, packet->sequence);
        break;
    case START:
        log_window(self, host, "start");
        restart_timeout(self, &host->sender);
        fill_window(self, host);
        break;
    default:
        on_alarm(self, host);
    }
}

static void host_init(zw_entity *self, void *state) {
    struct host *host = state;
    uint32_t place = place_of[zw_self(self) - host_entity(0)];
    if (place / 2 >= traffic.flows)
        return;
    host->peer = host_at[place ^ 1];
    host->role = place % 2 ? RECEIVER : SENDER;
    if (host->role == RECEIVER)
        return;
    host->sender.window = 1;
    host->sender.threshold = (uint8_t)traffic.window;
    host->sender.timeout = FIRST_TIMEOUT;
    host->followed = place / 2 + 1 == traffic.follow;
    if (host->followed)
        log_route(self, host);
    zw_send(self, ZW_SELF, (zw_time)zw_random_below(self, START_SPREAD), START, NULL, 0);
}

static void host_finish(zw_entity *self, void *state) {
    const struct host *host = state;
    if (host->role == IDLE)
        return;
    zw_tally(self, host->role == SENDER ? "segments" : "acks", host->sent);
    zw_tally(self, "received", host->received);
    zw_tally(self, "dropped", host->dropped);
    if (host->role == RECEIVER) {
        zw_tally(self, "delivered", host->receiver.expected);
        return;
    }
    zw_tally(self, "retransmitted", host->sent - host->sender.frontier);
    zw_tally(self, "fast retransmits", host->sender.fast_retransmits);
    zw_tally(self, "timeouts", host->sender.timeouts);
}

void add_hosts(zw_sim *sim, const struct traffic *wanted) {
    uint32_t hosts = count_at(HOST);
    traffic = *wanted;
    host_at = calloc(2 * (size_t)hosts, sizeof *host_at);
    if (!host_at)
        zw_refuse(sim, "--fanout: no memory for %" PRIu32 " hosts", hosts);
    place_of = host_at + hosts;
    for (uint32_t host = 0; host < hosts; host++) {
        /* The links' draws use keys without the top bit. */
        uint32_t place = (uint32_t)(fixed_draw(UINT64_C(1) << 63 | host) % (host + 1));
        host_at[host] = host_at[place];
        host_at[place] = host;
    }
    for (uint32_t place = 0; place < hosts; place++)
        place_of[host_at[place]] = place;
    zw_add_entities(sim,
                    &(zw_type){.name = "host",
                               .state_size = sizeof(struct host),
                               .init = host_init,
                               .event = host_event,
                               .finish = host_finish},
                    hosts);
}
