#include "runtime/engine/queue/bucket.h"

#include <stdlib.h>

#include "base/machine.h"

/* Slabs double while they are small, and then come in huge pages if the limit has room for that. */
static void add_slab(struct zw_chunks *chunks) {
    size_t most = zw_budget.limit / 128;
    size_t bytes = ZW_MAX(ZW_MIN(chunks->bytes, most), 16384);
    if (bytes >= ZW_HUGE_PAGE && most >= ZW_HUGE_PAGE)
        bytes = zw_round_up(ZW_MIN(bytes / 8, 32 * ZW_HUGE_PAGE), ZW_HUGE_PAGE);
    zw_budget_take(ZW_FOR_EVENTS, bytes);
    chunks->fresh = zw_map_private(bytes);
    chunks->fresh_end = chunks->fresh + bytes / ZW_CHUNK * ZW_CHUNK;
    chunks->bytes += bytes;
    ZW_APPEND(chunks->slabs, (struct zw_slab){chunks->fresh, bytes});
}

void zw_bucket_grow(struct zw_chunks *chunks, struct zw_bucket *bucket) {
    unsigned char *limit = chunks->free;
    if (limit) {
        chunks->free = ((struct zw_trailer *)limit)->older.limit;
    } else {
        if (chunks->fresh == chunks->fresh_end)
            add_slab(chunks);
        limit = chunks->fresh + ZW_CHUNK_ROOM;
        chunks->fresh += ZW_CHUNK;
    }
    *(struct zw_trailer *)limit = (struct zw_trailer){*bucket, zw_bucket_chunks(*bucket) + 1};
    *bucket = (struct zw_bucket){limit - ZW_CHUNK_ROOM, limit};
}

void zw_chunks_destroy(struct zw_chunks *chunks) {
    for (size_t i = 0; i < chunks->slabs.count; i++)
        zw_unmap_private(chunks->slabs.at[i].base, chunks->slabs.at[i].bytes);
    zw_budget_give(ZW_FOR_EVENTS, chunks->bytes);
    free(chunks->slabs.at);
}
