/* Telling what is wrong with a handle, and the checksums that catch a write to a sent item. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

#include "bptr/item.h"

enum { LEAKS_LISTED = 10 };

void zw_check_refuse(zw_bptr handle, const char *use) {
    const struct zw_item *item = zw_header_of(handle);
    uint32_t behind = (item->generation - zw_handle_generation(handle)) & ZW_GENERATION_MASK;
    bool never_issued = behind > ZW_GENERATION_MASK / 2 || (behind == 0 && item->references == 0);
    if (never_issued)
        zw_die("forged handle %#" PRIx64 " was %s: no such item was ever created", handle, use);
    if (strcmp(use, "released") == 0)
        zw_die("double release of handle %#" PRIx64 ": its last reference was already released",
               handle);
    zw_die("stale handle %#" PRIx64 " was %s after its last reference was released", handle, use);
}

void zw_check_live(zw_bptr handle, const char *use) {
    const struct zw_item *item = zw_header_of(handle);
    if (atomic_load_explicit(&item->generation, memory_order_relaxed) !=
            zw_handle_generation(handle) ||
        !(atomic_load_explicit(&item->references, memory_order_relaxed) & ~ZW_DORMANT))
        zw_check_refuse(handle, use);
}

static uint64_t checksum(zw_bptr handle) {
    const struct zw_item *item = zw_header_of(handle);
    return XXH3_64bits(zw_bytes_of(handle), zw_item_extent(item->size, item->links));
}

void zw_check_unchanged(zw_bptr handle) {
    const struct zw_item *item = zw_header_of(handle);
    if (atomic_load(&item->sealed) && item->spare != checksum(handle))
        zw_die("item %#" PRIx64 " (%u bytes) was written to after it was sent; a sent item is "
               "read-only, so put changes in a new one",
               handle, item->size);
}

void zw_check_seal(zw_bptr handle) {
    zw_check_live(handle, "sent");
    zw_check_unchanged(handle);
    ZW_VECTOR(zw_bptr) to_do = {0};
    ZW_APPEND(to_do, handle);
    while (to_do.count) {
        handle = to_do.at[--to_do.count];
        if (!handle || atomic_load(&zw_header_of(handle)->sealed))
            continue;
        struct zw_item *item = zw_header_of(handle);
        item->spare = checksum(handle);
        atomic_store(&item->sealed, 1);
        for (uint32_t i = 0; i < item->links; i++)
            ZW_APPEND(to_do, zw_links_of(handle)[i]);
    }
    free(to_do.at);
}

static ZW_THREAD_LOCAL uint64_t zw_leaks_seen;

static void list_leak(uint64_t place) {
    const struct zw_item *item = zw_header_of(place);
    if (zw_leaks_seen++ < LEAKS_LISTED)
        fprintf(stderr, "leak: item %#" PRIx64 " of %u bytes still has %u references\n",
                place | (uint64_t)item->generation << ZW_INDEX_BITS, item->size,
                item->references & ~ZW_DORMANT);
}

void zw_check_report_leaks(void) {
    zw_leaks_seen = 0;
    if (zw_pool_referenced(&zw_holder->pool, list_leak) > LEAKS_LISTED)
        fprintf(stderr, "leak: and %" PRIu64 " more\n", zw_leaks_seen - LEAKS_LISTED);
}
