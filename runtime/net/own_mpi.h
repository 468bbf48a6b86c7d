/* A program that calls MPI itself, as one does while it is being ported.
 *
 * MPI can be started and ended only once in a process. So whichever of the program and the library
 * needs it first starts it, and it lasts until the program ends it or exits. The calls used here
 * have the same binary interface in every MPI, so they need no plug-in.
 */
#ifndef ZW_NET_OWN_MPI_H
#define ZW_NET_OWN_MPI_H

#include <zerowarp/base.h>

/* The plug-in for the MPI that the program is linked with, or NULL if there is none. */
const char *zw_own_mpi_kind(void);

/* Before a plug-in is loaded, and after its last use. In between, MPI_Init does nothing, and
 * MPI_Finalize is an error. */
void zw_own_mpi_share(void);
void zw_own_mpi_release(void);

/* For an LP of zwrun, where MPI would have a world of one: ends the job if it is ever started. */
void zw_own_mpi_forbid(void);

/* Before the library exits on the program's behalf: ends MPI, if that is running. */
void zw_own_mpi_end(void);

#endif
