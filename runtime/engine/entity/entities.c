#include "runtime/engine/entity/entities.h"

#include <stdlib.h>
#include <sys/mman.h>

#include "base/machine.h"
#include "base/units.h"
#include "runtime/lp/driver.h"

enum { BYTES_BESIDE = 128 }; /* at most, in other arrays by index */

struct zw_entities zw_entities;

/* Fills in `starts`, if each LP's ids follow the last one's. */
static bool place_in_order(void) {
    uint32_t lps = zw_entities.lps, reached = 0;
    if (!zw_layout.group_of && !zw_layout.placement && !zw_layout.owners) {
        for (uint64_t lp = 0; lp <= lps; lp++)
            zw_entities.starts[lp] = (zw_id)((lp * zw_layout.entities + lps - 1) / lps);
        return true;
    }
    for (zw_id id = 0; id < zw_layout.entities; id++) {
        uint32_t lp = zw_owner_among(id, lps);
        if (lp < reached)
            return false;
        while (reached < lp)
            zw_entities.starts[++reached] = id;
    }
    while (reached < lps)
        zw_entities.starts[++reached] = zw_layout.entities;
    return true;
}

static void place_page(uint32_t rank, zw_id first) {
    ZW_RESERVE(zw_entities.places, zw_entities.places.count + ZW_PAGE_IDS);
    uint32_t *places = zw_entities.places.at + zw_entities.places.count;
    bool mixed = false;
    for (uint32_t i = 0; i < ZW_MIN(zw_layout.entities - first, ZW_PAGE_IDS); i++) {
        uint32_t lp = zw_owner_among(first + i, zw_entities.lps);
        uint32_t index = zw_entities.movable ? first + i : zw_entities.count;
        zw_entities.count += lp == rank;
        places[i] = lp == rank ? index : ZW_ELSEWHERE | lp << ZW_PAGE_BITS | i;
        mixed |= places[i] != places[0] + i;
    }
    zw_entities.table[first >> ZW_PAGE_BITS] =
        (struct zw_id_page){mixed ? (uint32_t)zw_entities.places.count : places[0], mixed};
    zw_entities.places.count += mixed ? ZW_PAGE_IDS : 0;
}

static void place(uint32_t rank) {
    zw_entities.starts = zw_calloc(zw_entities.lps + 1, sizeof *zw_entities.starts);
    if (rank >= zw_entities.lps)
        return;
    if (place_in_order()) {
        zw_entities.first = zw_entities.starts[rank];
        zw_entities.count = zw_entities.starts[rank + 1] - zw_entities.first;
        return;
    }
    zw_entities.table = zw_calloc(zw_layout.entities / ZW_PAGE_IDS + 1, sizeof *zw_entities.table);
    for (zw_id first = 0; first < zw_layout.entities; first += ZW_PAGE_IDS)
        place_page(rank, first);
}

static void forget_places(void) {
    free(zw_entities.table);
    free(zw_entities.starts);
    zw_entities.table = NULL;
    zw_entities.first = zw_entities.count = 0;
    zw_entities.places.count = 0;
}

void zw_entities_place_anew(void) {
    forget_places();
    place(zw_status.rank);
}

zw_id zw_next_local(zw_id id, zw_id end) {
    if (!zw_entities.table) {
        id = ZW_MAX(id, zw_entities.first);
        return id < zw_entities.first + zw_entities.count ? ZW_MIN(id, end) : end;
    }
    while (id < end && !zw_is_local(id))
        id++;
    return id;
}

static uint64_t stride_of(const zw_type *type) {
    return sizeof(struct zw_core) + zw_round_up(type->state_size, 8);
}

/* The other LPs of this host need their shares too. */
static void check_memory(uint32_t lps) {
    double bytes = 0;
    for (size_t i = 0; i < zw_layout.populations.count; i++) {
        const struct zw_population *population = &zw_layout.populations.at[i];
        bytes +=
            (double)(population->end - population->first) * (double)stride_of(&population->type);
    }
    if (bytes < 64e6)
        return;
    double share = (double)zw_status.host_lps / lps;
    uint64_t available = zw_available_memory();
    if (bytes * ZW_MIN(share, 1) > (double)available)
        zw_die("out of memory: %u entities need %.3g GiB, and this host has %s", zw_layout.entities,
               bytes / 0x1p30, zw_format_bytes(available).text);
}

static size_t room_for(const struct zw_range *range) {
    return zw_round_up((range->end - range->first) * range->stride, 64);
}

/* The room that the populations before this one take. */
static size_t room_before(size_t end) {
    size_t bytes = 0;
    for (size_t i = 0; i < end; i++) {
        const struct zw_population *population = &zw_layout.populations.at[i];
        bytes += room_for(&(struct zw_range){population->first, population->end,
                                             .stride = stride_of(&population->type)});
    }
    return bytes;
}

uint64_t zw_first_state_of(size_t population, uint64_t *stride) {
    *stride = stride_of(&zw_layout.populations.at[population].type);
    return ZW_STATES_ADDRESS + room_before(population) + sizeof(struct zw_core);
}

bool zw_entities_reserve(void) {
    size_t bytes = room_before(zw_layout.populations.count);
    size_t whole = zw_round_up(bytes, ZW_HUGE_PAGE);
    if (whole <= ZW_ADDRESS_SPAN &&
        zw_can_spare_addresses(whole + (size_t)zw_layout.entities * BYTES_BESIDE))
        zw_entities.memory = zw_map_at(ZW_STATES_ADDRESS, whole, PROT_READ | PROT_WRITE,
                                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (!zw_entities.memory)
        return false;
    if (bytes / zw_status.lps >= ZW_HUGE_PAGE / 4)
        madvise(zw_entities.memory, whole, MADV_HUGEPAGE);
    zw_entities.mapped = whole;
    return zw_entities.movable = true;
}

void zw_entities_unreserve(void) {
    zw_unmap_private(zw_entities.memory, zw_entities.mapped);
    zw_entities = (struct zw_entities){0};
}

void zw_entities_forget(zw_id first, zw_id end) {
    const struct zw_range *range = zw_range_of(first);
    unsigned char *start = (unsigned char *)zw_core_in(range, first);
    size_t bytes = (end - first) * range->stride, skip = -(uintptr_t)start % ZW_HUGE_PAGE;
    if (bytes >= skip + ZW_HUGE_PAGE)
        madvise(start + skip, (bytes - skip) / ZW_HUGE_PAGE * ZW_HUGE_PAGE, MADV_DONTNEED);
}

void zw_entities_open(uint32_t lps, uint32_t rank) {
    bool movable = zw_entities.movable;
    zw_entities.lps = lps;
    check_memory(lps);
    place(rank);
    zw_entities.scattered = zw_entities.table && !movable;
    zw_entities.base = movable ? 0 : zw_entities.first;
    zw_entities.indices = movable ? zw_layout.entities : zw_entities.count;
    zw_entities.ranges = zw_calloc(zw_layout.populations.count, sizeof *zw_entities.ranges);
    for (size_t i = zw_layout.populations.count, next = zw_entities.indices; i-- > 0;) {
        const struct zw_population *population = &zw_layout.populations.at[i];
        zw_id id = movable ? population->first : zw_next_local(population->first, population->end);
        if (id == population->end)
            continue;
        zw_entities.ranges[i] = (struct zw_range){.first = zw_index_of(id),
                                                  .end = (uint32_t)next,
                                                  .stride = stride_of(&population->type),
                                                  .type = &population->type};
        next = zw_entities.ranges[i].first;
    }
    for (size_t i = 0; i < zw_layout.populations.count; i++) {
        struct zw_range range = zw_entities.ranges[i];
        if (range.type) {
            zw_entities.ranges[zw_entities.range_count++] = range;
            zw_entities.bytes += room_for(&range);
        }
    }
    if (!movable) {
        zw_entities.mapped = zw_round_up(zw_entities.bytes,
                                         zw_entities.bytes >= ZW_HUGE_PAGE / 4 ? ZW_HUGE_PAGE : 1);
        zw_entities.memory = zw_map_private(zw_entities.mapped);
    }
    unsigned char *memory = zw_entities.memory;
    for (struct zw_range *range = zw_entities.ranges;
         range < zw_entities.ranges + zw_entities.range_count; range++) {
        range->cores = memory;
        memory += room_for(range);
    }
}

void zw_entities_close(void) {
    zw_unmap_private(zw_entities.memory, zw_entities.mapped);
    forget_places();
    free(zw_entities.places.at);
    free(zw_entities.ranges);
}
