/* What the machine has, and what this process uses of it. */
#ifndef ZW_BASE_MACHINE_H
#define ZW_BASE_MACHINE_H

#include <time.h>
#include <zerowarp/base.h>

/* Memory that can be had without swapping; and the same within the control group's limit. */
uint64_t zw_machine_memory(void);
uint64_t zw_available_memory(void);

/* The most resident memory that this process has had, leaving out shared memory and mapped files.
 */
uint64_t zw_private_peak(void);

/* Resident pages of the program and its libraries, which all LPs of a host share. */
uint64_t zw_program_bytes(void);

/* CPUs that this process may run on. */
uint32_t zw_usable_cores(void);

/* Moves this thread to that one of its cores, and leaves the kernel free to move it on. */
void zw_hop_to_core(uint32_t number);

#define ZW_HUGE_PAGE (UINT64_C(2) << 20)

uint64_t zw_page_size(void);

/* Zeroed memory straight from the system, in huge pages if it is large enough. */
void *zw_map_private(size_t bytes);

/* Where each process of a job maps what must have one address in all of them. They are free under
 * AddressSanitizer and valgrind, and far from where Linux places anything. */
#define ZW_TABLES_ADDRESS UINT64_C(0x200000000000)
#define ZW_STATES_ADDRESS UINT64_C(0x210000000000)
#define ZW_BLOCKS_ADDRESS UINT64_C(0x220000000000)
#define ZW_ADDRESS_SPAN UINT64_C(0x10000000000)

/* For an address that is known as a number, as these are. */
static inline void *zw_pointer_to(uint64_t address) {
    return (void *)(uintptr_t)address; /* NOLINT(performance-no-int-to-ptr) */
}

/* mmap at this address or not at all: NULL, with EEXIST if something else is there. */
void *zw_map_at(uint64_t address, size_t bytes, int protection, int flags, int fd, uint64_t offset);

/* Whether so much address space is a small part of what `ulimit -v` allows. */
bool zw_can_spare_addresses(uint64_t bytes);

/* Whether neither a limit nor the processor keeps a process from mapping terabytes of a file. */
bool zw_addresses_are_plentiful(void);

void zw_unmap_private(void *block, size_t bytes);

static inline int64_t zw_read_clock(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return (int64_t)now.tv_sec * ZW_SECOND + now.tv_nsec;
}

/* Monotonic nanoseconds. */
static inline int64_t zw_clock(void) {
    return zw_read_clock(CLOCK_MONOTONIC);
}

static inline struct timespec zw_timespec(int64_t nanoseconds) {
    return (struct timespec){nanoseconds / ZW_SECOND, nanoseconds % ZW_SECOND};
}

static inline void zw_nap(int64_t nanoseconds) {
    struct timespec length = zw_timespec(nanoseconds);
    nanosleep(&length, NULL);
}

#endif
