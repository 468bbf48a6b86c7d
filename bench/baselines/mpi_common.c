#include "mpi_common.h"

#include <stdlib.h>
#include <string.h>

struct event rank_open(struct rank *rank, int argc, char **argv) {
    int me, lps;
    rank->settings = simplesim_parse(argc, argv, (struct baseline_option){0});
    MPI_Init(NULL, NULL);
    MPI_Comm_rank(MPI_COMM_WORLD, &me);
    MPI_Comm_size(MPI_COMM_WORLD, &lps);
    rank->told = resize_array(NULL, 2 * (size_t)lps, sizeof *rank->told);
    memset(rank->told, 0, 2 * (size_t)lps * sizeof *rank->told);
    rank->heard = rank->told + lps;
    rank->message_size = sizeof(struct header) + (rank->settings.parameters.size + 7) / 8 * 8;
    return model_init(&rank->model, rank->settings.parameters, rank->settings.seed, (uint32_t)me,
                      (uint32_t)lps);
}

void rank_tell(struct rank *rank, int64_t earliest, MPI_Request *request) {
    for (uint32_t lp = 0; lp < rank->model.lps; lp++)
        rank->told[lp].earliest = earliest;
    MPI_Ialltoall(rank->told, 2, MPI_INT64_T, rank->heard, 2, MPI_INT64_T, MPI_COMM_WORLD, request);
}

int64_t rank_next_window(const struct rank *rank) {
    int64_t earliest = INT64_MAX;
    for (uint32_t lp = 0; lp < rank->model.lps; lp++)
        earliest = rank->heard[lp].earliest < earliest ? rank->heard[lp].earliest : earliest;
    return earliest - earliest % rank->model.queue.width;
}

int rank_close(struct rank *rank, double run_seconds) {
    uint64_t own[] = {rank->model.events, rank->model.digest}, total[2];
    MPI_Reduce(own, total, 2, MPI_UINT64_T, MPI_SUM, 0, MPI_COMM_WORLD);
    MPI_Finalize();
    queue_free(&rank->model.queue);
    free(rank->told);
    return rank->model.rank == 0 ? baseline_report(total[0], total[1], run_seconds) : 0;
}
