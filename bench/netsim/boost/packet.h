/* netsim's packets in a Boost managed segment. packet.cpp has the definitions. */
#ifndef NETSIM_BOOST_PACKET_H
#define NETSIM_BOOST_PACKET_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct pdu *packet;

#define NO_PACKET NULL

packet packet_create(size_t size);
packet packet_push(packet inner, size_t size);
packet packet_pop(packet outer);
void *packet_top(packet pdu);
size_t packet_top_size(packet pdu);
void packet_free(packet whole);

#ifdef __cplusplus
}
#endif

#endif
