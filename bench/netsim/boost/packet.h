/* netsim's packets in a Boost managed segment. packet.cpp supplies the blocks. */
#ifndef NETSIM_BOOST_PACKET_H
#define NETSIM_BOOST_PACKET_H

#ifdef __cplusplus
extern "C" {
#endif

#include "support.h"

void *block_take(size_t size);
void block_give(void *block);

#include "../flat_packet.h"

#ifdef __cplusplus
}
#endif

#endif
