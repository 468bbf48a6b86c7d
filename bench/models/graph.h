/* A directed graph in a shared table, from a list of its edges. */
#ifndef BENCH_MODELS_GRAPH_H
#define BENCH_MODELS_GRAPH_H

#include <stdlib.h>
#include <zerowarp/model.h>

struct edge {
    uint32_t from, to;
};

/* Node n's edges lead to targets[starts[n]] up to targets[starts[n + 1]]. */
struct graph {
    const uint32_t *starts, *targets;
};

static inline struct edge *edges_for(zw_sim *sim, size_t count) {
    struct edge *edges = calloc(count, sizeof *edges);
    if (!edges)
        zw_refuse(sim, "no memory for %zu edges", count);
    return edges;
}

/* Frees `edges`. */
static inline const struct graph *graph_of(zw_sim *sim, size_t nodes, struct edge *edges,
                                           size_t count) {
    uint32_t *starts = zw_shared_alloc(sim, (nodes + 1) * sizeof *starts);
    uint32_t *targets = zw_shared_alloc(sim, count * sizeof *targets);
    for (size_t i = 0; i < count; i++)
        starts[edges[i].from]++;
    for (size_t node = 1; node <= nodes; node++)
        starts[node] += starts[node - 1];
    for (size_t i = 0; i < count; i++)
        targets[--starts[edges[i].from]] = edges[i].to;
    free(edges);
    struct graph *graph = zw_shared_alloc(sim, sizeof *graph);
    *graph = (struct graph){starts, targets};
    return graph;
}

#endif
