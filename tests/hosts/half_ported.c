/* A simulator that calls both MPI and Zerowarp. `half-ported START END [FLAGS]` starts MPI `first`,
 * once it has `parsed` its flags, or once it has `attached`, and ends it `early`, `last`, or
 * `at-exit`. */
#include <mpi.h>
#include <stdlib.h>
#include <string.h>
#include <zerowarp/lp.h>

#include "../lp/expect.h"

static const char *start_at, *end_at;

static void finalize(void) {
    EXPECT(MPI_Finalize() == MPI_SUCCESS);
}

static void reach(const char *point) {
    int level = -1;
    if (strcmp(start_at, point) == 0 && strcmp(point, "attached") == 0) {
        EXPECT(MPI_Init_thread(NULL, NULL, MPI_THREAD_SERIALIZED, &level) == MPI_SUCCESS);
        EXPECT(level >= MPI_THREAD_SERIALIZED);
    } else if (strcmp(start_at, point) == 0) {
        EXPECT(MPI_Init(NULL, NULL) == MPI_SUCCESS);
    }
    if (strcmp(end_at, point) == 0)
        finalize();
}

static int sum_over_ranks(int value) {
    int sum;
    MPI_Allreduce(&value, &sum, 1, MPI_INT, MPI_SUM, MPI_COMM_WORLD);
    return sum;
}

int main(int argc, char **argv) {
    EXPECT(argc > 2);
    start_at = argv[1];
    end_at = argv[2];
    if (strcmp(end_at, "at-exit") == 0)
        atexit(finalize);
    reach("first");
    zw_lp_config config = {.lookahead = 1, .quiet = true};
    argv[2] = argv[0];
    zw_lp_parse(argc - 2, argv + 2, "Half ported.", NULL, &config);
    uint32_t rank = zw_lp_rank(), lps = zw_lp_count();
    reach("parsed");
    zw_lp *lp = zw_lp_attach(&config);
    reach("attached");
    int ranks = sum_over_ranks(1), received = 0;
    zw_lp_send(lp, (rank + 1) % lps, &(zw_message){.time = 5}, ZW_FOREVER);
    for (zw_time horizon; zw_lp_advance(lp, ZW_NEVER, ZW_FOREVER, &horizon);)
        for (zw_message message; zw_lp_receive(lp, &message);)
            received++;
    reach("early");
    int status = zw_lp_finish(lp, NULL);
    received = sum_over_ranks(received);
    if (rank == 0)
        printf("%d ranks, %u LPs, %d messages\n", ranks, lps, received);
    reach("last");
    return status;
}
