/* What a checkpoint says of itself: whose it is, how far the run had got, and where its parts lie.
 */
#ifndef ZW_ENGINE_CHECKPOINT_MANIFEST_H
#define ZW_ENGINE_CHECKPOINT_MANIFEST_H

#include "runtime/engine/checkpoint/reader.h"
#include "runtime/engine/checkpoint/writer.h"
#include "runtime/engine/entity/arena.h"

struct zw_progress {
    uint64_t seed;
    int64_t ticks_per_second;
    zw_time time;       /* every event before it has run, and no other */
    zw_time last_event; /* the time of the latest of those */
    zw_time stop_at, least_delay;
    uint64_t events;
    uint64_t program_hash; /* unless 0, only the program with this hash may resume it */
    int64_t saved_at;      /* seconds since 1970 */
    uint32_t lps, hosts;
};

/* A name, and what goes with it. The manifest owns the strings. */
struct zw_entry_row {
    char *name, *text;
    union {
        uint64_t numbers[5];
        struct {
            uint64_t count, state_size, address, stride, has_extras;
        } type;
        struct {
            uint64_t address, size, hash;
        } table;
        struct {
            uint64_t is_regular, size, hash; /* the name is its path, and is empty if it discards */
        } file;
    };
};

typedef ZW_VECTOR(struct zw_entry_row) zw_rows;

struct zw_manifest {
    struct zw_progress progress;
    zw_rows program; /* one: its name, and Zerowarp's release as the text */
    zw_rows options, types, tables, files;
    ZW_VECTOR(struct zw_heap_row) heaps;
    ZW_VECTOR(struct zw_extent) extents; /* of blocks */
    ZW_VECTOR(struct zw_part) parts;
};

/* Adds a row with copies of the strings. */
struct zw_entry_row *zw_add_row(zw_rows *rows, const char *name, const char *text);
void zw_free_rows(zw_rows *rows);

uint64_t zw_manifest_entities(const struct zw_manifest *manifest);

void zw_manifest_write(const struct zw_manifest *manifest, struct zw_writer *writer);

/* From a reader that has just been opened. It checks all that the manifest can show to be wrong. */
void zw_manifest_read(struct zw_manifest *manifest, struct zw_reader *reader);
void zw_manifest_free(struct zw_manifest *manifest);

#endif
