/* The model's entities: which LP has each, and where this LP keeps its own.
 *
 * Entities that may move, or be saved, are laid out differently. Every LP then reserves room for
 * all of them at one address, and an entity's index is its id, so that a move changes neither. */
#ifndef ZW_ENGINE_ENTITY_ENTITIES_H
#define ZW_ENGINE_ENTITY_ENTITIES_H

#include "runtime/engine/entity/layout.h"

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
    zw_id base;     /* the id with index 0, unless `scattered` */
    uint32_t indices;
    bool scattered; /* the table gives indices */
    bool movable;
    struct zw_id_page *table;
    ZW_VECTOR(uint32_t) places; /* of mixed pages */
    struct zw_range *ranges;
    size_t range_count;
    zw_id *starts; /* without a table, each LP's first id */
    uint32_t lps;
    unsigned char *memory;
    size_t bytes, mapped;
};

ZW_PRIVATE struct zw_entities zw_entities;

/* Places the entities on the first `lps` LPs, and makes those of LP `rank`. */
void zw_entities_open(uint32_t lps, uint32_t rank);
void zw_entities_close(void);

/* Before zw_entities_open: reserves the room that lets entities move. False if it cannot. */
bool zw_entities_reserve(void);
void zw_entities_unreserve(void);

/* Once it is reserved: the address of a population's first state, and the distance between states.
 */
uint64_t zw_first_state_of(size_t population, uint64_t *stride);

/* After the layout's owners have changed. */
void zw_entities_place_anew(void);

/* Gives back the memory of entities of one population that have left, from `first` up to `end`. */
void zw_entities_forget(zw_id first, zw_id end);

ZW_INLINE uint32_t zw_place_of(zw_id id) {
    struct zw_id_page page = zw_entities.table[id >> ZW_PAGE_BITS];
    uint32_t place = page.start + id % ZW_PAGE_IDS;
    return page.mixed ? zw_entities.places.at[place] : place;
}

/* For an entity on this LP. */
ZW_INLINE uint32_t zw_index_of(zw_id id) {
    return ZW_LIKELY(!zw_entities.scattered) ? id - zw_entities.base : zw_place_of(id);
}

/* For an entity on another LP. */
ZW_INLINE uint32_t zw_owner_of(zw_id id) {
    if (zw_entities.table)
        return (zw_place_of(id) & ~ZW_ELSEWHERE) >> ZW_PAGE_BITS;
    uint32_t lp = 0;
    for (uint32_t span = zw_entities.lps; span > 1; span -= span / 2)
        lp += zw_entities.starts[lp + span / 2] <= id ? span / 2 : 0;
    return lp;
}

ZW_INLINE const struct zw_range *zw_range_of(uint32_t index) {
    const struct zw_range *range = zw_entities.ranges;
    for (size_t span = zw_entities.range_count; span > 1; span -= span / 2)
        range += range[span / 2].first <= index ? span / 2 : 0;
    return range;
}

ZW_INLINE struct zw_core *zw_core_in(const struct zw_range *range, uint32_t index) {
    return (struct zw_core *)(range->cores + (index - range->first) * range->stride);
}

ZW_INLINE struct zw_core *zw_core_at(uint32_t index) {
    return zw_core_in(zw_range_of(index), index);
}

ZW_INLINE bool zw_is_local(zw_id id) {
    return ZW_LIKELY(!zw_entities.table) ? id - zw_entities.first < zw_entities.count
                                         : !(zw_place_of(id) & ZW_ELSEWHERE);
}

/* The same for an id that may be no entity's. */
ZW_INLINE bool zw_is_surely_local(zw_id id) {
    return (ZW_LIKELY(!zw_entities.table) || id < zw_layout.entities) && zw_is_local(id);
}

static inline void zw_range_set_handlers(size_t range, zw_handler *forward, zw_handler *direct) {
    zw_entities.ranges[range].forward = forward;
    zw_entities.ranges[range].direct = direct;
}

/* The least id from `id` on that is on this LP, or `end`. */
zw_id zw_next_local(zw_id id, zw_id end);

#define ZW_EACH_LOCAL_ID(id)                                                                       \
    for (zw_id id = 0; ((id) = zw_next_local(id, zw_layout.entities)) < zw_layout.entities; (id)++)

#endif
