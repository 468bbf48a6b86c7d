/* All that the adapter asks of MPI. ranks.c is built once for each MPI. */
#ifndef ZW_ROSS_RANKS_H
#define ZW_ROSS_RANKS_H

#include <ross-extern.h>

#include "base/basics.h"

ZW_PRIVATE unsigned zw_ross_ranks;

/* Collective, and blocking, so not for use between attaching and finishing. */
void zw_ross_add_over_ranks(uint64_t *counts, int count);
double zw_ross_largest_over_ranks(double value);

/* Joins the ranks into a job, and returns the host's memory. */
const struct zw_store *zw_ross_join(void);

/* Once that job is over. */
void zw_ross_leave(void);

/* Ends MPI, unless that is up to the model. */
void zw_ross_end_mpi(void);

/* What tw_init does once MPI has started; in run.c. */
void zw_ross_begin(int *argc, char ***argv);

#endif
