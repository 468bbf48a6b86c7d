/* Tables lie one after another from a fixed address, each in a few segments of the store. A table's
 * manifest is a segment too, which names the manifest before it. The builder stores the place of
 * the latest in the control block, after everything that it leads to is written. */
#include "runtime/lp/job/tables.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/machine.h"
#include "base/units.h"
#include "base/vector.h"
#include "runtime/lp/job/world.h"

#define GRAIN (UINT64_C(64) << 10) /* the largest page, so that addresses do not depend on it */

/* The second serves under ThreadSanitizer, and where addresses have 39 bits. */
static const uint64_t bases[] = {ZW_TABLES_ADDRESS, UINT64_C(0x4000000000)};

struct piece {
    struct zw_segment segment;
    uint64_t bytes;
};

/* Its pieces follow it. A place is a segment's offset plus its backing, and is never 0. */
struct manifest {
    uint64_t number, previous, start, end, pieces;
    const void *root;
    char name[ZW_TABLE_NAME_SIZE];
};

static struct {
    ZW_VECTOR(struct manifest) finished;
    ZW_VECTOR(struct piece) pieces; /* of the one being built or mapped */
    uint64_t start, used, end;      /* addresses: of that one, of its free part, past its pieces */
    const char *name;
    struct sigaction displaced;
} zw_tables;

static const struct zw_store *store(void) {
    return &zw_world_join()->job.store;
}

static bool map_at(uint64_t address, struct piece piece, int protection) {
    if (zw_map_at(address, piece.bytes, protection, MAP_SHARED, store()->fd[piece.segment.backing],
                  piece.segment.offset))
        return true;
    if (errno != EEXIST)
        zw_die("cannot map the shared table '%s': %s; check ulimit -v", zw_tables.name,
               strerror(errno));
    return false;
}

static void map_next(struct piece piece, int protection) {
    if (!zw_tables.end) {
        size_t i = !map_at(bases[0], piece, PROT_NONE);
        if (i == 0)
            munmap(zw_pointer_to(bases[0]), piece.bytes);
        zw_tables.start = zw_tables.used = zw_tables.end = bases[i];
    }
    if (!map_at(zw_tables.end, piece, protection))
        zw_die("cannot map the shared table '%s': something else is at the address %p",
               zw_tables.name, zw_pointer_to(zw_tables.end));
    zw_tables.end += piece.bytes;
}

static _Noreturn void run_out(uint64_t wanted) {
    zw_die("out of memory: the shared table '%s' needs %s more, and the limit is %s; raise "
           "--heap-limit",
           zw_tables.name, zw_format_bytes(wanted).text,
           zw_format_bytes(store()->header->limit).text);
}

static bool add_segment(uint64_t bytes, struct zw_segment *segment) {
    return zw_store_add(store(), bytes, store()->header->limit, segment);
}

void *zw_tables_alloc(size_t size) {
    size = zw_round_up(ZW_MIN(ZW_MAX(size, 1), SIZE_MAX / 2), 16);
    if (size > zw_tables.end - zw_tables.used) {
        uint64_t needed = zw_round_up(size - (zw_tables.end - zw_tables.used), GRAIN);
        struct piece piece = {
            .bytes = ZW_MAX(needed, zw_round_up((zw_tables.end - zw_tables.start) / 32, GRAIN))};
        if (!add_segment(piece.bytes, &piece.segment) &&
            !add_segment(piece.bytes = needed, &piece.segment))
            run_out(needed);
        map_next(piece, PROT_READ | PROT_WRITE);
        ZW_APPEND(zw_tables.pieces, piece);
    }
    zw_tables.used += size;
    return zw_pointer_to(zw_tables.used - size);
}

static void transfer(uint64_t place, uint64_t skip, void *bytes, size_t size, bool write) {
    int fd = store()->fd[place & 1];
    off_t offset = (off_t)((place & ~UINT64_C(1)) + skip);
    if (size &&
        (write ? pwrite(fd, bytes, size, offset) : pread(fd, bytes, size, offset)) != (ssize_t)size)
        zw_die("cannot pass on the shared table '%s': %s", zw_tables.name, strerror(errno));
}

static void publish(struct manifest *manifest) {
    _Atomic uint64_t *last = &zw_world_join()->job.shared->last_table;
    size_t list = zw_tables.pieces.count * sizeof(struct piece);
    uint64_t bytes = zw_round_up(sizeof *manifest + list, zw_page_size());
    struct zw_segment segment;
    if (!add_segment(bytes, &segment))
        run_out(bytes);
    uint64_t place = segment.offset + segment.backing;
    manifest->previous = atomic_load(last);
    manifest->start = zw_tables.start;
    manifest->end = zw_tables.end;
    manifest->pieces = zw_tables.pieces.count;
    if (list &&
        mprotect(zw_pointer_to(manifest->start), manifest->end - manifest->start, PROT_READ))
        zw_die("cannot protect the shared table '%s': %s", zw_tables.name, strerror(errno));
    transfer(place, 0, manifest, sizeof *manifest, true);
    transfer(place, sizeof *manifest, zw_tables.pieces.at, list, true);
    atomic_store(last, place);
}

/* The place of the manifest with this number, which it reads; or 0 if there is none yet. */
static uint64_t find(uint64_t number, struct manifest *manifest) {
    uint64_t place = atomic_load(&zw_world_join()->job.shared->last_table);
    for (; place; place = manifest->previous) {
        transfer(place, 0, manifest, sizeof *manifest, false);
        if (manifest->number <= number)
            return manifest->number == number ? place : 0;
    }
    return 0;
}

static void await(struct manifest *manifest) {
    uint64_t place;
    for (bool too_late = false; !(place = find(zw_tables.finished.count, manifest));) {
        if (too_late)
            zw_die("LPs differ in their shared tables: this host's first does not build '%s'",
                   zw_tables.name);
        too_late = zw_job_state(&zw_world_join()->job, 0) != ZW_LP_STARTING;
        zw_nap(ZW_MILLISECOND);
    }
    if (strcmp(manifest->name, zw_tables.name) != 0)
        zw_die("LPs differ in their shared tables: this one wants '%s' where the host's first "
               "built '%s'",
               zw_tables.name, manifest->name);
    zw_tables.end = manifest->start;
    for (size_t i = 0; i < manifest->pieces; i++) {
        struct piece piece;
        transfer(place, sizeof *manifest + i * sizeof piece, &piece, sizeof piece, false);
        map_next(piece, PROT_READ);
    }
}

const char *zw_tables_explain(const void *address) {
    static char zw_explanation[ZW_TABLE_NAME_SIZE + 96];
    for (size_t i = 0; i < zw_tables.finished.count; i++) {
        const struct manifest *table = &zw_tables.finished.at[i];
        if ((uintptr_t)address - table->start < table->end - table->start) {
            snprintf(zw_explanation, sizeof zw_explanation,
                     "a write to the shared table '%s', which is read-only once it is built",
                     table->name);
            return zw_explanation;
        }
    }
    return NULL;
}

/* A fault repeats on return, and then reaches what was there before. */
static void on_fault(int number, siginfo_t *info, void *context) {
    (void)context;
    const char *words = info->si_code > 0 ? zw_tables_explain(info->si_addr) : NULL;
    sigaction(number, &zw_tables.displaced, NULL);
    if (words && zw_first_to_fail())
        zw_say("%s", words);
    if (info->si_code <= 0)
        raise(number);
}

const void *zw_tables_share(const char *name, const void *(*build)(void *context), void *context) {
    struct manifest manifest = {.number = zw_tables.finished.count};
    snprintf(manifest.name, sizeof manifest.name, "%s", name);
    zw_tables.name = name;
    zw_tables.start = zw_tables.used = zw_tables.end;
    zw_tables.pieces.count = 0;
    if (zw_world_join()->slot == 0) {
        manifest.root = build(context);
        publish(&manifest);
    } else {
        await(&manifest);
    }
    if (!zw_tables.finished.count)
        sigaction(
            SIGSEGV,
            &(struct sigaction){.sa_sigaction = on_fault, .sa_flags = SA_SIGINFO | SA_ONSTACK},
            &zw_tables.displaced);
    ZW_APPEND(zw_tables.finished, manifest);
    return manifest.root;
}

bool zw_tables_view(size_t number, struct zw_table_view *view) {
    if (number >= zw_tables.finished.count)
        return false;
    const struct manifest *table = &zw_tables.finished.at[number];
    *view =
        (struct zw_table_view){table->name, zw_pointer_to(table->start), table->end - table->start};
    return true;
}

uint64_t zw_tables_bytes(void) {
    uint64_t bytes = 0;
    for (size_t i = 0; i < zw_tables.finished.count; i++)
        bytes += zw_tables.finished.at[i].end - zw_tables.finished.at[i].start;
    return bytes;
}
