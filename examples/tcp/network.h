/* The four-level network. Core routers form a clique; each has `fanout` regional routers, each of
 * those has `fanout` edge routers, and each of those has `fanout` hosts. Entities are numbered
 * level by level, so that routes and links are calculated, not stored. */
#ifndef TCP_NETWORK_H
#define TCP_NETWORK_H

#include <zerowarp/model.h>

enum level { CORE, REGION, EDGE, HOST, LEVELS };

#define LEAST_DELAY (5 * ZW_MILLISECOND)

enum { SEGMENT_BYTES = 1000, HEADER_BYTES = 40 };

/* Event kinds. */
enum { DATA, ACK, START, TIMEOUT };

struct packet {
    uint32_t host;     /* the destination, counting hosts from 0 */
    uint32_t sequence; /* in segments; an ACK names the next one that is expected */
};

struct link {
    int64_t bits_per_second;
    zw_time delay;
    int64_t buffer_bytes;
};

/* One step of a route. */
struct hop {
    zw_id to;
    uint32_t port; /* below ports_at(the sender's level) */
    struct link link;
};

void network_build(uint32_t fanout, uint64_t seed);

uint32_t count_at(enum level level);
uint32_t ports_at(enum level level);
zw_id host_entity(uint32_t host);

/* The regional router that an entity is under; for a core router, its first. */
uint32_t region_of(zw_id entity);

struct hop next_hop(zw_id from, uint32_t host);

/* A number fixed by the seed and `key`, for what is drawn outside handlers. */
uint64_t fixed_draw(uint64_t key);

/* Puts a packet in a port's drop-tail queue, and returns false if it does not fit. The time at
 * which the port falls idle is all the state that such a queue needs, so a hop is one event. */
bool transmit(zw_entity *self, const struct hop *hop, zw_time *idle_at, uint32_t kind,
              const struct packet *packet);

#endif
