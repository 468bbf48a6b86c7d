/* A packet is a stack of protocol data units (PDUs). Each is an item whose one link is the PDU that
 * it wraps, so the handle of the outermost names the whole packet, in every LP.
 *
 * This is all that sim/ knows of how packets are stored. */
#ifndef NETSIM_PACKET_H
#define NETSIM_PACKET_H

#include <zerowarp/bptr.h>

typedef zw_bptr packet;

#define NO_PACKET ZW_NULL

/* The innermost PDU. */
static inline packet packet_create(size_t size) {
    return zw_bptr_create(size, 0);
}

/* Wraps `inner`, which now belongs to the result, in a header of `size` bytes. */
static inline packet packet_push(packet inner, size_t size) {
    return zw_bptr_wrap(inner, size);
}

/* What lies under the outermost header, or NO_PACKET. It lasts as long as `outer`. */
static inline packet packet_pop(packet outer) {
    return zw_bptr_link(outer, 0);
}

/* The bytes of the outermost PDU, and their number. */
static inline void *packet_top(packet pdu) {
    return zw_bptr_data(pdu);
}

static inline size_t packet_top_size(packet pdu) {
    return zw_bptr_size(pdu);
}

static inline void packet_free(packet whole) {
    zw_bptr_release(whole);
}

#endif
