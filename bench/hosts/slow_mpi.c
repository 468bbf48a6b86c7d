/* For LD_PRELOAD: makes an exchange between hosts take EXCHANGE_US microseconds longer. An exchange
 * that finds nothing probes twice, and one that finds batches probes more often. */
#include <mpi.h>
#include <stdint.h>
#include <stdlib.h>
#include <time.h>

static int64_t now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * INT64_C(1000000000) + time.tv_nsec;
}

int MPI_Improbe(int source, int tag, MPI_Comm comm, int *flag, MPI_Message *message,
                MPI_Status *status) {
    static int64_t cost = -1;
    if (cost < 0) {
        const char *text = getenv("EXCHANGE_US");
        cost = text ? strtol(text, NULL, 10) * 1000 / 2 : 0;
    }
    for (int64_t end = now() + cost; cost > 0 && now() < end;) {
    }
    return PMPI_Improbe(source, tag, comm, flag, message, status);
}
