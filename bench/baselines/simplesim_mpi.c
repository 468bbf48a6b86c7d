/* SimpleSim with one MPI message for each of the model's.
 *
 * Sends are non-blocking and receives are posted in advance, both on pooled buffers, so the only
 * copying is MPI's own. A message to the LP itself does not go through MPI.
 */
#include <stdlib.h>
#include <string.h>

#include "mpi_common.h"

enum { IN_FLIGHT = 64, SENDS_PER_POLL = 16, BUFFERS_PER_GROWTH = 16 };

struct ring {
    MPI_Request requests[IN_FLIGHT];
    struct header *buffers[IN_FLIGHT];
    uint64_t oldest, next;
};

static struct rank rank;
static struct ring sends, receives;
static struct header **spare; /* a stack */
static size_t spare_count, buffer_count;

static void add_buffers(size_t count) {
    buffer_count += count;
    spare = resize_array(spare, buffer_count, sizeof(struct header *));
    char *block = resize_array(NULL, count, rank.message_size);
    memset(block, 0, count * rank.message_size); /* takes the page faults now */
    for (size_t i = 0; i < count; i++)
        spare[spare_count++] = (struct header *)(block + i * rank.message_size);
}

static struct header *take_buffer(void) {
    if (spare_count == 0)
        add_buffers(BUFFERS_PER_GROWTH);
    return spare[--spare_count];
}

static uint64_t create(uint32_t to) {
    (void)to;
    return (uintptr_t)(take_buffer() + 1);
}

static void release(uint64_t data) {
    spare[spare_count++] = header_of(data);
}

/* The oldest request's buffer if it has completed, or NULL. */
static struct header *take_completed(struct ring *ring) {
    int done = 0;
    if (ring->oldest < ring->next)
        MPI_Test(&ring->requests[ring->oldest % IN_FLIGHT], &done, MPI_STATUS_IGNORE);
    return done ? ring->buffers[ring->oldest++ % IN_FLIGHT] : NULL;
}

static void post_receive(void) {
    size_t slot = receives.next++ % IN_FLIGHT;
    receives.buffers[slot] = take_buffer();
    MPI_Irecv(receives.buffers[slot], (int)rank.message_size, MPI_BYTE, MPI_ANY_SOURCE, 0,
              MPI_COMM_WORLD, &receives.requests[slot]);
}

static void make_progress(void) {
    for (struct header *message; (message = take_completed(&sends));)
        spare[spare_count++] = message;
    for (struct header *message; (message = take_completed(&receives));) {
        rank_schedule(&rank, message);
        post_receive();
    }
}

static void send_message(uint32_t to, struct event event, int64_t arrival) {
    while (sends.next - sends.oldest == IN_FLIGHT)
        make_progress();
    size_t slot = sends.next++ % IN_FLIGHT;
    sends.buffers[slot] = header_of(event.data);
    *sends.buffers[slot] = (struct header){event.time, arrival, event.id};
    MPI_Isend(sends.buffers[slot], (int)rank.message_size, MPI_BYTE, (int)to, 0, MPI_COMM_WORLD,
              &sends.requests[slot]);
    rank.told[to].messages++;
    if (sends.next % SENDS_PER_POLL == 0)
        make_progress();
}

/* Waits for every message sent so far, and returns the next window's start. */
static int64_t synchronise(int64_t earliest, int64_t arrival) {
    static uint64_t expected;
    MPI_Request notices;
    rank_tell(&rank, earliest, &notices);
    for (int done = 0; !done; make_progress())
        MPI_Test(&notices, &done, MPI_STATUS_IGNORE);
    for (uint32_t lp = 0; lp < rank.model.lps; lp++) {
        expected += (uint64_t)rank.heard[lp].messages;
        rank.told[lp].messages = 0;
    }
    /* Messages from an LP that is already in the next window do not count. */
    while (receives.oldest - model_received_after(&rank.model, arrival) < expected)
        make_progress();
    return rank_next_window(&rank);
}

static void finish_requests(void) {
    while (sends.oldest < sends.next)
        make_progress();
    for (size_t slot = 0; slot < IN_FLIGHT; slot++) {
        MPI_Cancel(&receives.requests[slot]);
        MPI_Request_free(&receives.requests[slot]);
    }
}

int main(int argc, char **argv) {
    static const struct transport transport = {create, data_address, release, send_message};
    struct event first = rank_open(&rank, argc, argv);
    add_buffers(model_most_messages(&rank.model) + 2 * (size_t)IN_FLIGHT);
    for (size_t slot = 0; slot < IN_FLIGHT; slot++)
        post_receive();
    simplesim_start(&rank.model, first, &transport);
    MPI_Barrier(MPI_COMM_WORLD);

    double started = baseline_seconds();
    for (int64_t start = 0; start < rank.settings.end;)
        start = synchronise(simplesim_run_window(&rank.model, start, rank.settings.end, &transport),
                            start + rank.model.queue.width);
    double run_seconds = baseline_seconds() - started;
    finish_requests();
    return rank_close(&rank, run_seconds);
}
