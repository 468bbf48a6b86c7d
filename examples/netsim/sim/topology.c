/* From a graph to a network: delays from distances, a flow from every node, and shortest routes. */
#include <math.h>
#include <stdlib.h>

#include "graph.h"
#include "network.h"
#include "text.h"

#define EARTH_RADIUS 6371.0 /* km */
#define FIBRE_DELAY 5000.0  /* ns in a km */
#define DEFAULT_SPEED 1000.0

/* Routing searches the graph once for each node. */
enum { MOST_NODES = 5000, MOST_EDGES = 50000 };

/* Along a great circle, by the haversine formula; NAN if a position is unknown. */
static double distance(struct position one, struct position other) {
    double radian = M_PI / 180;
    double north = sin((other.latitude - one.latitude) * radian / 2);
    double east = sin((other.longitude - one.longitude) * radian / 2);
    double haversine =
        north * north + cos(one.latitude * radian) * cos(other.latitude * radian) * east * east;
    return 2 * EARTH_RADIUS * asin(sqrt(haversine > 1 ? 1 : haversine));
}

/* Edge n becomes cable n. No route uses a loop. */
static void add_cables(struct network *network, const struct graph *graph) {
    const struct settings *settings = &network->settings;
    struct position *positions = allocate(network->node_count, sizeof *positions);
    for (uint32_t node = 0; node < network->node_count; node++)
        positions[node] = graph_position(graph, node);
    for (uint32_t edge = 0; edge < igraph_ecount(&graph->igraph); edge++) {
        uint32_t one = (uint32_t)IGRAPH_FROM(&graph->igraph, edge);
        uint32_t other = (uint32_t)IGRAPH_TO(&graph->igraph, edge);
        double length = distance(positions[one], positions[other]);
        double speed = graph_speed(graph, edge);
        if (isnan(speed))
            speed = settings->speed > 0 ? settings->speed : DEFAULT_SPEED;
        network_add_cable(network, one, other, speed,
                          isnan(length) ? settings->delay : llround(length * FIBRE_DELAY));
    }
    free(positions);
}

/* Another node of the same component, at random; `source` itself if there is none. */
static uint32_t choose_destination(const struct network *network,
                                   const igraph_vector_int_t *components,
                                   const igraph_vector_int_t *sizes, uint32_t source) {
    igraph_integer_t component = VECTOR(*components)[source];
    double draw = random_uniform(network->settings.seed, STREAM_DESTINATION, source, 0);
    uint32_t to_skip = (uint32_t)(draw * (double)(VECTOR(*sizes)[component] - 1));
    for (uint32_t node = 0; node < network->node_count; node++)
        if (node != source && VECTOR(*components)[node] == component && to_skip-- == 0)
            return node;
    return source;
}

static void add_flow(struct network *network, uint32_t source, const igraph_vector_int_t *edges) {
    uint32_t hops = (uint32_t)igraph_vector_int_size(edges);
    uint32_t *route = allocate(hops, sizeof *route);
    for (uint32_t hop = 0, node = source; hop < hops; hop++) {
        uint32_t link = 2 * (uint32_t)VECTOR(*edges)[hop];
        route[hop] = network->links[link].from == node ? link : link + 1;
        node = network->links[route[hop]].to;
    }
    network_add_flow(network, route, hops);
    free(route);
}

static void add_flows(struct network *network, const igraph_t *igraph) {
    igraph_vector_t latencies;
    igraph_vector_int_t components, sizes, edges;
    igraph_vector_init(&latencies, network->link_count / 2);
    igraph_vector_int_init(&components, 0);
    igraph_vector_int_init(&sizes, 0);
    igraph_vector_int_init(&edges, 0);
    for (uint32_t link = 0; link < network->link_count; link += 2)
        VECTOR(latencies)[link / 2] = (double)link_latency(&network->links[link]);
    igraph_connected_components(igraph, &components, &sizes, NULL, IGRAPH_WEAK);
    for (uint32_t source = 0; source < network->node_count; source++) {
        uint32_t destination = choose_destination(network, &components, &sizes, source);
        if (destination == source)
            continue;
        igraph_get_shortest_path_dijkstra(igraph, NULL, &edges, source, destination, &latencies,
                                          IGRAPH_ALL);
        add_flow(network, source, &edges);
    }
    igraph_vector_destroy(&latencies);
    igraph_vector_int_destroy(&components);
    igraph_vector_int_destroy(&sizes);
    igraph_vector_int_destroy(&edges);
}

void read_topology(struct network *network, uint32_t lps) {
    struct graph graph;
    graph_read(&graph, network->settings.topology, lps);
    long long nodes = igraph_vcount(&graph.igraph), edges = igraph_ecount(&graph.igraph);
    if (nodes > MOST_NODES || edges > MOST_EDGES)
        refuse_file(graph.path, "%lld nodes and %lld links; the limits are %d and %d", nodes, edges,
                    MOST_NODES, MOST_EDGES);
    network_reserve(network, (uint32_t)nodes, (uint32_t)edges);
    for (uint32_t node = 0; node < nodes; node++)
        network->nodes[node].label = graph_label(&graph, node);
    add_cables(network, &graph);
    add_flows(network, &graph.igraph);
    if (network->flow_count == 0)
        refuse_file(graph.path, "no link joins two nodes, so there is nothing to simulate");
    graph_free(&graph);
}
