/* A packet is one item, with room in front of its data for the headers. So they share a cache line,
 * and the one handle names the whole packet in every LP.
 *
 * This is all that sim/ knows of how packets are stored. */
#ifndef NETSIM_PACKET_H
#define NETSIM_PACKET_H

#include <zerowarp/bptr.h>

#include "sim/support.h"

typedef zw_bptr packet;

#define NO_PACKET ZW_NULL

/* Makes `size` bytes of data, and returns them. */
static inline void *packet_create(packet *created, size_t size) {
    *created = zw_bptr_create(HEADER_ROOM + size, 0);
    return zw_bptr_pull(created, HEADER_ROOM);
}

/* Each of these returns the packet's first byte. */

static inline void *packet_push(packet *inner, size_t size) {
    return zw_bptr_push(inner, size);
}

static inline const void *packet_read(packet whole) {
    return zw_bptr_data(whole);
}

static inline void *packet_edit(packet *whole) {
    return zw_bptr_edit(whole);
}

static inline void packet_free(packet whole) {
    zw_bptr_release(whole);
}

#endif
