/* N stars whose hubs form a clique. Each star has a leaf for every other star, and that leaf sends
 * to its opposite number there. Node (s, t) is star s's leaf for star t, and (s, s) is its hub. */
#include <stdio.h>
#include <stdlib.h>

#include "network.h"

#define LEAF_DELAY (100 * MICROSECOND)

enum { DEFAULT_STARS = 4, LABEL_BYTES = 32 };

static void add_nodes(struct network *network, uint32_t stars, uint32_t lps) {
    for (uint32_t star = 0; star < stars; star++) {
        for (uint32_t peer = 0; peer < stars; peer++) {
            struct node *node = &network->nodes[star * stars + peer];
            node->lp = lps < stars ? star * lps / stars : star;
            node->label = allocate(LABEL_BYTES, 1);
            if (peer == star)
                snprintf(node->label, LABEL_BYTES, "hub%u", star);
            else
                snprintf(node->label, LABEL_BYTES, "leaf%u.%u", star, peer);
        }
    }
}

void build_stars(struct network *network, uint32_t lps) {
    const struct settings *settings = &network->settings;
    uint32_t stars = settings->stars ? (uint32_t)settings->stars : DEFAULT_STARS;
    double speed = settings->speed > 0 ? settings->speed : settings->rate;
    network_reserve(network, stars * stars, 3 * stars * (stars - 1) / 2);
    add_nodes(network, stars, lps);
    for (uint32_t one = 0; one < stars; one++) {
        for (uint32_t other = one + 1; other < stars; other++) {
            uint32_t near_hub = one * stars + one, far_hub = other * stars + other;
            uint32_t up =
                network_add_cable(network, one * stars + other, near_hub, speed, LEAF_DELAY);
            uint32_t across = network_add_cable(network, near_hub, far_hub, speed, settings->delay);
            uint32_t down =
                network_add_cable(network, far_hub, other * stars + one, speed, LEAF_DELAY);
            network_add_flow(network, (uint32_t[]){up, across, down}, 3);
            network_add_flow(network, (uint32_t[]){down + 1, across + 1, up + 1}, 3);
        }
    }
}
