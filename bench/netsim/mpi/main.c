/* netsim on MPI. Packets for another rank are serialised into one buffer, which leaves as a single
 * message at the end of the window and carries the time too, so a window needs no collective. With
 * --per-packet, each packet is a message of its own, as in GTNetS and ns-3. */
#include <limits.h>
#include <mpi.h>
#include <stdlib.h>
#include <string.h>

#include "windows.h"

enum { TAG_MORE, TAG_LAST, BLOCKS_AT_ONCE = 64 };

void *spare_blocks;

struct wire_event {
    sim_time time;
    uint32_t lane, flow, hops;
    unsigned char bytes[];
};

static size_t packet_bytes, wire_bytes;

void add_blocks(size_t size) {
    size_t footprint = packet_footprint(size);
    unsigned char *blocks = aligned_alloc(64, BLOCKS_AT_ONCE * footprint);
    if (!blocks)
        fail(EXIT_FAILURE, "out of memory for packets");
    for (size_t i = BLOCKS_AT_ONCE; i-- > 0;)
        block_give(blocks + i * footprint);
}

struct buffer {
    unsigned char *bytes;
    size_t size, room;
};

struct rank {
    struct simulator sim;
    int number, count;
    bool per_packet;
    sim_time earliest_sent;
    struct buffer *outgoing; /* by rank */
    struct buffer incoming, requests;
};

static void *extend(struct buffer *buffer, size_t size) {
    if (buffer->size + size > buffer->room) {
        if (buffer->size + size > INT_MAX)
            fail(EXIT_FAILURE, "one window's packets exceed 2 GiB; lower --rate");
        buffer->room = 2 * (buffer->size + size);
        buffer->bytes = reallocate(buffer->bytes, buffer->room, 1);
    }
    buffer->size += size;
    return buffer->bytes + buffer->size - size;
}

static void serialise(void *context, uint32_t to, const struct event *event) {
    struct rank *rank = context;
    struct wire_event *wire = extend(&rank->outgoing[to], wire_bytes);
    memcpy(wire->bytes, event->packet, packet_bytes);
    wire->time = event->time;
    wire->lane = event->lane;
    wire->flow = event->flow;
    wire->hops = event->hops;
    packet_free(event->packet);
    if (event->time < rank->earliest_sent)
        rank->earliest_sent = event->time;
}

static void deserialise(struct rank *rank, const struct wire_event *wire) {
    packet whole;
    packet_create(&whole, packet_bytes - HEADER_BYTES);
    memcpy(packet_push(&whole, HEADER_BYTES), wire->bytes, packet_bytes);
    simulator_import(&rank->sim,
                     (struct event){wire->time, whole, wire->lane, wire->flow, wire->hops});
}

static void post(struct rank *rank, int to, int tag, const unsigned char *bytes, size_t size) {
    MPI_Isend(bytes, (int)size, MPI_BYTE, to, tag, MPI_COMM_WORLD,
              extend(&rank->requests, sizeof(MPI_Request)));
}

/* The last message of a window ends with the sender's earliest time. */
static void send_window(struct rank *rank, int to, sim_time earliest) {
    struct buffer *buffer = &rank->outgoing[to];
    memcpy(extend(buffer, sizeof earliest), &earliest, sizeof earliest);
    size_t at = 0;
    for (; rank->per_packet && buffer->size - at >= 2 * wire_bytes; at += wire_bytes)
        post(rank, to, TAG_MORE, buffer->bytes + at, wire_bytes);
    post(rank, to, TAG_LAST, buffer->bytes + at, buffer->size - at);
    buffer->size = 0;
}

static sim_time receive_window(struct rank *rank, int from) {
    for (;;) {
        MPI_Status status;
        int size = (int)(wire_bytes + sizeof(sim_time));
        if (!rank->per_packet) {
            MPI_Probe(from, TAG_LAST, MPI_COMM_WORLD, &status);
            MPI_Get_count(&status, MPI_BYTE, &size);
        }
        rank->incoming.size = 0;
        unsigned char *at = extend(&rank->incoming, (size_t)size);
        MPI_Recv(at, size, MPI_BYTE, from, MPI_ANY_TAG, MPI_COMM_WORLD, &status);
        MPI_Get_count(&status, MPI_BYTE, &size);
        for (size_t left = (size_t)size / wire_bytes; left > 0; left--, at += wire_bytes)
            deserialise(rank, (const void *)at);
        if (status.MPI_TAG == TAG_LAST) {
            sim_time earliest;
            memcpy(&earliest, at, sizeof earliest);
            return earliest;
        }
    }
}

static sim_time exchange(void *context) {
    struct rank *rank = context;
    sim_time earliest = simulator_next(&rank->sim);
    earliest = rank->earliest_sent < earliest ? rank->earliest_sent : earliest;
    rank->earliest_sent = NEVER;
    for (int step = 1; step < rank->count; step++)
        send_window(rank, (rank->number + step) % rank->count, earliest);
    for (int step = 1; step < rank->count; step++) {
        sim_time theirs = receive_window(rank, (rank->number + rank->count - step) % rank->count);
        earliest = theirs < earliest ? theirs : earliest;
    }
    MPI_Request *requests = (MPI_Request *)rank->requests.bytes;
    for (size_t i = 0; i < rank->requests.size / sizeof(MPI_Request); i++)
        MPI_Wait(&requests[i], MPI_STATUS_IGNORE);
    rank->requests.size = 0;
    return earliest;
}

static int report(const struct rank *rank, double seconds) {
    const struct simulator *sim = &rank->sim;
    size_t size = sim->network->flow_count * sizeof *sim->tallies;
    struct tally *tallies = allocate((size_t)rank->count, size);
    MPI_Gather(sim->tallies, (int)size, MPI_BYTE, tallies, (int)size, MPI_BYTE, 0, MPI_COMM_WORLD);
    struct outcome mine = {sim->events, sim->digest}, total;
    MPI_Reduce(&mine, &total, 2, MPI_UINT64_T, MPI_SUM, 0, MPI_COMM_WORLD);
    if (rank->number == 0)
        print_report(sim->network, tallies, (uint32_t)rank->count);
    free(tallies);
    return rank->number == 0 ? baseline_report(total.events, total.digest, seconds) : 0;
}

int main(int argc, char **argv) {
    double per_packet = 0;
    struct run run =
        parse_run(argc, argv, (struct baseline_option){"per-packet", &per_packet, .is_flag = true});
    struct rank rank = {.per_packet = per_packet > 0, .earliest_sent = NEVER};
    packet_bytes = HEADER_BYTES + run.settings.size;
    wire_bytes = (offsetof(struct wire_event, bytes) + packet_bytes + 7) / 8 * 8;
    MPI_Init(NULL, NULL);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank.number);
    MPI_Comm_size(MPI_COMM_WORLD, &rank.count);
    struct network network;
    network_build(&network, &run.settings, (uint32_t)rank.count);
    rank.outgoing = allocate((size_t)rank.count, sizeof *rank.outgoing);
    simulator_init(&rank.sim, &network, (uint32_t)rank.number,
                   (struct hooks){&rank, serialise, NULL});
    double seconds = run_windows(&rank.sim, run.end, exchange);
    simulator_stop(&rank.sim);
    int status = report(&rank, seconds);
    for (int to = 0; to < rank.count; to++)
        free(rank.outgoing[to].bytes);
    free(rank.outgoing);
    free(rank.incoming.bytes);
    free(rank.requests.bytes);
    simulator_free(&rank.sim);
    network_free(&network);
    MPI_Finalize();
    return status;
}
