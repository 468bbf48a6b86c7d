/* A GML or GraphML file as igraph reads it, and the attributes that netsim understands. */
#ifndef NETSIM_GRAPH_H
#define NETSIM_GRAPH_H

#include <igraph.h>

#include "support.h"

struct graph {
    const char *path;
    bool is_gml;
    igraph_t igraph;
    igraph_strvector_t node_names, edge_names; /* of their attributes */
    igraph_vector_int_t node_types, edge_types;
};

/* Degrees. Both are NAN for a node that lacks either. */
struct position {
    double latitude, longitude;
};

/* From this call until graph_free, any error inside igraph ends the job, naming the file. */
void graph_read(struct graph *graph, const char *path, uint32_t lps);
void graph_free(struct graph *graph);

/* To free. */
char *graph_label(const struct graph *graph, uint32_t node);

struct position graph_position(const struct graph *graph, uint32_t node);

/* In Mb/s, or NAN if the file does not say. */
double graph_speed(const struct graph *graph, uint32_t edge);

#endif
