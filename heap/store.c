#include "heap/store.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "base/fail.h"
#include "base/machine.h"

/* "zwarp" and a number that changes with the layout of anything shared. */
#define MAGIC UINT64_C(0x7a77617270000002)
#define DIRECTORY_OFFSET 128U
#define CONTROL_OFFSET (UINT64_C(33) << 16)

_Static_assert(sizeof(struct zw_store_header) <= DIRECTORY_OFFSET, "the header must fit");
_Static_assert(DIRECTORY_OFFSET + ZW_MAX_HEAPS * sizeof(struct zw_heap_entry) <= CONTROL_OFFSET,
               "the directory must fit");

/* In steps, because a signal undoes the whole of the call that it interrupts. */
static bool reserve(int fd, uint64_t offset, uint64_t bytes) {
    struct rlimit most;
    if (getrlimit(RLIMIT_FSIZE, &most) == 0 && offset + bytes > most.rlim_cur)
        zw_die("shared memory needs a file of %" PRIu64 " bytes, which ulimit -f forbids",
               offset + bytes);
    for (uint64_t done = 0; done < bytes;) {
        uint64_t step = ZW_MIN(bytes - done, UINT64_C(4) << 20);
        if (fallocate(fd, 0, (off_t)(offset + done), (off_t)step) == 0)
            done += step;
        else if (errno != EINTR)
            return false;
    }
    return true;
}

static void punch(int fd, uint64_t offset, uint64_t bytes) {
    fallocate(fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, (off_t)offset, (off_t)bytes);
}

void *zw_store_map(const struct zw_store *store, struct zw_segment segment, uint64_t bytes) {
    void *base = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, store->fd[segment.backing],
                      (off_t)segment.offset);
    if (base == MAP_FAILED)
        zw_die("cannot map %" PRIu64 " bytes of shared memory: %s; check ulimit -v and "
               "vm.max_map_count",
               bytes, strerror(errno));
    return base;
}

static void map_front(struct zw_store *store, uint64_t control_bytes) {
    char *base = zw_store_map(store, (struct zw_segment){0}, CONTROL_OFFSET + control_bytes);
    store->header = (struct zw_store_header *)base;
    store->directory = (struct zw_heap_entry *)(base + DIRECTORY_OFFSET);
    store->control = base + CONTROL_OFFSET;
    store->numbering = (struct zw_numbering){.lanes = 1};
}

/* A program started with a standard stream closed must not print into the store. */
static int above_standard_streams(int fd) {
    if (fd < 0 || fd > STDERR_FILENO)
        return fd;
    int moved = fcntl(fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    close(fd);
    return moved;
}

void zw_store_create(struct zw_store *store, const char *shm_directory, uint64_t limit,
                     uint64_t control_bytes) {
    int fd = above_standard_streams(memfd_create("zerowarp", MFD_CLOEXEC));
    if (fd < 0 || fchmod(fd, 0600) != 0)
        zw_die("cannot create shared memory: %s; check ulimit -n", strerror(errno));
    store->fd[ZW_BACKING_MEMFD] = fd;
    store->fd[ZW_BACKING_SHM] =
        above_standard_streams(open(shm_directory, O_TMPFILE | O_EXCL | O_RDWR | O_CLOEXEC, 0600));
    control_bytes = zw_round_up(ZW_MAX(control_bytes, 1), zw_page_size());
    uint64_t available = zw_available_memory();
    if (control_bytes > available || !reserve(fd, 0, DIRECTORY_OFFSET) ||
        !reserve(fd, CONTROL_OFFSET, control_bytes))
        zw_die("no memory for %" PRIu64 " bytes of registers and mailboxes", control_bytes);
    map_front(store, control_bytes);
    struct zw_store_header *header = store->header;
    header->magic = MAGIC;
    header->control_bytes = control_bytes;
    /* A limit above what the machine has would leave the error to the kernel's killer. */
    header->limit = limit ? ZW_MIN(limit, available / 16 * 15) : available / 4 * 3;
    header->file_end[ZW_BACKING_MEMFD] = CONTROL_OFFSET + control_bytes;
}

void zw_store_open(struct zw_store *store, int memory_fd, int shm_fd) {
    uint64_t front[2];
    if (pread(memory_fd, front, sizeof front, 0) != sizeof front)
        zw_die("cannot open the job's shared memory: descriptor %d did not reach this process",
               memory_fd);
    if (front[0] != MAGIC)
        zw_die("the launcher and this program come from different releases of Zerowarp");
    store->fd[ZW_BACKING_MEMFD] = memory_fd;
    store->fd[ZW_BACKING_SHM] = shm_fd;
    map_front(store, front[1]);
}

void zw_store_close(struct zw_store *store) {
    munmap(store->header, CONTROL_OFFSET + store->header->control_bytes);
    close(store->fd[ZW_BACKING_MEMFD]);
    if (store->fd[ZW_BACKING_SHM] >= 0)
        close(store->fd[ZW_BACKING_SHM]);
}

bool zw_store_charge(const struct zw_store *store, uint64_t bytes, uint64_t ceiling) {
    uint64_t used = zw_store_used(store);
    do {
        if (bytes > ceiling || used > ceiling - bytes)
            return false;
    } while (!atomic_compare_exchange_weak(&store->header->used, &used, used + bytes));
    return true;
}

void zw_store_refund(const struct zw_store *store, uint64_t bytes) {
    atomic_fetch_sub(&store->header->used, bytes);
}

static bool occupy(const struct zw_store *store, struct zw_segment segment, uint64_t bytes) {
    if (!reserve(store->fd[segment.backing], segment.offset, bytes)) {
        punch(store->fd[segment.backing], segment.offset, bytes);
        return false;
    }
    struct zw_store_header *header = store->header;
    uint64_t now = atomic_fetch_add(&header->heap_bytes, bytes) + bytes;
    uint64_t peak = atomic_load(&header->peak_heap_bytes);
    while (peak < now && !atomic_compare_exchange_weak(&header->peak_heap_bytes, &peak, now)) {
    }
    return true;
}

static bool append(const struct zw_store *store, enum zw_backing backing, uint64_t bytes,
                   struct zw_segment *segment) {
    *segment =
        (struct zw_segment){atomic_fetch_add(&store->header->file_end[backing], bytes), backing};
    return occupy(store, *segment, bytes);
}

static bool shm_has_room(const struct zw_store *store, uint64_t bytes) {
    struct statvfs space;
    return fstatvfs(store->fd[ZW_BACKING_SHM], &space) == 0 &&
           space.f_bavail * space.f_frsize >= bytes + space.f_blocks * space.f_frsize / 2;
}

static bool append_anywhere(const struct zw_store *store, uint64_t bytes,
                            struct zw_segment *segment) {
    return (shm_has_room(store, bytes) && append(store, ZW_BACKING_SHM, bytes, segment)) ||
           append(store, ZW_BACKING_MEMFD, bytes, segment);
}

bool zw_store_refill_uncharged(const struct zw_store *store, struct zw_segment segment,
                               uint64_t bytes) {
    bool done = occupy(store, segment, bytes);
    atomic_fetch_add(&store->header->uncharged, done ? bytes : 0);
    return done;
}

void zw_store_vacate_uncharged(const struct zw_store *store, struct zw_segment segment,
                               uint64_t bytes) {
    punch(store->fd[segment.backing], segment.offset, bytes);
    atomic_fetch_sub(&store->header->uncharged, bytes);
    atomic_fetch_sub(&store->header->heap_bytes, bytes);
}

bool zw_store_add(const struct zw_store *store, uint64_t bytes, uint64_t ceiling,
                  struct zw_segment *segment) {
    if (!zw_store_charge(store, bytes, ceiling))
        return false;
    if (append_anywhere(store, bytes, segment))
        return true;
    zw_store_refund(store, bytes);
    return false;
}

void zw_store_vacate(const struct zw_store *store, struct zw_segment segment, uint64_t bytes) {
    punch(store->fd[segment.backing], segment.offset, bytes);
    atomic_fetch_sub(&store->header->heap_bytes, bytes);
    zw_store_refund(store, bytes);
}

bool zw_store_refill(const struct zw_store *store, struct zw_segment segment, uint64_t bytes,
                     uint64_t ceiling) {
    if (!zw_store_charge(store, bytes, ceiling))
        return false;
    if (occupy(store, segment, bytes))
        return true;
    zw_store_refund(store, bytes);
    return false;
}

void zw_store_enter_as(const struct zw_store *store, const struct zw_heap_entry *entry,
                       uint32_t number) {
    uint32_t highest = atomic_load(&store->header->heaps);
    /* An entry's page exists before its number does, for readers too. */
    if (highest < number &&
        !reserve(store->fd[ZW_BACKING_MEMFD], DIRECTORY_OFFSET + (highest + 1) * sizeof *entry,
                 (number - highest) * sizeof *entry))
        zw_die("out of memory for the heap directory");
    while (highest < number &&
           !atomic_compare_exchange_weak(&store->header->heaps, &highest, number)) {
    }
    struct zw_heap_entry *slot = &store->directory[number];
    slot->segment = entry->segment;
    slot->item_size = entry->item_size;
    slot->owner = entry->owner;
    slot->class_index = entry->class_index;
    atomic_store_explicit(&slot->items, entry->items, memory_order_release);
}

static uint32_t number_after(const struct zw_numbering *numbering, uint32_t number) {
    while (++number < ZW_MAX_HEAPS)
        if (number % numbering->lanes == numbering->lane &&
            !(numbering->taken && numbering->taken[number]))
            return number;
    zw_die("%s can have at most %u heaps; preallocate larger ones with --heap",
           numbering->lanes > 1 ? "the hosts of a job with checkpoints, in equal shares,"
                                : "a host",
           ZW_MAX_HEAPS - 1);
}

uint32_t zw_store_enter(const struct zw_store *store, const struct zw_heap_entry *entry) {
    uint32_t last = atomic_load(&store->header->last_number), number;
    do
        number = number_after(&store->numbering, last);
    while (!atomic_compare_exchange_weak(&store->header->last_number, &last, number));
    zw_store_enter_as(store, entry, number);
    return number;
}

const struct zw_heap_entry *zw_store_find(const struct zw_store *store, uint32_t number) {
    if (number == 0 || number > atomic_load(&store->header->heaps))
        return NULL;
    const struct zw_heap_entry *entry = &store->directory[number];
    return atomic_load_explicit(&entry->items, memory_order_acquire) ? entry : NULL;
}
