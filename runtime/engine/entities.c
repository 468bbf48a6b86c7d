#include "runtime/engine/entities.h"

#include <stdlib.h>

#include "heap/machine.h"
#include "runtime/engine/budget.h"
#include "runtime/lp/units.h"
#include "runtime/lp/world.h"

uint32_t zw_place_block(uint32_t group, uint32_t groups, uint32_t lps) {
    return (uint32_t)((uint64_t)group * lps / groups);
}

uint32_t zw_place_round_robin(uint32_t group, uint32_t groups, uint32_t lps) {
    (void)groups;
    return group % lps;
}

uint32_t zw_group_of(const zw_sim *sim, zw_id id) {
    return sim->group_of ? sim->group_of(id) : id;
}

uint32_t zw_owner_among(const zw_sim *sim, zw_id id, uint32_t lps) {
    uint32_t group = zw_group_of(sim, id), groups = sim->group_of ? sim->groups : sim->entities;
    if (group >= groups)
        zw_die("entity %u is in group %u, but the model has %u groups", id, group, groups);
    uint32_t lp = (sim->placement ? sim->placement : zw_place_block)(group, groups, lps);
    if (lp >= lps)
        zw_die("the model places group %u on LP %u, but there are %u", group, lp, lps);
    return lp;
}

/* Fills in `starts`, if each LP's ids follow the last one's. */
static bool place_in_order(struct zw_entities *entities, const zw_sim *sim) {
    uint32_t lps = entities->lps, reached = 0;
    if (!sim->group_of && !sim->placement) {
        for (uint64_t lp = 0; lp <= lps; lp++)
            entities->starts[lp] = (zw_id)((lp * sim->entities + lps - 1) / lps);
        return true;
    }
    for (zw_id id = 0; id < sim->entities; id++) {
        uint32_t lp = zw_owner_among(sim, id, lps);
        if (lp < reached)
            return false;
        while (reached < lp)
            entities->starts[++reached] = id;
    }
    while (reached < lps)
        entities->starts[++reached] = sim->entities;
    return true;
}

static void place_page(struct zw_entities *entities, const zw_sim *sim, uint32_t rank,
                       zw_id first) {
    ZW_RESERVE(entities->places, entities->places.count + ZW_PAGE_IDS);
    uint32_t *places = entities->places.at + entities->places.count;
    bool mixed = false;
    for (uint32_t i = 0; i < ZW_MIN(sim->entities - first, ZW_PAGE_IDS); i++) {
        uint32_t lp = zw_owner_among(sim, first + i, entities->lps);
        places[i] = lp == rank ? entities->count++ : ZW_ELSEWHERE | lp << ZW_PAGE_BITS | i;
        mixed |= places[i] != places[0] + i;
    }
    entities->table[first >> ZW_PAGE_BITS] =
        (struct zw_id_page){mixed ? (uint32_t)entities->places.count : places[0], mixed};
    entities->places.count += mixed ? ZW_PAGE_IDS : 0;
}

static void place(struct zw_entities *entities, const zw_sim *sim, uint32_t rank) {
    entities->starts = zw_calloc(entities->lps + 1, sizeof *entities->starts);
    if (rank >= entities->lps)
        return;
    if (place_in_order(entities, sim)) {
        entities->first = entities->starts[rank];
        entities->count = entities->starts[rank + 1] - entities->first;
        return;
    }
    entities->table = zw_calloc(sim->entities / ZW_PAGE_IDS + 1, sizeof *entities->table);
    for (zw_id first = 0; first < sim->entities; first += ZW_PAGE_IDS)
        place_page(entities, sim, rank, first);
}

zw_id zw_next_local(const struct zw_entities *entities, zw_id id, zw_id end) {
    if (!entities->table) {
        id = ZW_MAX(id, entities->first);
        return id < entities->first + entities->count ? ZW_MIN(id, end) : end;
    }
    while (id < end && zw_index_of(entities, id) & ZW_ELSEWHERE)
        id++;
    return id;
}

static uint64_t stride_of(const zw_type *type) {
    return sizeof(struct zw_core) + zw_round_up(type->state_size, 8);
}

/* The other LPs of this host need their shares too. */
static void check_memory(const zw_sim *sim, uint32_t lps) {
    double bytes = 0;
    for (size_t i = 0; i < sim->populations.count; i++) {
        const struct zw_population *population = &sim->populations.at[i];
        bytes +=
            (double)(population->end - population->first) * (double)stride_of(&population->type);
    }
    if (bytes < 64e6)
        return;
    double share = (double)zw_world_join()->job.shared->settings.lps / lps;
    uint64_t available = zw_available_memory();
    if (bytes * ZW_MIN(share, 1) > (double)available)
        zw_die("out of memory: %u entities need %.3g GiB, and this host has %s", sim->entities,
               bytes / 0x1p30, zw_format_bytes(available).text);
}

void zw_entities_open(struct zw_entities *entities, const zw_sim *sim, uint32_t lps,
                      uint32_t rank) {
    *entities = (struct zw_entities){.lps = lps};
    check_memory(sim, lps);
    place(entities, sim, rank);
    entities->ranges = zw_calloc(sim->populations.count, sizeof *entities->ranges);
    for (size_t i = sim->populations.count, next = entities->count; i-- > 0;) {
        const struct zw_population *population = &sim->populations.at[i];
        zw_id id = zw_next_local(entities, population->first, population->end);
        if (id == population->end)
            continue;
        entities->ranges[i] = (struct zw_range){.first = zw_index_of(entities, id),
                                                .end = (uint32_t)next,
                                                .stride = stride_of(&population->type),
                                                .type = &population->type};
        next = entities->ranges[i].first;
    }
    for (size_t i = 0; i < sim->populations.count; i++) {
        struct zw_range range = entities->ranges[i];
        if (range.type) {
            entities->ranges[entities->range_count++] = range;
            entities->bytes += zw_round_up((range.end - range.first) * range.stride, 64);
        }
    }
    if (entities->bytes >= ZW_HUGE_PAGE / 4)
        entities->bytes = zw_round_up(entities->bytes, ZW_HUGE_PAGE);
    unsigned char *memory = entities->memory = zw_map_private(entities->bytes);
    for (struct zw_range *range = entities->ranges;
         range < entities->ranges + entities->range_count; range++) {
        range->cores = memory;
        memory += zw_round_up((range->end - range->first) * range->stride, 64);
    }
}

void zw_entities_close(struct zw_entities *entities) {
    zw_unmap_private(entities->memory, entities->bytes);
    free(entities->table);
    free(entities->places.at);
    free(entities->ranges);
    free(entities->starts);
}
