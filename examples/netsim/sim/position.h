/* Where nodes are, and how far apart. A position is read only when a link needs it, so a file that
 * states its lengths may hold any coordinates. */
#ifndef NETSIM_POSITION_H
#define NETSIM_POSITION_H

#include "graph.h"

/* `xy_unit` says what x and y mean: "degrees", a unit of length, or NULL for a mere drawing. This
 * ends the job if it is anything else. */
void check_xy_unit(const char *xy_unit);

/* In km, or NAN if either node has no position. Ends the job if a position is impossible. */
double node_distance(const struct graph *graph, uint32_t one, uint32_t other, const char *xy_unit);

bool node_has_xy(const struct graph *graph, uint32_t node);

#endif
