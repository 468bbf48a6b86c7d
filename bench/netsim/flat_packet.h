/* Both baselines' packets, laid out as netsim's own. A packet is the address of its first byte. The
 * baseline supplies block_take and block_give. */
#ifndef NETSIM_FLAT_PACKET_H
#define NETSIM_FLAT_PACKET_H

typedef unsigned char *packet;

#define NO_PACKET NULL

static inline void *packet_create(packet *created, size_t size) {
    return *created = (packet)block_take(size) + HEADER_ROOM;
}

static inline void *packet_push(packet *inner, size_t size) {
    return *inner -= size;
}

static inline const void *packet_read(const unsigned char *whole) {
    return whole;
}

static inline void *packet_edit(const packet *whole) {
    return *whole;
}

/* It has all its headers. */
static inline void packet_free(packet whole) {
    if (whole)
        block_give(whole + HEADER_BYTES - HEADER_ROOM);
}

#endif
