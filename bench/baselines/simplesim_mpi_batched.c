/* SimpleSim with a window's messages for one LP packed into few MPI messages.
 *
 * Messages are built in place in chunks and run from the chunks in which they arrive, so the only
 * copying is MPI's own. A chunk is reused once the latest event in it has run.
 */
#include <stdlib.h>
#include <string.h>

#include "mpi_common.h"

enum { CHUNK_BYTES = 256 * 1024 };

struct chunk {
    struct chunk *next;
    size_t messages;
    char bytes[];
};

static struct rank rank;
static size_t chunk_messages; /* the most in one */
static struct chunk *spare;
static struct chunk **filling;              /* a list for each LP; the first may have room */
static struct chunk *in_use[QUEUE_WINDOWS]; /* by the last window that can need them */
static MPI_Request *requests;
static size_t request_count, request_capacity;

static void push(struct chunk **list, struct chunk *chunk) {
    chunk->next = *list;
    *list = chunk;
}

static void move_all(struct chunk **from, struct chunk **to) {
    while (*from) {
        struct chunk *chunk = *from;
        *from = chunk->next;
        push(to, chunk);
    }
}

static void add_chunk(void) {
    size_t size = sizeof(struct chunk) + chunk_messages * rank.message_size;
    struct chunk *chunk = resize_array(NULL, 1, size);
    explicit_bzero(chunk, size); /* takes the page faults now */
    push(&spare, chunk);
}

static struct chunk *take_chunk(struct chunk **list, size_t messages) {
    if (!spare)
        add_chunk();
    struct chunk *chunk = spare;
    spare = chunk->next;
    chunk->messages = messages;
    push(list, chunk);
    return chunk;
}

static struct header *message_at(struct chunk *chunk, size_t index) {
    return (struct header *)(chunk->bytes + index * rank.message_size);
}

static uint64_t create(uint32_t to) {
    struct chunk *chunk = filling[to];
    if (!chunk || chunk->messages == chunk_messages)
        chunk = take_chunk(&filling[to], 0);
    return (uintptr_t)(message_at(chunk, chunk->messages++) + 1);
}

static void release(uint64_t data) {
    (void)data;
}

static void send_message(uint32_t to, struct event event, int64_t arrival) {
    *header_of(event.data) = (struct header){event.time, arrival, event.id};
    rank.told[to].messages++;
}

static MPI_Request *new_request(void) {
    if (request_count == request_capacity) {
        request_capacity = 2 * request_capacity + 16;
        requests = resize_array(requests, request_capacity, sizeof(MPI_Request));
    }
    return &requests[request_count++];
}

static void complete_requests(void) {
    while (request_count > 0) // NOLINTNEXTLINE(*MPI-Checker): it loses requests kept in an array
        MPI_Wait(&requests[--request_count], MPI_STATUS_IGNORE);
}

/* Both sides take the one chunk that is not full first. */
static void start_transfers(uint32_t lp, struct chunk **incoming) {
    for (size_t left = (size_t)rank.heard[lp].messages; left > 0;) {
        struct chunk *chunk = take_chunk(incoming, (left - 1) % chunk_messages + 1);
        MPI_Irecv(chunk->bytes, (int)(chunk->messages * rank.message_size), MPI_BYTE, (int)lp, 0,
                  MPI_COMM_WORLD, new_request());
        left -= chunk->messages;
    }
    for (struct chunk *chunk = filling[lp]; chunk; chunk = chunk->next)
        MPI_Isend(chunk->bytes, (int)(chunk->messages * rank.message_size), MPI_BYTE, (int)lp, 0,
                  MPI_COMM_WORLD, new_request());
    rank.told[lp].messages = 0;
}

static struct chunk **in_use_until(int64_t time) {
    return &in_use[time / rank.model.queue.width % QUEUE_WINDOWS];
}

/* Exchanges the messages of the window at `start`, and returns the next window's start. */
static int64_t synchronise(int64_t start, int64_t earliest) {
    int64_t width = rank.model.queue.width;
    move_all(in_use_until(start), &spare);
    rank_tell(&rank, earliest, new_request());
    complete_requests();

    struct chunk *incoming = NULL;
    for (uint32_t lp = 0; lp < rank.model.lps; lp++)
        if (lp != rank.model.rank)
            start_transfers(lp, &incoming);
    complete_requests();
    for (struct chunk *chunk = incoming; chunk; chunk = chunk->next)
        for (size_t i = 0; i < chunk->messages; i++)
            rank_schedule(&rank, message_at(chunk, i));

    struct chunk **kept =
        in_use_until(start + 2 * width - 1 + MODEL_MOST_DELAY - MODEL_LEAST_DELAY);
    move_all(&incoming, kept);
    for (uint32_t lp = 0; lp < rank.model.lps; lp++)
        move_all(&filling[lp], lp == rank.model.rank ? kept : &spare);
    return rank_next_window(&rank);
}

int main(int argc, char **argv) {
    static const struct transport transport = {create, data_address, release, send_message};
    struct event first = rank_open(&rank, argc, argv);
    chunk_messages = CHUNK_BYTES / rank.message_size + 1;
    filling = resize_array(NULL, rank.model.lps, sizeof(struct chunk *));
    memset(filling, 0, rank.model.lps * sizeof(struct chunk *));
    /* Chunks outlive most of their messages, so it takes about twice as many. */
    for (size_t i = 0; i <= 2 * model_most_messages(&rank.model) / chunk_messages; i++)
        add_chunk();
    simplesim_start(&rank.model, first, &transport);
    MPI_Barrier(MPI_COMM_WORLD);

    double started = baseline_seconds();
    for (int64_t start = 0; start < rank.settings.end;)
        start = synchronise(
            start, simplesim_run_window(&rank.model, start, rank.settings.end, &transport));
    return rank_close(&rank, baseline_seconds() - started);
}
