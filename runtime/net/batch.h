/* A batch on the wire is [header][sections of records, one for each LP][items]. Within it a handle
 * is the item's number in the batch, from 1, with its offset, so an item crosses once however many
 * records and links name it. Items are in the order in which records first need them, each with all
 * that it links to. The hosts of a job have the same byte order. */
#ifndef ZW_NET_BATCH_H
#define ZW_NET_BATCH_H

#include "runtime/net/net.h"

struct zw_wire_header {
    struct zw_stamp stamp;
    uint64_t items_at;
    uint32_t items, from;
    uint64_t credit; /* bytes of the receiver's items that `from` has unpacked */
};

struct zw_wire_section {
    uint64_t to, size;
};

/* Followed by the item's bytes and links, as they lie in a heap. */
struct zw_wire_item {
    uint32_t size, links;
    uint64_t references; /* from the batch's records and links */
};

void zw_packing_open(struct zw_net *net);
void zw_packing_close(struct zw_net *net);
void zw_packing_credit(struct zw_net *net, uint32_t from, uint64_t credit);
void zw_packing_send(struct zw_net *net, uint32_t rank, struct zw_stamp stamp, uint64_t credit);

void zw_unpacking_open(struct zw_net *net);
void zw_unpacking_close(struct zw_net *net);

#endif
