/* TCP Tahoe between random pairs of hosts, on the four-level network of Bauer et al.,
 * "Seven-O'Clock". This file has the routers, the options and the report. */
#include <inttypes.h>
#include <stdio.h>

#include "tahoe.h"

static uint64_t fanout = 4;
static struct traffic traffic = {.segments = MAX_SEGMENTS, .window = 32};

struct router {
    uint64_t dropped;
    zw_time idle_at[]; /* for each port */
};

/* A packet changes one word of a large state, so undoing it is cheaper than saving the state. */
struct undo {
    zw_time idle_at;
    uint32_t port;
    bool dropped;
};

static void forward(zw_entity *self, void *state, const zw_event *event) {
    struct router *router = state;
    const struct packet *packet = event->data;
    struct hop hop = next_hop(zw_self(self), packet->host);
    struct undo *undo = zw_notes(self);
    undo->port = hop.port;
    undo->idle_at = router->idle_at[hop.port];
    undo->dropped = !transmit(self, &hop, &router->idle_at[hop.port], event->kind, packet);
    if (undo->dropped)
        router->dropped++;
}

static void unforward(zw_entity *self, void *state, const zw_event *event) {
    (void)event;
    struct router *router = state;
    const struct undo *undo = zw_notes(self);
    router->idle_at[undo->port] = undo->idle_at;
    router->dropped -= undo->dropped;
}

static void router_finish(zw_entity *self, void *state) {
    const struct router *router = state;
    zw_tally(self, "dropped", (double)router->dropped);
}

static void setup(zw_sim *sim) {
    network_build((uint32_t)fanout, zw_seed(sim));
    uint64_t pairs = count_at(HOST) / 2;
    if (traffic.flows > pairs)
        zw_refuse(sim, "--flows: a fanout of %" PRIu64 " has hosts for %" PRIu64, fanout, pairs);
    if (!traffic.flows)
        traffic.flows = pairs;
    if (traffic.follow > traffic.flows)
        zw_refuse(sim, "--follow: the last flow is %" PRIu64, traffic.flows);

    static const char *const names[] = {"core router", "regional router", "edge router"};
    for (enum level level = CORE; level < HOST; level++) {
        zw_type type = {.name = names[level],
                        .state_size = sizeof(struct router) + ports_at(level) * sizeof(zw_time),
                        .event = forward,
                        .reverse = unforward,
                        .finish = router_finish};
        zw_add_entities(sim, &type, count_at(level));
    }
    add_hosts(sim, &traffic);
    zw_set_lookahead(sim, LEAST_DELAY);
    zw_set_groups(sim, count_at(REGION), region_of);
}

static double sum(const zw_sim *sim, const char *name) {
    return zw_tally_total(sim, name).sum;
}

static void report(zw_sim *sim) {
    double sent = sum(sim, "segments") + sum(sim, "acks");
    zw_total delivered = zw_tally_total(sim, "delivered");
    double seconds = (double)zw_end_time(sim) / ZW_SECOND;
    double to_rate = seconds > 0 ? SEGMENT_BYTES * 8 / seconds / 1000 : 0;
    printf("network: %" PRIu32 " hosts, %" PRIu32 " routers, %" PRIu64 " flows\n", count_at(HOST),
           host_entity(0), traffic.flows);
    printf("packets: %.0f sent, %.0f received, %.0f dropped, %.0f in flight\n", sent,
           sum(sim, "received"), sum(sim, "dropped"),
           sent - sum(sim, "received") - sum(sim, "dropped"));
    printf("segments: %.0f delivered, %.0f retransmitted\n", delivered.sum,
           sum(sim, "retransmitted"));
    printf("recoveries: %.0f fast, %.0f timeouts\n", sum(sim, "fast retransmits"),
           sum(sim, "timeouts"));
    printf("goodput in kb/s: %.1f least, %.1f mean, %.1f most\n", delivered.min * to_rate,
           delivered.sum / (double)delivered.count * to_rate, delivered.max * to_rate);
}

int main(int argc, char **argv) {
    static const zw_option options[] = {
        {"fanout", ZW_OPTION_COUNT, &fanout, .min = 2, .max = 64,
         .help = "nodes under each router; there are N^4 hosts"},
        {"flows", ZW_OPTION_COUNT, &traffic.flows, .min = 1,
         .help = "flows, if fewer than one for each pair of hosts"},
        {"segments", ZW_OPTION_COUNT, &traffic.segments, .min = 1, .max = MAX_SEGMENTS,
         .help = "1000-byte segments that each flow transfers"},
        {"window", ZW_OPTION_COUNT, &traffic.window, .min = 1, .max = MAX_WINDOW,
         .help = "the receivers' window, in segments"},
        {"follow", ZW_OPTION_COUNT, &traffic.follow, .min = 1,
         .help = "print the route and window of this flow, counting from 1"},
        {0}};
    return zw_main(argc, argv,
                   &(zw_model){.about = "TCP Tahoe flows on a four-level network.",
                               .options = options,
                               .end = 2 * ZW_SECOND,
                               .setup = setup,
                               .report = report});
}
