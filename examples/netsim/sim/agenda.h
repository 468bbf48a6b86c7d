/* The event queue. Packets leave a link in the order in which they entered it, so each link, and
 * each source, has a first-in first-out lane, and a tournament orders only the lanes' heads.
 *
 * Events come out by (time, lane). Neither depends on how nodes are placed on LPs. */
#ifndef NETSIM_AGENDA_H
#define NETSIM_AGENDA_H

#include "packet.h"
#include "support.h"

/* A packet that reaches the end of a link, or, with NO_PACKET, a source's turn to send. */
struct event {
    sim_time time;
    packet packet;
    uint32_t lane; /* the link's number, or for a source the number of links plus the flow's */
    uint32_t flow;
    uint32_t hops; /* links that the packet has entered */
};

struct agenda {
    struct lane *lanes;
    /* time << 64 | lane. The leaves are the lanes' heads, and each other node is its lesser child.
     */
    unsigned __int128 *tree;
    uint32_t lane_count;
};

void agenda_init(struct agenda *agenda, uint32_t lanes);

/* Also frees the packets that are left. */
void agenda_free(struct agenda *agenda);

/* Makes the place that agenda_add fills in. The split lets an event go from registers straight to
 * its lane. */
struct event *agenda_append(struct agenda *agenda, uint32_t number, sim_time time);

/* The event must be no earlier than the last one in its lane. */
static inline void agenda_add(struct agenda *agenda, struct event event) {
    *agenda_append(agenda, event.lane, event.time) = event;
}

/* Takes out the earliest event; there must be one. It is valid until its lane is next added to. */
struct event *agenda_take(struct agenda *agenda);

/* The earliest event's time, or NEVER. */
static inline sim_time agenda_next(const struct agenda *agenda) {
    return (sim_time)(agenda->tree[1] >> 64);
}

#endif
