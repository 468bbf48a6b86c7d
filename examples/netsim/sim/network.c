#include "network.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* When no link joins two LPs any lookahead is right. This one still lets a run be stopped soon. */
#define UNCUT_LOOKAHEAD (10 * MILLISECOND)

struct settings default_settings(void) {
    return (struct settings){
        .rate = 10, .load = 0.2, .delay = 5 * MILLISECOND, .queue = 100, .size = 1024, .seed = 1};
}

sim_time transmission_time(const struct settings *settings, double speed) {
    return (sim_time)fmax(
        1, round((double)(HEADER_BYTES + settings->size) * 8 * (double)MICROSECOND / speed));
}

void network_reserve(struct network *network, uint32_t nodes, uint32_t cables) {
    network->node_count = nodes;
    network->nodes = allocate(nodes, sizeof *network->nodes);
    network->links = allocate(2 * (size_t)cables, sizeof *network->links);
    network->flows = allocate(nodes, sizeof *network->flows);
}

uint32_t network_add_cable(struct network *network, uint32_t one, uint32_t other, double speed,
                           sim_time delay) {
    uint32_t first = network->link_count;
    sim_time transmission = transmission_time(&network->settings, speed);
    network->links[first] = (struct link){one, other, transmission, delay};
    network->links[first + 1] = (struct link){other, one, transmission, delay};
    network->link_count += 2;
    return first;
}

void network_add_flow(struct network *network, const uint32_t *route, uint32_t hops) {
    network->flows[network->flow_count++] =
        (struct flow){.source = network->links[route[0]].from,
                      .destination = network->links[route[hops - 1]].to,
                      .hops = hops,
                      .route = memcpy(allocate(hops, sizeof *route), route, hops * sizeof *route)};
}

static sim_time derive_lookahead(const struct network *network) {
    sim_time least = NEVER;
    for (uint32_t i = 0; i < network->link_count; i++) {
        const struct link *link = &network->links[i];
        bool cut = network->nodes[link->from].lp != network->nodes[link->to].lp;
        if (cut && link_latency(link) < least)
            least = link_latency(link);
    }
    return least == NEVER ? UNCUT_LOOKAHEAD : least;
}

void network_build(struct network *network, const struct settings *settings, uint32_t lps) {
    *network = (struct network){.settings = *settings};
    if (settings->topology && settings->stars)
        fail(EXIT_USAGE, "give --stars or --topology, not both");
    if (!settings->topology) {
        build_stars(network, lps);
    } else {
#ifdef HAVE_TOPOLOGY
        read_topology(network, lps);
        place_nodes(network, lps);
#else
        fail(EXIT_USAGE, "--topology needs igraph and libxml2, and this netsim was built without "
                         "them; install igraph 0.10 (libigraph-dev) and libxml2-dev, and build "
                         "again with -Digraph=enabled -Dlibxml2=enabled");
#endif
    }
    network->lookahead = derive_lookahead(network);
}

void network_free(struct network *network) {
    for (uint32_t i = 0; i < network->node_count; i++)
        free(network->nodes[i].label);
    for (uint32_t i = 0; i < network->flow_count; i++)
        free(network->flows[i].route);
    free(network->nodes);
    free(network->links);
    free(network->flows);
}
