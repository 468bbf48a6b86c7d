/* ROSS's interface for models, on Zerowarp. See docs/ross.md. Here, as in ROSS, an LP is a
 * simulated object, and a PE is an MPI rank. */
#ifndef ZEROWARP_ROSS_H
#define ZEROWARP_ROSS_H

#include <mpi.h>

/* Models count on ross.h for these. */
#include <errno.h>
#include <limits.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <sys/queue.h>
#include <sys/types.h>
#include <time.h>
#include <unistd.h>

#include <ross-extern.h>

ZW_ROSS_BEGIN

extern MPI_Comm MPI_COMM_ROSS;

/* Before tw_init: runs on these ranks only, and leaves MPI_Finalize to the model. */
void tw_comm_set(MPI_Comm ranks);

/* The two families of MPI have different types, so a mismatch must fail to link. */
#ifdef OPEN_MPI
void tw_init(int *argc, char ***argv) __asm__("tw_init_for_openmpi");
#else
void tw_init(int *argc, char ***argv) __asm__("tw_init_for_mpich");
#endif

ZW_ROSS_END

#endif
