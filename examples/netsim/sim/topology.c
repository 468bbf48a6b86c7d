/* From a graph to a network: a cable for each edge, a flow from every node, and shortest routes. */
#include <igraph.h>
#include <math.h>
#include <stdlib.h>

#include "measure.h"
#include "network.h"
#include "position.h"
#include "unused.h"

#define DEFAULT_SPEED 1000.0

static void on_error(const char *reason, const char *file, int line, igraph_error_t error) {
    (void)file;
    (void)line;
    fail(EXIT_FAILURE, "cannot route the topology: %s", *reason ? reason : igraph_strerror(error));
}

static void make_igraph(igraph_t *igraph, const struct graph *graph) {
    igraph_vector_int_t ends;
    igraph_set_error_handler(on_error);
    igraph_vector_int_init(&ends, 2 * (igraph_integer_t)graph->edges.count);
    for (uint32_t end = 0; end < 2 * graph->edges.count; end++)
        VECTOR(ends)[end] = graph->edges.items[end / 2].ends[end % 2];
    igraph_create(igraph, &ends, graph->nodes.count, graph->directed);
    igraph_vector_int_destroy(&ends);
}

/* In ns: what the file states, else from its length, else from positions, else NAN. */
static double link_delay(struct measurer *measurer, const struct element *edge,
                         const char *xy_unit) {
    double delay = measure(measurer, edge, DELAY);
    if (!isnan(delay))
        return delay;
    double length = measure(measurer, edge, LENGTH);
    if (isnan(length))
        length = node_distance(measurer->graph, edge->ends[0], edge->ends[1], xy_unit);
    if (length * FIBRE_DELAY > MOST_DELAY)
        refuse_file(measurer->graph->path,
                    "line %ld: the link's ends are %g km apart, so its delay is over 1000 s",
                    edge->line, length);
    return length * FIBRE_DELAY;
}

/* Edge n becomes cable n. No route uses a loop. */
static void add_cables(struct network *network, const struct graph *graph, const igraph_t *igraph) {
    const struct settings *settings = &network->settings;
    double default_speed = settings->speed > 0 ? settings->speed : DEFAULT_SPEED;
    struct measurer measurer;
    measurer_init(&measurer, graph, settings);
    struct unused unused = {0};
    uint32_t default_delays = 0, default_speeds = 0;
    bool xy_ignored = false;
    for (uint32_t i = 0; i < graph->edges.count; i++) {
        const struct element *edge = &graph->edges.items[i];
        double delay = link_delay(&measurer, edge, settings->xy_unit);
        double speed = measure(&measurer, edge, SPEED) / 1e6;
        count_unused(&unused, graph, edge);
        default_delays += isnan(delay) != 0;
        default_speeds += isnan(speed) != 0;
        xy_ignored |= isnan(delay) && !settings->xy_unit && node_has_xy(graph, edge->ends[0]);
        network_add_cable(network, (uint32_t)IGRAPH_FROM(igraph, i), (uint32_t)IGRAPH_TO(igraph, i),
                          isnan(speed) ? default_speed : speed,
                          isnan(delay) ? settings->delay : llround(delay));
    }
    note_of_file(graph->path,
                 "of %u links, %u took the default delay (--delay, %g ms) and %u the default speed "
                 "(--speed, %g Mb/s)",
                 graph->edges.count, default_delays, (double)settings->delay / (double)MILLISECOND,
                 default_speeds, default_speed);
    if (xy_ignored)
        note_of_file(graph->path, "the nodes' x and y were taken for a drawing; to get delays from "
                                  "them, give --xy-unit");
    report_assumed_units(&measurer);
    report_unused(&unused, graph);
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

static bool joins_two_nodes(const struct graph *graph) {
    for (uint32_t edge = 0; edge < graph->edges.count; edge++)
        if (graph->edges.items[edge].ends[0] != graph->edges.items[edge].ends[1])
            return true;
    return false;
}

void read_topology(struct network *network, uint32_t lps) {
    check_xy_unit(network->settings.xy_unit);
    struct graph graph;
    graph_read(&graph, network->settings.topology, lps);
    if (!joins_two_nodes(&graph))
        refuse_file(graph.path, "no link joins two nodes, so there is nothing to simulate");
    network_reserve(network, graph.nodes.count, graph.edges.count);
    for (uint32_t node = 0; node < graph.nodes.count; node++)
        network->nodes[node].label = graph_label(&graph, node);
    igraph_t igraph;
    make_igraph(&igraph, &graph);
    add_cables(network, &graph, &igraph);
    add_flows(network, &igraph);
    igraph_destroy(&igraph);
    graph_free(&graph);
}
