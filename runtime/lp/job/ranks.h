/* Joining a job that MPI started, where no zwrun makes the shared memory or watches the LPs. */
#ifndef ZW_LP_JOB_RANKS_H
#define ZW_LP_JOB_RANKS_H

#include "runtime/lp/job/world.h"

/* `world` must last as long as the process. */
void zw_ranks_join(struct zw_world *world, struct zw_launch launch);

#endif
