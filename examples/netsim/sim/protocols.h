/* IPv4, UDP and the application's data, in a packet as they are on the wire. */
#ifndef NETSIM_PROTOCOLS_H
#define NETSIM_PROTOCOLS_H

#include "network.h"
#include "packet.h"

enum { FIRST_TTL = 255 };

/* The start of a datagram's data. The rest repeats the low byte of the sequence number. */
struct stamp {
    sim_time sent_at;
    uint32_t flow, sequence;
};

/* Node 0 is 10.0.0.1. In host byte order. */
static inline uint32_t address_of(uint32_t node) {
    return (10U << 24) + node + 1;
}

/* Down the stack: data, then UDP, then IPv4. */
packet datagram_create(const struct flow *flow, struct stamp stamp, size_t size);

/* At a router: counts the time to live down, and mends the checksum. False if it has run out. */
bool datagram_route(packet *whole);

/* Up the stack at `node`. Returns false unless the packet is for that node's sink. */
bool datagram_open(packet whole, uint32_t node, struct stamp *stamp);

#endif
