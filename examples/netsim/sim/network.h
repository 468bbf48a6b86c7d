/* What is simulated: nodes, links, flows and their routes. Every LP builds the same network, and
 * it does not change during the run. */
#ifndef NETSIM_NETWORK_H
#define NETSIM_NETWORK_H

#include "support.h"

enum { MOST_STARS = 512 };
enum { LEAST_DATA = 64, MOST_DATA = 65535 - HEADER_BYTES }; /* bytes in a packet */

/* Speeds, in Mb/s. */
#define LEAST_SPEED 0.001
#define MOST_SPEED 1e7

#define MOST_DELAY 1e12    /* ns */
#define FIBRE_DELAY 5000.0 /* ns in a km */

/* Far enough below NEVER that no sum of times overflows. */
#define LATEST_END (NEVER / 4)

struct settings {
    uint64_t stars;       /* 0 is the default, or the topology */
    const char *topology; /* a file, or NULL */
    double rate;          /* of a source while it is on, in Mb/s */
    double load;          /* the fraction of the time that it is on */
    double speed;         /* of links that state none, in Mb/s; 0 is the default */
    sim_time delay;       /* between hubs, and of links that state none and have no length */
    uint64_t queue;       /* packets that may wait for a link */
    uint64_t size;        /* of a packet's data */
    uint64_t seed;
    /* Of the bare numbers in a topology; each is NULL unless a flag gives it. */
    const char *delay_unit, *length_unit, *speed_unit, *xy_unit;
};

struct node {
    char *label; /* UTF-8 */
    uint32_t lp;
};

/* One direction of a cable. Links 2n and 2n + 1 are each other's reverse. */
struct link {
    uint32_t from, to;
    sim_time transmission; /* of one packet */
    sim_time delay;
};

/* An on/off UDP source and its sink. */
struct flow {
    uint32_t source, destination;
    uint32_t hops;
    uint32_t *route; /* the link for each hop */
};

struct network {
    struct settings settings;
    struct node *nodes;
    struct link *links;
    struct flow *flows;
    uint32_t node_count, link_count, flow_count;
    sim_time lookahead; /* the least time that a packet takes from one LP to another */
};

struct settings default_settings(void);

/* Builds the stars or reads the topology, and places the nodes on `lps` LPs. */
void network_build(struct network *network, const struct settings *settings, uint32_t lps);
void network_free(struct network *network);

/* The time that one packet takes to leave at `speed` Mb/s; at least 1. */
sim_time transmission_time(const struct settings *settings, double speed);

static inline sim_time link_latency(const struct link *link) {
    return link->transmission + link->delay;
}

/* ---- For the builders: stars.c, topology.c and placement.c ---- */

/* Makes the nodes, and room for the cables and for one flow from each node. */
void network_reserve(struct network *network, uint32_t nodes, uint32_t cables);

/* Returns the link from `one` to `other`. */
uint32_t network_add_cable(struct network *network, uint32_t one, uint32_t other, double speed,
                           sim_time delay);
void network_add_flow(struct network *network, const uint32_t *route, uint32_t hops);

void build_stars(struct network *network, uint32_t lps);
void read_topology(struct network *network, uint32_t lps);
void place_nodes(struct network *network, uint32_t lps);

#endif
