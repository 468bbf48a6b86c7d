/* Between hosts: which ranks share one, and the batches that cross.
 *
 * Each LP sends all that it has for a host in one batch, to one LP there, its gateway, which passes
 * the records on through shared memory. The gateway is always the same, so order is kept.
 */
#ifndef ZW_NET_NET_H
#define ZW_NET_NET_H

#include "base/table.h"
#include "runtime/net/record.h"
#include "runtime/net/transport.h"

/* For tests, and for trying a cluster run on one machine. */
struct zw_net_settings {
    uint32_t lps_per_host; /* splits real hosts into hosts of this many ranks; 0 does not */
    int64_t delay;         /* added to every batch's journey */
};

struct zw_host {
    uint32_t leader, gateway; /* ranks; the gateway is this LP's */
    uint32_t lps;
};

struct zw_arrival {
    unsigned char *block;
    int64_t usable_at;
};

struct zw_net {
    const struct zw_transport *transport;
    struct zw_net_settings settings;
    uint32_t rank, ranks;
    uint32_t hosts, machine_lps; /* the latter share this LP's processors */
    uint32_t *host_of, *slot_of; /* by rank */
    struct zw_host *host;
    bool networked; /* the hosts are not just one that has been split */

    struct zw_bytes batch; /* being built */
    ZW_VECTOR(zw_bptr) items;
    struct zw_table numbers; /* from a handle to its place in `items`, plus one */
    ZW_VECTOR(struct zw_arrival) arrivals;
    uint64_t batches_sent, bytes_sent, items_sent;
};

/* Starts MPI and works out the hosts. */
struct zw_net *zw_net_open(struct zw_net_settings settings);
void zw_net_close(struct zw_net *net);

/* What the sender tells the receiver's cut; see cut.h. */
struct zw_stamp {
    uint64_t due;
    uint64_t forces; /* a cut to make at once, or 0 */
};

/* Whether so much is still on its way out that more should wait. */
bool zw_net_congested(const struct zw_net *net);

/* Adds one LP's records to the batch. Their references to items are given up when it is sent. */
void zw_net_add(struct zw_net *net, uint32_t to, const unsigned char *records, size_t size);
void zw_net_send(struct zw_net *net, uint32_t rank, struct zw_stamp stamp);

typedef void zw_net_deliver(void *context, uint32_t to, const unsigned char *records, size_t size);

/* Takes one batch, if any has come: rebuilds its items in this LP's heaps, and delivers its records
 * with the new handles. */
bool zw_net_receive(struct zw_net *net, zw_net_deliver *deliver, void *context,
                    struct zw_stamp *stamp);

#endif
