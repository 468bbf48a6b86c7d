/* The hosts: each is one end of a TCP Tahoe flow, or idle. */
#ifndef TCP_TAHOE_H
#define TCP_TAHOE_H

#include "network.h"

enum { MAX_WINDOW = 64 }; /* a receiver keeps a bit for each segment in its window */

/* The sequence numbers last for more than 270 days on the fastest access link. */
#define MAX_SEGMENTS UINT32_MAX

struct traffic {
    uint64_t flows;    /* at most half the hosts */
    uint64_t segments; /* in each flow */
    uint64_t window;   /* the receivers' */
    uint64_t follow;   /* the flow to log, counting from 1; 0 for none */
};

/* Pairs hosts at random and adds them, after the routers. */
void add_hosts(zw_sim *sim, const struct traffic *wanted);

#endif
