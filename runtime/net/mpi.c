/* The transport over MPI, built once for each implementation. MPI's own errors end the job. */
#include <limits.h>
#include <mpi.h>
#include <stdlib.h>

#include "runtime/net/transport.h"

struct pending {
    struct pending *next;
    MPI_Request request;
    void *block;
    size_t size;
    int from; /* of a receive */
};

/* An adapter that links this file may narrow it. */
MPI_Comm zw_mpi_world = MPI_COMM_WORLD;

static MPI_Comm everyone, leaders, machine;
static MPI_Datatype sheet_type;
static MPI_Op sheet_op;
static MPI_Request reduction;
static int started_by_program;
static struct pending *oldest, **newest = &oldest;
static size_t unsent;
static struct pending *incoming; /* receives that have begun, oldest first */

/* NOLINTNEXTLINE(readability-non-const-parameter): MPI fixes the signature. */
static void combine(void *in, void *in_out, int *count, MPI_Datatype *type) {
    (void)type;
    const struct zw_tally_sheet *from = in;
    struct zw_tally_sheet *to = in_out;
    for (int i = 0; i < *count; i++) {
        if (from[i].least < to[i].least)
            to[i].least = from[i].least;
        to[i].unreceived += from[i].unreceived;
        to[i].staying += from[i].staying;
        to[i].early += from[i].early;
    }
}

static void start(uint32_t *rank, uint32_t *ranks) {
    int level, number;
    MPI_Initialized(&started_by_program);
    if (!started_by_program)
        MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &level);
    MPI_Comm_dup(zw_mpi_world, &everyone);
    MPI_Comm_set_errhandler(everyone, MPI_ERRORS_ARE_FATAL); /* whatever the program has chosen */
    leaders = machine = MPI_COMM_NULL;
    MPI_Comm_rank(everyone, &number);
    *rank = (uint32_t)number;
    MPI_Comm_size(everyone, &number);
    *ranks = (uint32_t)number;
    MPI_Type_contiguous(sizeof(struct zw_tally_sheet) / sizeof(int64_t), MPI_INT64_T, &sheet_type);
    MPI_Type_commit(&sheet_type);
    MPI_Op_create(combine, 1, &sheet_op);
}

/* NOLINTBEGIN(clang-analyzer-optin.mpi.MPI-Checker): requests outlive the calls that make them. */
static size_t unsent_bytes(void) {
    while (oldest) {
        int done;
        MPI_Test(&oldest->request, &done, MPI_STATUS_IGNORE);
        if (!done)
            break;
        struct pending *sent = oldest;
        oldest = sent->next;
        if (!oldest)
            newest = &oldest;
        unsent -= sent->size;
        free(sent->block);
        free(sent);
    }
    return unsent;
}

static void finish(void) {
    while (unsent_bytes()) {
    }
    MPI_Op_free(&sheet_op);
    MPI_Type_free(&sheet_type);
    if (leaders != MPI_COMM_NULL)
        MPI_Comm_free(&leaders);
    if (machine != MPI_COMM_NULL)
        MPI_Comm_free(&machine);
    MPI_Comm_free(&everyone);
    if (!started_by_program)
        MPI_Finalize();
}

static void all_gather(const void *mine, size_t size, void *all) {
    MPI_Allgather(mine, (int)size, MPI_BYTE, all, (int)size, MPI_BYTE, everyone);
}

static void choose_leaders(bool leader) {
    MPI_Comm_split(everyone, leader ? 0 : MPI_UNDEFINED, 0, &leaders);
}

static void all_max(int64_t *values, size_t count) {
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): that is how MPI defines MPI_IN_PLACE. */
    MPI_Allreduce(MPI_IN_PLACE, values, (int)count, MPI_INT64_T, MPI_MAX, everyone);
}

static void choose_machine(uint32_t first) {
    MPI_Comm_split(everyone, (int)first, 0, &machine);
}

static void machine_gather(const void *mine, size_t size, void *all) {
    MPI_Allgather(mine, (int)size, MPI_BYTE, all, (int)size, MPI_BYTE, machine);
}

static void abort_job(int status) {
    int ended;
    MPI_Finalized(&ended);
    if (!ended)
        MPI_Abort(MPI_COMM_WORLD, status);
}

static bool send_block(uint32_t to, void *block, size_t size) {
    struct pending *pending = size / 8 <= INT_MAX ? malloc(sizeof *pending) : NULL;
    if (!pending)
        return false;
    *pending = (struct pending){.block = block, .size = size};
    MPI_Isend(block, (int)(size / 8), MPI_UINT64_T, (int)to, 0, everyone, &pending->request);
    *newest = pending;
    newest = &pending->next;
    unsent += size;
    return true;
}

static bool follows_its_senders(const struct pending *receive) {
    const struct pending *earlier = incoming;
    while (earlier->from != receive->from)
        earlier = earlier->next;
    return earlier != receive;
}

/* Takes a whole block that is its sender's oldest, from the receives at `link` and after it. */
static void *take_whole(struct pending **link, size_t *size) {
    for (; *link; link = &(*link)->next) {
        struct pending *receive = *link;
        int done = 0;
        if (!follows_its_senders(receive))
            MPI_Test(&receive->request, &done, MPI_STATUS_IGNORE);
        if (!done)
            continue;
        void *block = receive->block;
        *size = receive->size;
        *link = receive->next;
        free(receive);
        return block;
    }
    return NULL;
}

static bool probe(MPI_Message *message, MPI_Status *status) {
    int found;
    MPI_Improbe(MPI_ANY_SOURCE, 0, everyone, &found, message, status);
    if (!found) /* a probe may take a message in and report it only the next time */
        MPI_Improbe(MPI_ANY_SOURCE, 0, everyone, &found, message, status);
    return found;
}

/* A large block comes only while its sender is in MPI, so no receive waits for one. */
static void *receive(size_t *size) {
    unsent_bytes();
    *size = 0;
    void *whole = take_whole(&incoming, size);
    MPI_Message message;
    MPI_Status status;
    for (struct pending **end = &incoming; !whole && probe(&message, &status);) {
        int words;
        MPI_Get_count(&status, MPI_UINT64_T, &words);
        struct pending *begun = malloc(sizeof *begun);
        void *block = begun ? malloc((size_t)words * 8) : NULL;
        if (!block) {
            free(begun);
            *size = (size_t)words * 8;
            return NULL;
        }
        *begun =
            (struct pending){.block = block, .size = (size_t)words * 8, .from = status.MPI_SOURCE};
        MPI_Imrecv(block, words, MPI_UINT64_T, &message, &begun->request);
        while (*end)
            end = &(*end)->next;
        *end = begun;
        whole = take_whole(end, size);
    }
    return whole;
}

static void reduce_start(struct zw_tally_sheet *sheet) {
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): that is how MPI defines MPI_IN_PLACE. */
    MPI_Iallreduce(MPI_IN_PLACE, sheet, 1, sheet_type, sheet_op, leaders, &reduction);
}

static bool reduce_done(void) {
    int done;
    MPI_Test(&reduction, &done, MPI_STATUS_IGNORE);
    return done;
}
/* NOLINTEND(clang-analyzer-optin.mpi.MPI-Checker) */

__attribute__((visibility("default"))) const struct zw_transport zw_transport_2 = {
    .start = start,
    .finish = finish,
    .all_gather = all_gather,
    .choose_leaders = choose_leaders,
    .send = send_block,
    .unsent_bytes = unsent_bytes,
    .receive = receive,
    .reduce_start = reduce_start,
    .reduce_done = reduce_done,
    .all_max = all_max,
    .choose_machine = choose_machine,
    .machine_gather = machine_gather,
    .abort = abort_job,
};

extern __attribute__((visibility("default"), alias("zw_transport_2")))
const struct zw_transport zw_transport_1;
