/* The model's entities: which LP has each, and where this LP keeps its own. */
#ifndef ZW_ENGINE_ENTITIES_H
#define ZW_ENGINE_ENTITIES_H

#include <zerowarp/model.h>

#include "heap/vector.h"

#define ZW_MAX_ENTITIES 0x7fffffffU

/* What setup declares. */
struct zw_population {
    zw_type type;
    zw_id first, end;
};

struct zw_sim {
    ZW_VECTOR(struct zw_population) populations;
    uint32_t entities, groups;
    uint32_t (*group_of)(zw_id entity);
    zw_placement *placement;
    zw_time lookahead;
    zw_time ended_at;
    uint64_t seed;
    bool sealed; /* setup has returned */
    struct zw_tallies *tallies;
};

uint32_t zw_group_of(const zw_sim *sim, zw_id id);
uint32_t zw_owner_among(const zw_sim *sim, zw_id id, uint32_t lps);

/* The engine's part of an entity, just in front of the model's state. */
struct zw_core {
    uint64_t random[2];
    uint64_t sends; /* twice their number; the low bit says that one fell past the end time */
    uint64_t digest;
};

typedef void zw_handler(zw_entity *self, void *state, const zw_event *event);

/* This LP's entities of one population. Indices number an LP's entities in the order of their ids.
 */
struct zw_range {
    uint32_t first, end; /* indices */
    size_t stride;
    unsigned char *cores;
    zw_handler *direct;  /* runs an event that is committed as it runs */
    zw_handler *forward; /* the model's handler, or the cache in front of it */
    const zw_type *type;
};

/* When an LP's ids are not all in a row, a table gives each id's place: its index, or ZW_ELSEWHERE
 * with its LP shifted past a page. A page of ids that are all on one LP has a single entry, the
 * place of its first, so a placement in a few long stretches keeps the table within the cache. */
#define ZW_ELSEWHERE 0x80000000U
#define ZW_PAGE_BITS 8U
#define ZW_PAGE_IDS (1U << ZW_PAGE_BITS)

struct zw_id_page {
    uint32_t start; /* the first id's place; if `mixed`, where the page's entries start */
    bool mixed;
};

struct zw_entities {
    zw_id first;    /* this LP's ids run from here, unless there is a table */
    uint32_t count; /* on this LP */
    struct zw_id_page *table;
    ZW_VECTOR(uint32_t) places; /* of mixed pages */
    struct zw_range *ranges;
    size_t range_count;
    zw_id *starts; /* without a table, each LP's first id */
    uint32_t lps;
    unsigned char *memory;
    size_t bytes;
};

/* Places the entities on the first `lps` LPs, and makes those of LP `rank`. */
void zw_entities_open(struct zw_entities *entities, const zw_sim *sim, uint32_t lps, uint32_t rank);
void zw_entities_close(struct zw_entities *entities);

/* At least `count` if the entity is on another LP. */
ZW_INLINE uint32_t zw_index_of(const struct zw_entities *entities, zw_id id) {
    if (ZW_LIKELY(!entities->table))
        return id - entities->first;
    struct zw_id_page page = entities->table[id >> ZW_PAGE_BITS];
    uint32_t place = page.start + id % ZW_PAGE_IDS;
    return page.mixed ? entities->places.at[place] : place;
}

/* For an entity on another LP. */
ZW_INLINE uint32_t zw_owner_of(const struct zw_entities *entities, zw_id id) {
    if (entities->table)
        return (zw_index_of(entities, id) & ~ZW_ELSEWHERE) >> ZW_PAGE_BITS;
    uint32_t lp = 0;
    for (uint32_t span = entities->lps; span > 1; span -= span / 2)
        lp += entities->starts[lp + span / 2] <= id ? span / 2 : 0;
    return lp;
}

ZW_INLINE const struct zw_range *zw_range_of(const struct zw_entities *entities, uint32_t index) {
    const struct zw_range *range = entities->ranges;
    for (size_t span = entities->range_count; span > 1; span -= span / 2)
        range += range[span / 2].first <= index ? span / 2 : 0;
    return range;
}

ZW_INLINE struct zw_core *zw_core_in(const struct zw_range *range, uint32_t index) {
    return (struct zw_core *)(range->cores + (index - range->first) * range->stride);
}

/* The least id from `id` on that is on this LP, or `end`. */
zw_id zw_next_local(const struct zw_entities *entities, zw_id id, zw_id end);

#endif
