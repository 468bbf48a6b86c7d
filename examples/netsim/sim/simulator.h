/* One LP's part of the simulation: its sources, routers and sinks. It knows nothing of how packets
 * reach other LPs, or of how far it is safe to run; the program around it supplies both. */
#ifndef NETSIM_SIMULATOR_H
#define NETSIM_SIMULATOR_H

#include "agenda.h"
#include "network.h"

/* What one LP saw of one flow. */
struct tally {
    uint64_t sent, delivered, dropped;
    int64_t in_flight; /* sent to other LPs, less received from them; then also those left here */
    sim_time least_delay, most_delay;
    double total_delay; /* only the sink's LP adds to it, so its rounding never varies */
};

struct hooks {
    void *context;
    /* Takes the packet, and has LP `to` pass the event to simulator_import. */
    void (*export_event)(void *context, uint32_t to, const struct event *event);
    /* Is shown each packet that reaches its sink. May be NULL. */
    void (*delivered)(void *context, const struct event *event);
};

struct simulator {
    const struct network *network;
    uint32_t lp;
    struct hooks hooks;
    struct agenda agenda;
    sim_time interval;      /* between the packets of a burst */
    struct source *sources; /* by flow */
    struct tally *tallies;  /* by flow */
    sim_time *idle_at;      /* by link: when its queue will be empty */
    uint64_t *histories;    /* by node: a hash of its events, in order */
    uint64_t events, digest;
};

void simulator_init(struct simulator *sim, const struct network *network, uint32_t lp,
                    struct hooks hooks);

/* The time of the earliest pending event, or NEVER. */
static inline sim_time simulator_next(const struct simulator *sim) {
    return agenda_next(&sim->agenda);
}

/* Events from one LP must be imported in the order in which they were exported. */
static inline void simulator_import(struct simulator *sim, struct event event) {
    sim->tallies[event.flow].in_flight--;
    agenda_add(&sim->agenda, event);
}

/* Runs the events before `horizon`. */
void simulator_run(struct simulator *sim, sim_time horizon);

/* Counts and frees the packets still on their way, and completes the tallies and the digest. */
void simulator_stop(struct simulator *sim);
void simulator_free(struct simulator *sim);

#endif
