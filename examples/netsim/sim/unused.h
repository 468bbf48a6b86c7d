/* Tells the user what a file says that the simulation leaves out. */
#ifndef NETSIM_UNUSED_H
#define NETSIM_UNUSED_H

#include "graph.h"

enum { MOST_NAMED = 32 };

struct unused {
    struct unused_name {
        const struct attribute *example;
        const struct element *last; /* the last link that was counted */
        uint32_t links;
    } names[MOST_NAMED];
    uint32_t count;
    bool more; /* than fit */
};

/* Call it when an edge has been measured. It clears the marks on the defaults for the next. */
void count_unused(struct unused *unused, const struct graph *graph, const struct element *edge);

void report_unused(const struct unused *unused, const struct graph *graph);

#endif
