#include "runtime/engine/entity/arena.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "base/table.h"
#include "bptr/item.h"
#include "runtime/lp/driver.h"

/* From here on a block has pages of its own, and gives them back. */
#define LARGE (UINT64_C(64) << 10)

enum { FINE = 1024, CLASSES = FINE / 16 + 8 * 64 };

/* A block on its way home. */
struct returned {
    struct returned *next;
    size_t bytes;
};

/* One for each LP of the host, in the lane's first grain. */
struct stack {
    _Alignas(64) struct returned *_Atomic top;
};

static struct {
    struct stack *stacks;             /* once they are mapped */
    struct zw_extent lane;            /* from which this host takes fresh memory */
    ZW_VECTOR(struct zw_extent) used; /* by an earlier run */
    struct zw_table steps;            /* that are mapped, by address */
    struct zw_table grains;           /* of LARGE bytes, that zw_arena_take_at has reserved */
    unsigned char *fresh;
    size_t fresh_bytes, taken_bytes;
    void *free[CLASSES];
} zw_arena = {.lane = {ZW_BLOCKS_ADDRESS, ZW_BLOCKS_ADDRESS + ZW_ARENA_BYTES}};

/* Sizes go in steps of 16, and then eight to each doubling. */
static size_t class_of(size_t *bytes) {
    unsigned shift = *bytes <= FINE ? 4 : zw_bit_width(*bytes - 1) - 4;
    *bytes = zw_round_up(*bytes, (size_t)1 << shift);
    size_t class = (*bytes >> shift) + (*bytes <= FINE ? 0 : FINE / 16 + 8 * (shift - 7));
    *bytes = *bytes < LARGE ? *bytes : zw_round_up(*bytes, zw_page_size());
    return class;
}

size_t zw_arena_room_for(size_t bytes) {
    class_of(&bytes);
    return bytes;
}

static struct zw_segment segment_at(uint64_t address) {
    return (struct zw_segment){ZW_FAR_OFFSET + (address - ZW_BLOCKS_ADDRESS), ZW_BACKING_MEMFD};
}

static bool cover(uint64_t start, uint64_t end) {
    for (uint64_t step = start - start % ZW_ARENA_STEP; step < end; step += ZW_ARENA_STEP) {
        if (zw_table_get(&zw_arena.steps, 0, step))
            continue;
        if (!zw_can_spare_addresses((zw_arena.steps.count + 1) * ZW_ARENA_STEP) ||
            !zw_map_at(step, ZW_ARENA_STEP, PROT_READ | PROT_WRITE, MAP_SHARED,
                       zw_status.store->fd[ZW_BACKING_MEMFD], segment_at(step).offset))
            return false;
        zw_table_add(&zw_arena.steps, 0, step, 1);
    }
    return true;
}

bool zw_arena_catch_up(void) {
    for (size_t i = 0; i < zw_arena.used.count; i++)
        if (!cover(zw_arena.used.at[i].start, zw_arena.used.at[i].end))
            return false;
    return !zw_status.store->header->placed ||
           cover(zw_arena.lane.start,
                 zw_arena.lane.start + LARGE + zw_status.store->header->placed);
}

static bool may_reach_far(void) {
    struct rlimit most;
    return getrlimit(RLIMIT_FSIZE, &most) == 0 && most.rlim_cur == RLIM_INFINITY;
}

/* Another LP may have blocks in the same grain, and it should be counted once. */
static bool reserve_grain(uint64_t grain) {
    unsigned char resident = 0;
    if (zw_table_get(&zw_arena.grains, 0, grain))
        return true;
    if (!may_reach_far() || !cover(grain, grain + LARGE))
        return false;
    mincore(zw_pointer_to(grain), 1, &resident);
    if (!(resident & 1) && !zw_store_refill_uncharged(zw_status.store, segment_at(grain), LARGE))
        return false;
    (void)*(volatile unsigned char *)zw_pointer_to(grain);
    zw_table_add(&zw_arena.grains, 0, grain, 1);
    return true;
}

static struct stack *stack_of(uint32_t home) {
    if (!zw_arena.stacks && zw_status.host_lps > 1 && zw_arena.lane.end > zw_arena.lane.start &&
        reserve_grain(zw_arena.lane.start))
        zw_arena.stacks = (struct stack *)zw_pointer_to(zw_arena.lane.start);
    return zw_arena.stacks ? &zw_arena.stacks[home] : NULL;
}

/* Blocks are charged to the limit one by one, so the pages that hold them are not. */
static unsigned char *add_segment(size_t bytes) {
    if (!may_reach_far() || !zw_can_spare_addresses(zw_arena.taken_bytes + bytes))
        return NULL;
    _Atomic uint64_t *placed = &zw_status.store->header->placed;
    uint64_t before = atomic_load(placed), start;
    do {
        start = zw_arena.lane.start + LARGE + before;
        if (start + bytes > zw_arena.lane.end || !cover(start, start + bytes))
            return NULL;
    } while (!atomic_compare_exchange_weak(placed, &before, before + bytes));
    if (!zw_store_refill_uncharged(zw_status.store, segment_at(start), bytes))
        return NULL;
    zw_arena.taken_bytes += bytes;
    return zw_pointer_to(start);
}

/* A large block that is free keeps only its first page. */
static struct zw_segment rest_of(const void *memory) {
    return segment_at((uintptr_t)memory + zw_page_size());
}

static void put_on_list(void *memory, size_t bytes) {
    void **list = &zw_arena.free[class_of(&bytes)];
    *(void **)memory = *list;
    *list = memory;
}

/* A restored block may lie where this LP has mapped nothing yet. */
static void take_back(void) {
    struct stack *stack = stack_of(zw_holder->pool.owner);
    if (!stack || !atomic_load_explicit(&stack->top, memory_order_relaxed))
        return;
    /* Acquire: for the pushes in zw_arena_give. */
    struct returned *block = atomic_exchange_explicit(&stack->top, NULL, memory_order_acquire);
    for (struct returned *next; block && cover((uintptr_t)block, (uintptr_t)block + LARGE);
         block = next) {
        next = block->next;
        put_on_list(block, block->bytes);
    }
}

void *zw_arena_take(size_t bytes) {
    void **list = &zw_arena.free[class_of(&bytes)];
    if (!*list)
        take_back();
    void **first = *list;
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

void zw_arena_give(void *memory, size_t bytes, uint32_t home) {
    size_t room = zw_arena_room_for(bytes);
    struct stack *stack = room < LARGE && home != zw_holder->pool.owner ? stack_of(home) : NULL;
    if (stack) {
        struct returned *block = memory;
        *block = (struct returned){atomic_load_explicit(&stack->top, memory_order_relaxed), bytes};
        while (!atomic_compare_exchange_weak_explicit(&stack->top, &block->next, block,
                                                      memory_order_release, memory_order_relaxed)) {
        }
        return;
    }
    put_on_list(memory, bytes);
    if (room >= LARGE)
        zw_store_vacate_uncharged(zw_status.store, rest_of(memory), room - zw_page_size());
}

uint32_t zw_arena_home_of(uint64_t address) {
    return (uint32_t)(address / LARGE % zw_status.host_lps);
}

void zw_arena_confine(uint32_t host, uint32_t hosts, const struct zw_extent *used, size_t count) {
    uint64_t share = ZW_ARENA_BYTES / ZW_ARENA_STEP / hosts * ZW_ARENA_STEP;
    uint64_t start = ZW_BLOCKS_ADDRESS + host * share, end = start + share;
    zw_arena.lane = (struct zw_extent){start, start};
    for (size_t i = 0; i <= count; i++) { /* the widest gap */
        struct zw_extent gap = {ZW_MAX(i ? used[i - 1].end : 0, start),
                                ZW_MIN(i < count ? used[i].start : end, end)};
        if (gap.end > gap.start && gap.end - gap.start > zw_arena.lane.end - zw_arena.lane.start)
            zw_arena.lane = gap;
        if (i < count)
            ZW_APPEND(zw_arena.used, used[i]);
    }
}

void *zw_arena_take_at(uint64_t address, size_t bytes) {
    uint64_t end = address + zw_arena_room_for(bytes);
    for (uint64_t grain = address - address % LARGE; grain < end; grain += LARGE)
        if (!reserve_grain(grain))
            return NULL;
    return zw_pointer_to(address);
}

void zw_arena_close(void) {
    free(zw_arena.used.at);
    zw_table_clear(&zw_arena.steps);
    zw_table_clear(&zw_arena.grains);
}
