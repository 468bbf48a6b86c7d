#include "simulator.h"

#include <math.h>
#include <stdlib.h>

#include "protocols.h"

#define MEAN_BURST 100.0 /* packets */
#define LATEST_START (SECOND / 2)

struct source {
    uint64_t bursts, packets_left;
};

static void wake_source(struct simulator *sim, uint32_t flow, sim_time time) {
    uint32_t lane = sim->network->link_count + flow;
    agenda_add(&sim->agenda, (struct event){.time = time, .lane = lane, .flow = flow});
}

void simulator_init(struct simulator *sim, const struct network *network, uint32_t lp,
                    struct hooks hooks) {
    *sim = (struct simulator){.network = network,
                              .lp = lp,
                              .hooks = hooks,
                              .interval =
                                  transmission_time(&network->settings, network->settings.rate),
                              .sources = allocate(network->flow_count, sizeof *sim->sources),
                              .tallies = allocate(network->flow_count, sizeof *sim->tallies),
                              .idle_at = allocate(network->link_count, sizeof *sim->idle_at),
                              .histories = allocate(network->node_count, sizeof *sim->histories)};
    agenda_init(&sim->agenda, network->link_count + network->flow_count);
    for (uint32_t flow = 0; flow < network->flow_count; flow++) {
        sim->tallies[flow].least_delay = NEVER;
        double start = random_uniform(network->settings.seed, STREAM_START, flow, 0);
        if (network->nodes[network->flows[flow].source].lp == lp)
            wake_source(sim, flow, (sim_time)(start * (double)LATEST_START));
    }
}

static void remember(struct simulator *sim, uint32_t node, uint64_t fact) {
    uint64_t mixed = (sim->histories[node] ^ fact) * UINT64_C(0x9e3779b97f4a7c15) + node;
    sim->histories[node] = mixed ^ mixed >> 29;
}

static void drop(struct simulator *sim, const struct event *event) {
    sim->tallies[event->flow].dropped++;
    packet_free(event->packet);
}

/* Puts a packet on the next link of its route. A queue is first in, first out, so the time at which
 * it will be empty gives both its length and the packet's arrival, with no event for departures. */
static void forward(struct simulator *sim, const struct event *event) {
    const struct network *network = sim->network;
    uint32_t number = network->flows[event->flow].route[event->hops];
    const struct link *link = &network->links[number];
    sim_time start = sim->idle_at[number] > event->time ? sim->idle_at[number] : event->time;
    bool full = start - event->time > (sim_time)network->settings.queue * link->transmission;
    if (full) {
        drop(sim, event);
        return;
    }
    sim->idle_at[number] = start + link->transmission;
    struct event next = {start + link_latency(link), event->packet, number, event->flow,
                         event->hops + 1};
    uint32_t lp = network->nodes[link->to].lp;
    if (lp == sim->lp) {
        agenda_add(&sim->agenda, next);
    } else {
        sim->tallies[event->flow].in_flight++;
        sim->hooks.export_event(sim->hooks.context, lp, &next);
    }
}

/* The time until a source's next packet. Bursts are geometric, and pauses exponential. */
static sim_time next_gap(struct simulator *sim, uint32_t flow) {
    const struct settings *settings = &sim->network->settings;
    struct source *source = &sim->sources[flow];
    if (source->packets_left == 0) {
        double draw = random_uniform(settings->seed, STREAM_BURST, flow, ++source->bursts);
        source->packets_left = 1 + (uint64_t)(log(draw) / log(1 - 1 / MEAN_BURST));
    }
    if (--source->packets_left > 0)
        return sim->interval;
    double mean = MEAN_BURST * (double)sim->interval * (1 - settings->load) / settings->load;
    double draw = random_uniform(settings->seed, STREAM_PAUSE, flow, source->bursts);
    return sim->interval + (sim_time)(-mean * log(draw));
}

static void emit(struct simulator *sim, uint32_t number, sim_time now) {
    const struct flow *flow = &sim->network->flows[number];
    uint32_t sequence = (uint32_t)sim->tallies[number].sent++;
    remember(sim, flow->source, (uint64_t)now);
    wake_source(sim, number, now + next_gap(sim, number));
    packet whole =
        datagram_create(flow, (struct stamp){now, number, sequence}, sim->network->settings.size);
    forward(sim, &(struct event){.time = now, .packet = whole, .flow = number});
}

static void deliver(struct simulator *sim, uint32_t node, const struct event *event) {
    struct stamp stamp;
    if (!datagram_open(event->packet, node, &stamp)) {
        drop(sim, event);
        return;
    }
    struct tally *tally = &sim->tallies[stamp.flow];
    sim_time delay = event->time - stamp.sent_at;
    tally->delivered++;
    tally->total_delay += (double)delay;
    tally->least_delay = delay < tally->least_delay ? delay : tally->least_delay;
    tally->most_delay = delay > tally->most_delay ? delay : tally->most_delay;
    remember(sim, node, stamp.sequence);
    if (sim->hooks.delivered)
        sim->hooks.delivered(sim->hooks.context, event);
    packet_free(event->packet);
}

static void arrive(struct simulator *sim, struct event *event) {
    uint32_t node = sim->network->links[event->lane].to;
    remember(sim, node, (uint64_t)event->time ^ (uint64_t)event->flow << 40);
    if (node == sim->network->flows[event->flow].destination)
        deliver(sim, node, event);
    else if (datagram_route(&event->packet))
        forward(sim, event);
    else
        drop(sim, event);
}

void simulator_run(struct simulator *sim, sim_time horizon) {
    for (; simulator_next(sim) < horizon; sim->events++) {
        struct event *event = agenda_take(&sim->agenda);
        if (event->packet == NO_PACKET)
            emit(sim, event->flow, event->time);
        else
            arrive(sim, event);
    }
}

void simulator_stop(struct simulator *sim) {
    while (simulator_next(sim) != NEVER) {
        const struct event *event = agenda_take(&sim->agenda);
        sim->tallies[event->flow].in_flight += event->packet != NO_PACKET;
        packet_free(event->packet);
    }
    for (uint32_t node = 0; node < sim->network->node_count; node++)
        sim->digest += sim->histories[node];
}

void simulator_free(struct simulator *sim) {
    agenda_free(&sim->agenda);
    free(sim->sources);
    free(sim->tallies);
    free(sim->idle_at);
    free(sim->histories);
}
