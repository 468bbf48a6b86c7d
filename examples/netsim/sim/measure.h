/* The delay, length and speed that a file states for a link, under any usual name and unit. */
#ifndef NETSIM_MEASURE_H
#define NETSIM_MEASURE_H

#include "graph.h"
#include "network.h"
#include "units.h"

enum { MOST_STEMS = 16 };

struct measurer {
    const struct graph *graph;
    const char *flag_units[QUANTITIES]; /* of bare numbers; NULL where no flag gave one */
    struct stem_notes {
        const char *file_unit;  /* that the graph gives this attribute, or NULL */
        double largest_bare;    /* of its numbers with no unit */
        const char *assumed_in; /* its name in the file, once a unit was assumed */
    } stems[QUANTITIES][MOST_STEMS];
};

void measurer_init(struct measurer *measurer, const struct graph *graph,
                   const struct settings *settings);

/* In ns, km or b/s, or NAN if the file does not say. Marks the attributes that it used. Ends the
 * job if the value cannot be understood or is out of range. */
double measure(struct measurer *measurer, const struct element *edge, enum quantity quantity);

void report_assumed_units(const struct measurer *measurer);

#endif
