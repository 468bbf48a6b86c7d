/* Between hosts: which ranks share one, and the batches that cross.
 *
 * Each LP sends all that it has for a host in one batch, to one LP there, its gateway, which passes
 * the records on through shared memory. The gateway is always the same, so order is kept.
 *
 * A gateway takes every batch from MPI at once, and holds those whose items its heaps have no room
 * for. A sender has at most a window of items on their way to a host or held there, and withholds
 * the rest until the gateway gives it credit. Both count what they keep back in their reports of
 * time. Untimed records pass what is kept back, so that collectives and stops never wait for
 * memory.
 */
#ifndef ZW_NET_NET_H
#define ZW_NET_NET_H

#include "base/table.h"
#include "runtime/net/launch.h"
#include "runtime/net/record.h"
#include "runtime/net/transport.h"

struct zw_net_settings {
    int64_t patience; /* for another host's answer */
    /* For tests, and for trying a cluster run on one machine: */
    uint32_t lps_per_host; /* splits real hosts into hosts of this many ranks; 0 does not */
    int64_t delay;         /* added to every batch's journey */
};

struct zw_host {
    uint32_t leader, gateway; /* ranks; the gateway is this LP's */
    uint32_t lps;
    uint64_t uncredited; /* bytes of items that this LP has sent there */
};

struct zw_packing;
struct zw_unpacking;

struct zw_net {
    const struct zw_transport *transport;
    struct zw_net_settings settings;
    uint32_t rank, ranks;
    uint32_t hosts, machine_lps; /* the latter share this LP's processors and memory */
    uint32_t *host_of, *slot_of; /* by rank */
    uint32_t *rank_of;           /* by slot of this LP's host */
    struct zw_host *host;
    bool networked; /* the hosts are not just one that has been split */
    uint64_t window;
    uint32_t full_windows; /* hosts that have one */

    struct zw_packing *packing;
    struct zw_unpacking *unpacking;
    zw_time least_held; /* of the records that wait for room; ZW_NEVER if none does */
    uint64_t batches_sent, bytes_sent, items_sent;
};

static inline bool zw_net_window_is_full(const struct zw_net *net, uint32_t to) {
    return net->host[net->host_of[to]].uncredited >= net->window;
}

/* ---- net.c ---- */

/* Starts MPI and works out the hosts. */
struct zw_net *zw_net_open(struct zw_launch launch, struct zw_net_settings settings);
void zw_net_close(struct zw_net *net);

/* Blocking collectives, for the start. The first gives every rank the largest of each value. The
 * second gives it the bytes of each rank of its machine, in a block to free. */
void zw_net_agree(const struct zw_net *net, int64_t *values, size_t count);
void *zw_net_gather_nearby(const struct zw_net *net, const void *mine, size_t size);

/* Around any other blocking wait for ranks: ends the job if that lasts too long. */
void zw_net_begin_wait(const struct zw_net *net);
void zw_net_end_wait(void);

/* ---- pack.c ---- */

/* What the sender tells the receiver's cut; see cut.h. */
struct zw_stamp {
    uint64_t due;
    uint64_t forces; /* a cut to make at once, or 0 */
};

/* Whether so much is still on its way out that more should wait. */
bool zw_net_congested(const struct zw_net *net);

/* Adds one LP's records to the batch, up to the first whose item the window has no room for, and
 * returns their size. Once the batch is large, it also stops at a new item for a time past `until`.
 * It overwrites the records' handles, and gives up their references. */
size_t zw_net_add(struct zw_net *net, uint32_t to, unsigned char *records, size_t size,
                  zw_time until);
void zw_net_send(struct zw_net *net, uint32_t rank, struct zw_stamp stamp);

/* ---- unpack.c ---- */

/* Gets records for LP `to`, whose items have been rebuilt in this LP's heaps. */
struct zw_recipient {
    void (*deliver)(void *context, uint32_t to, const unsigned char *records, size_t size);
    void *context;
};

/* Takes one batch, if any has come, and delivers or holds its records. */
bool zw_net_receive(struct zw_net *net, struct zw_recipient recipient, struct zw_stamp *stamp);

/* Delivers the held records that there is room for, the earliest first. Ends the job if there has
 * long been none, while the `bound` on time has stood still. Those up to the `horizon` are what
 * holds it back. */
void zw_net_deliver_held(struct zw_net *net, struct zw_recipient recipient, zw_time bound,
                         zw_time horizon);

/* Whether records have waited for a while, and asking for memory back has not helped. */
bool zw_net_is_starved(const struct zw_net *net);

/* Takes in the credit that has come, and leaves all else for zw_net_receive. */
void zw_net_take_credit(struct zw_net *net);

/* Whether a sender is due credit; and sends it to one such, in a batch of its own. */
bool zw_net_owes_credit(const struct zw_net *net);
void zw_net_give_credit(struct zw_net *net, struct zw_stamp stamp);

#endif
