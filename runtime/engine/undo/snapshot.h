/* A copy of memory that lies outside every entity, to see whether handlers write to it. */
#ifndef ZW_ENGINE_UNDO_SNAPSHOT_H
#define ZW_ENGINE_UNDO_SNAPSHOT_H

#include "runtime/engine/entity/entities.h"

#define ZW_OUTSIDE_ADVICE                                                                          \
    "a handler may write only its entity's state and blocks from zw_alloc, not a global, memory "  \
    "from malloc or new, or a C++ container without zw::allocator"

enum zw_storage { ZW_GLOBAL, ZW_THREAD_GLOBAL, ZW_MALLOCED };

/* At most a page. */
struct zw_span {
    unsigned char *at, *copy; /* no copy stands for zeros */
    uint32_t size;
    enum zw_storage storage;
};

struct zw_snapshot {
    ZW_VECTOR(struct zw_span) spans;
    size_t most_watched, most_copied; /* bytes that may still be added; the rest are left out */
};

/* What has changed, in words such as "the global 'counter'"; empty if nothing has. */
struct zw_changes {
    char text[256];
};

/* Adds the globals of the program and libraries that hold the model's handlers. */
void zw_snapshot_add_globals(struct zw_snapshot *snapshot);
void zw_snapshot_add_globals_beside(struct zw_snapshot *snapshot, const void *code);
void zw_snapshot_add(struct zw_snapshot *snapshot, unsigned char *start, size_t size,
                     enum zw_storage storage);
void zw_snapshot_free(struct zw_snapshot *snapshot);

void zw_snapshot_compare(const struct zw_snapshot *snapshot, struct zw_changes *changes);

/* Makes the copy equal to the memory, or the memory to the copy. */
void zw_snapshot_retake(struct zw_snapshot *snapshot);
void zw_snapshot_restore(const struct zw_snapshot *snapshot);

#endif
