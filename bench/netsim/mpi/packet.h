/* netsim's packets in private memory, recycled through a free list. */
#ifndef NETSIM_MPI_PACKET_H
#define NETSIM_MPI_PACKET_H

#include "network.h"

extern void *spare_blocks;

/* Puts more on the list. */
void add_blocks(size_t size);

static inline void *block_take(size_t size) {
    if (!spare_blocks)
        add_blocks(size);
    void *block = spare_blocks;
    spare_blocks = *(void **)block;
    return block;
}

static inline void block_give(void *block) {
    *(void **)block = spare_blocks;
    spare_blocks = block;
}

#include "../flat_packet.h"

#endif
