/* The store: all shared memory of one job on one host, and its budget.
 *
 * It is two files with no name, one in /dev/shm and one a memfd. Nothing can be left behind,
 * whoever is killed when, and no other job or user can find them. A segment is a page-aligned range
 * of one file. Its pages are reserved before anyone learns of it, so that touching it cannot raise
 * SIGBUS. Segments go to /dev/shm while that stays at least half empty, and to the memfd otherwise.
 *
 * The memfd starts with the header, the heap directory and the caller's control block.
 * Every call is safe from any process at any time.
 */
#ifndef ZW_HEAP_STORE_H
#define ZW_HEAP_STORE_H

#include <stdatomic.h>
#include <zerowarp/base.h>

#define ZW_MAX_HEAPS 65535U /* numbered from 1; the last number names no heap */

/* The memfd's segments never reach this far. A caller may place its own beyond, and refill them. */
#define ZW_FAR_OFFSET (UINT64_C(1) << 48)

enum { ZW_STORE_ACCOUNTS = 4 };

enum zw_backing { ZW_BACKING_MEMFD, ZW_BACKING_SHM };

struct zw_segment {
    uint64_t offset;
    uint32_t backing;
};

/* Written once by the heap's creator; `items` last, with release, for zw_store_find's acquire. */
struct zw_heap_entry {
    struct zw_segment segment;
    uint32_t item_size, owner, class_index;
    _Atomic uint32_t items;
};

struct zw_store_header {
    uint64_t magic, control_bytes, limit; /* written once */
    _Atomic uint64_t file_end[2];         /* the rest, by anyone, with atomic updates */
    _Atomic uint64_t used;                /* of the limit: heaps, and what others charge */
    _Atomic uint64_t heap_bytes, peak_heap_bytes;
    _Atomic uint32_t heaps;
    _Atomic uint32_t pressure; /* counts the times that someone has found no room */
    _Atomic uint64_t accounts[ZW_STORE_ACCOUNTS]; /* parts of `used`, for whoever charges them */
    _Atomic uint64_t uncharged; /* the part of `heap_bytes` that is not in `used` */
    _Atomic uint64_t placed;    /* bytes handed out by whoever chooses offsets from ZW_FAR_OFFSET */
    _Atomic uint32_t last_number; /* given to a new heap; `heaps` is the highest that any has */
    _Atomic uint32_t reprieve;    /* odd while the grace time after a stop does not run */
};

/* Which numbers this host gives to new heaps: those that leave `lane` when divided by `lanes`. */
struct zw_numbering {
    uint32_t lane, lanes;
    const bool *taken; /* by number: those to pass over; or NULL */
};

struct zw_store {
    int fd[2]; /* by zw_backing; the one in /dev/shm may be -1 */
    struct zw_store_header *header;
    struct zw_heap_entry *directory;
    void *control;
    struct zw_numbering numbering;
};

/* A `limit` of 0 is three quarters of the memory available. The control block is zeroed. */
void zw_store_create(struct zw_store *store, const char *shm_directory, uint64_t limit,
                     uint64_t control_bytes);
void zw_store_open(struct zw_store *store, int memory_fd, int shm_fd);
void zw_store_close(struct zw_store *store);

/* Counts `bytes` as used, unless that would take the total past `ceiling`. */
bool zw_store_charge(const struct zw_store *store, uint64_t bytes, uint64_t ceiling);
void zw_store_refund(const struct zw_store *store, uint64_t bytes);

static inline uint64_t zw_store_used(const struct zw_store *store) {
    return atomic_load_explicit(&store->header->used, memory_order_relaxed);
}

/* Whether the grace time has stood still at any time since the last call with this `seen`. */
static inline bool zw_store_reprieves(const struct zw_store *store, uint32_t *seen) {
    uint32_t before = *seen;
    *seen = atomic_load(&store->header->reprieve);
    return *seen != before || *seen % 2;
}

/* Charges and reserves a new segment, of whole pages. */
bool zw_store_add(const struct zw_store *store, uint64_t bytes, uint64_t ceiling,
                  struct zw_segment *segment);

/* Gives whole pages back to the system, and reserves them again. They keep their addresses. */
void zw_store_vacate(const struct zw_store *store, struct zw_segment segment, uint64_t bytes);
bool zw_store_refill(const struct zw_store *store, struct zw_segment segment, uint64_t bytes,
                     uint64_t ceiling);

/* The same two, for pages whose contents the caller charges by itself. */
void zw_store_vacate_uncharged(const struct zw_store *store, struct zw_segment segment,
                               uint64_t bytes);
bool zw_store_refill_uncharged(const struct zw_store *store, struct zw_segment segment,
                               uint64_t bytes);

void *zw_store_map(const struct zw_store *store, struct zw_segment segment, uint64_t bytes);

/* Enters a heap in the directory under a new number. */
uint32_t zw_store_enter(const struct zw_store *store, const struct zw_heap_entry *entry);

/* The same under a number that the numbering passes over. */
void zw_store_enter_as(const struct zw_store *store, const struct zw_heap_entry *entry,
                       uint32_t number);

/* Before the first heap, and alike in every process. */
static inline void zw_store_set_numbering(struct zw_store *store, struct zw_numbering numbering) {
    store->numbering = numbering;
}

/* NULL if no heap has this number. */
const struct zw_heap_entry *zw_store_find(const struct zw_store *store, uint32_t number);

#endif
