#include "runtime/engine/entity/arena.h"

#include <sys/mman.h>
#include <sys/resource.h>

#include "runtime/lp/driver.h"

#define WINDOW_STEP (UINT64_C(8) << 20)
#define LARGE                                                                                      \
    (UINT64_C(64) << 10) /* from here on a block is a segment, and gives its pages back            \
                          */

enum { FINE = 1024, CLASSES = FINE / 16 + 8 * 64 };

static struct {
    unsigned char *windows[2]; /* by backing */
    uint64_t mapped[2];
    unsigned char *fresh;
    size_t fresh_bytes, taken_bytes;
    void *free[CLASSES];
} zw_arena;

/* Sizes go in steps of 16, and then eight to each doubling. */
static size_t class_of(size_t *bytes) {
    unsigned shift = *bytes <= FINE ? 4 : zw_bit_width(*bytes - 1) - 4;
    *bytes = zw_round_up(*bytes, (size_t)1 << shift);
    size_t class = (*bytes >> shift) + (*bytes <= FINE ? 0 : FINE / 16 + 8 * (shift - 7));
    *bytes = *bytes < LARGE ? *bytes : zw_round_up(*bytes, zw_page_size());
    return class;
}

static bool cover(uint32_t backing, uint64_t end) {
    uint64_t from = zw_arena.mapped[backing], to = zw_round_up(end, WINDOW_STEP);
    if (to <= from)
        return true;
    unsigned char *more =
        !zw_can_spare_addresses(to)
            ? NULL
            : zw_map_at(ZW_BLOCKS_ADDRESS + backing * ZW_ADDRESS_SPAN + from, to - from,
                        PROT_READ | PROT_WRITE, MAP_SHARED, zw_status.store->fd[backing], from);
    if (!more)
        return false;
    zw_arena.windows[backing] = more - from;
    zw_arena.mapped[backing] = to;
    return true;
}

bool zw_arena_catch_up(void) {
    const struct zw_store_header *header = zw_status.store->header;
    return !header->uncharged || (cover(0, header->file_end[0]) && cover(1, header->file_end[1]));
}

/* Blocks are charged to the limit one by one, so the pages that hold them are not. */
static unsigned char *add_segment(size_t bytes) {
    struct rlimit most;
    struct zw_segment segment;
    if (getrlimit(RLIMIT_FSIZE, &most) != 0 || most.rlim_cur != RLIM_INFINITY ||
        !zw_can_spare_addresses(zw_arena.taken_bytes + bytes) ||
        !zw_store_add_uncharged(zw_status.store, bytes, &segment))
        return NULL;
    if (!cover(segment.backing, segment.offset + bytes)) {
        zw_store_vacate_uncharged(zw_status.store, segment, bytes);
        return NULL;
    }
    zw_arena.taken_bytes += bytes;
    return zw_arena.windows[segment.backing] + segment.offset;
}

/* A large block that is free keeps only its first page. */
static struct zw_segment rest_of(const void *memory) {
    uint64_t place = (uintptr_t)memory - ZW_BLOCKS_ADDRESS;
    return (struct zw_segment){place % ZW_ADDRESS_SPAN + zw_page_size(),
                               (uint32_t)(place / ZW_ADDRESS_SPAN)};
}

void *zw_arena_take(size_t bytes) {
    void **list = &zw_arena.free[class_of(&bytes)], **first = *list;
    if (first && bytes >= LARGE &&
        !zw_store_refill_uncharged(zw_status.store, rest_of(first), bytes - zw_page_size()))
        return NULL;
    if (first) {
        *list = *first;
        return first;
    }
    if (bytes >= LARGE)
        return add_segment(bytes);
    if (bytes > zw_arena.fresh_bytes) {
        size_t chunk = zw_round_up(ZW_MIN(zw_arena.taken_bytes / 8, 64 * LARGE) + 1, LARGE);
        zw_arena.fresh = add_segment(chunk);
        zw_arena.fresh_bytes = zw_arena.fresh ? chunk : 0;
        if (!zw_arena.fresh)
            return NULL;
    }
    zw_arena.fresh_bytes -= bytes;
    zw_arena.fresh += bytes;
    return zw_arena.fresh - bytes;
}

void zw_arena_give(void *memory, size_t bytes) {
    void **list = &zw_arena.free[class_of(&bytes)];
    *(void **)memory = *list;
    *list = memory;
    if (bytes >= LARGE)
        zw_store_vacate_uncharged(zw_status.store, rest_of(memory), bytes - zw_page_size());
}
