/* Time, errors, memory and random numbers. */
#ifndef NETSIM_SUPPORT_H
#define NETSIM_SUPPORT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef int64_t sim_time; /* nanoseconds */

#define NEVER INT64_MAX
#define MICROSECOND INT64_C(1000)
#define MILLISECOND INT64_C(1000000)
#define SECOND INT64_C(1000000000)

enum { EXIT_USAGE = 2 };

enum { HEADER_BYTES = 20 + 8, HEADER_ROOM = 32 }; /* of IPv4 and UDP; that, rounded up */

/* The memory for a packet: an odd number of cache lines. At a large power of two apart, the first
 * lines of all packets would share a few of the cache's sets. */
static inline size_t packet_footprint(size_t data_bytes) {
    return ((HEADER_ROOM + data_bytes + 63) / 64 | 1) * 64;
}

/* The program that runs the simulator defines these. The first ends the whole job. Each prints one
 * message, however many LPs call it. */
__attribute__((noreturn, format(printf, 2, 3))) void fail(int status, const char *format, ...);
void warn_of_file(const char *path, const char *text);

/* Neither returns NULL. The first clears the memory. */
__attribute__((returns_nonnull)) void *allocate(size_t count, size_t size);
__attribute__((returns_nonnull)) void *reallocate(void *block, size_t count, size_t size);

enum stream { STREAM_START, STREAM_BURST, STREAM_PAUSE, STREAM_DESTINATION };

/* Draw number `draw` of one of a flow's streams, in (0, 1). It depends on nothing else, so it is
 * the same on whichever LP the flow runs. */
double random_uniform(uint64_t seed, enum stream stream, uint32_t flow, uint64_t draw);

#endif
