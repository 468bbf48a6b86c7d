/* netsim's packets in private memory: PDUs linked by pointers, and recycled through free lists. */
#ifndef NETSIM_MPI_PACKET_H
#define NETSIM_MPI_PACKET_H

#include "network.h"

typedef struct pdu {
    struct pdu *inner;
    size_t size;
    unsigned char bytes[];
} * packet;

#define NO_PACKET NULL

enum { HEADER_ROOM = 24 };

extern packet spare_pdus[2]; /* for headers, and for data */

static inline packet packet_push(packet inner, size_t size) {
    packet *spare = &spare_pdus[size > HEADER_ROOM], pdu = *spare;
    if (pdu)
        *spare = pdu->inner;
    else
        pdu = allocate(1, sizeof *pdu + (size > HEADER_ROOM ? (size_t)DATA_BYTES : HEADER_ROOM));
    pdu->inner = inner;
    pdu->size = size;
    return pdu;
}

static inline packet packet_create(size_t size) {
    return packet_push(NO_PACKET, size);
}

static inline packet packet_pop(packet outer) {
    return outer->inner;
}

static inline void *packet_top(packet pdu) {
    return pdu->bytes;
}

static inline size_t packet_top_size(packet pdu) {
    return pdu->size;
}

static inline void packet_free(packet whole) {
    while (whole) {
        packet inner = whole->inner, *spare = &spare_pdus[whole->size > HEADER_ROOM];
        whole->inner = *spare;
        *spare = whole;
        whole = inner;
    }
}

#endif
