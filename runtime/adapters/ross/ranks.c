#include "runtime/adapters/ross/ranks.h"

#include <ross.h>

#include "base/machine.h"
#include "runtime/adapters/ross/errors.h"
#include "runtime/lp/driver.h"
#include "runtime/net/own_mpi.h"
#include "runtime/net/transport.h"

#define SETTLING (100 * ZW_MILLISECOND)

/* runtime/net/mpi.c is linked in, so the adapter needs no plug-in. */
extern MPI_Comm zw_mpi_world;
extern const struct zw_transport zw_transport_2;

MPI_Comm MPI_COMM_ROSS = MPI_COMM_WORLD;
unsigned zw_ross_ranks = 1;

static bool zw_model_chose_ranks;

void tw_comm_set(MPI_Comm ranks) {
    MPI_COMM_ROSS = ranks;
    zw_model_chose_ranks = true;
}

unsigned tw_nnodes(void) {
    return zw_ross_ranks;
}

/* The nap lets the last words reach the launcher, which an abort ends. */
static void end_job(int status) {
    int size = 1, ended;
    MPI_Finalized(&ended);
    if (!ended)
        MPI_Comm_size(MPI_COMM_WORLD, &size);
    if (size == 1)
        return;
    zw_nap(SETTLING);
    zw_transport_2.abort(status);
}

void zw_ross_leave(void) {
    zw_fail_context = (struct zw_fail_context){.where = zw_ross_where, .end_job = end_job};
}

void tw_init(int *argc, char ***argv) {
    int started, rank, size;
    MPI_Initialized(&started);
    if (!started) {
        zw_launch_prepare();
        MPI_Init(argc, argv);
    }
    MPI_Comm_rank(MPI_COMM_ROSS, &rank);
    MPI_Comm_size(MPI_COMM_ROSS, &size);
    g_tw_mynode = (tw_peid)rank;
    zw_ross_ranks = (unsigned)size;
    zw_ross_leave();
    zw_ross_begin(argc, argv);
}

/* If the launcher started more ranks than MPI sees, the join says so. */
const struct zw_store *zw_ross_join(void) {
    struct zw_launch launch = zw_launch_survey();
    if (zw_model_chose_ranks)
        launch = (struct zw_launch){.tasks = zw_ross_ranks};
    if (zw_ross_ranks > 1)
        launch.mpi = zw_own_mpi_kind();
    launch.transport = &zw_transport_2;
    zw_mpi_world = MPI_COMM_ROSS;
    const struct zw_store *store = zw_driver_join(launch);
    zw_fail_context.where = zw_ross_where;
    if (!zw_fail_context.end_job)
        zw_fail_context.end_job = end_job;
    return store;
}

void tw_net_barrier(void) {
    MPI_Barrier(MPI_COMM_ROSS);
}

/* NOLINTBEGIN(performance-no-int-to-ptr): that is how MPI defines MPI_IN_PLACE. */
void zw_ross_add_over_ranks(uint64_t *counts, int count) {
    MPI_Allreduce(MPI_IN_PLACE, counts, count, MPI_UINT64_T, MPI_SUM, MPI_COMM_ROSS);
}

double zw_ross_largest_over_ranks(double value) {
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_ROSS);
    return value;
}
/* NOLINTEND(performance-no-int-to-ptr) */

/* For the pause, see `part` in runtime/net/net.c. */
void zw_ross_end_mpi(void) {
    if (zw_model_chose_ranks)
        return;
    if (zw_ross_ranks > 1 && (zw_status.across_hosts || getenv("UCX_TLS"))) {
        tw_net_barrier();
        zw_nap(SETTLING);
    }
    MPI_Finalize();
}
