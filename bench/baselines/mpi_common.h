/* What the two MPI baselines share. Both name a message's data by its address. */
#ifndef BENCH_MPI_COMMON_H
#define BENCH_MPI_COMMON_H

#include <mpi.h>

#include "simplesim_common.h"

/* What each LP tells each other at the end of a window. */
struct notice {
    int64_t earliest; /* time that it knows of */
    int64_t messages; /* that it sent to the other in the window */
};

/* In front of each message's data. */
struct header {
    int64_t time, arrival;
    uint64_t id;
};

struct rank {
    struct settings settings;
    struct model model;
    struct notice *told, *heard; /* by LP */
    size_t message_size;         /* with its header */
};

/* Starts MPI, reads the command line, and returns the LP's first event. */
struct event rank_open(struct rank *rank, int argc, char **argv);

/* Begins to exchange notices. */
void rank_tell(struct rank *rank, int64_t earliest, MPI_Request *request);

/* The start of the next window, once the notices are in. */
int64_t rank_next_window(const struct rank *rank);

/* Adds up and reports the results, ends MPI, and returns the status for main. */
int rank_close(struct rank *rank, double run_seconds);

static inline void *data_address(uint64_t data) {
    return (void *)(uintptr_t)data; // NOLINT(performance-no-int-to-ptr)
}

static inline struct header *header_of(uint64_t data) {
    return (struct header *)data_address(data) - 1;
}

static inline void rank_schedule(struct rank *rank, const struct header *message) {
    model_receive(&rank->model,
                  (struct event){message->time, message->id, (uintptr_t)(message + 1)},
                  message->arrival);
}

#endif
