/* How the ranks that MPI has put on one machine share its CPUs and its memory. */
#ifndef ZW_LP_JOB_NEIGHBOURS_H
#define ZW_LP_JOB_NEIGHBOURS_H

#include <sched.h>

#include "base/cgroup.h"
#include "runtime/lp/job/descriptors.h"

/* What each tells the others. */
struct zw_neighbour {
    uint32_t host;
    struct zw_offer offer; /* of any but a host's first LP, only the process id */
    struct zw_memory_limit memory;
    cpu_set_t cpus;
};

/* The CPUs that any of them may use. */
uint32_t zw_neighbours_cores(const struct zw_neighbour *all, size_t count);

/* Whether `own` must take turns with others: there are too few CPUs in all, or too many ranks are
 * confined to its own. */
bool zw_neighbours_crowd(const struct zw_neighbour *all, size_t count,
                         const struct zw_neighbour *own);

/* The memory that is due to the host of `own`: its LPs' share of the machine's `available`, and of
 * the limit of its control group. */
uint64_t zw_neighbours_memory(const struct zw_neighbour *all, size_t count,
                              const struct zw_neighbour *own, uint64_t available);

#endif
