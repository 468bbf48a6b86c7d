/* The model as setup declares it, which is the same in every LP. */
#ifndef ZW_ENGINE_ENTITY_LAYOUT_H
#define ZW_ENGINE_ENTITY_LAYOUT_H

#include <zerowarp/model.h>

#include "base/vector.h"

#define ZW_MAX_ENTITIES 0x7fffffffU

/* The entities from one zw_add_entities. */
struct zw_population {
    zw_type type;
    zw_id first, end;
};

struct zw_layout {
    ZW_VECTOR(struct zw_population) populations;
    uint32_t entities, groups;
    uint32_t (*group_of)(zw_id entity);
    zw_placement *placement;
    zw_time lookahead;
    /* If entities may move, they do so in parcels: stretches of groups, all first placed on one LP.
     */
    uint32_t parcels, lps;
    uint32_t *owners; /* by parcel; or NULL */
};

ZW_PRIVATE struct zw_layout zw_layout;

/* Returns the first one's id. */
zw_id zw_layout_add(const zw_type *type, uint32_t count);
void zw_layout_set_lookahead(zw_time lookahead);
void zw_layout_set_groups(uint32_t groups, uint32_t (*group_of)(zw_id entity));
void zw_layout_set_placement(zw_placement *placement);
void zw_layout_close(void);

static inline uint32_t zw_group_count(void) {
    return zw_layout.group_of ? zw_layout.groups : zw_layout.entities;
}

static inline uint32_t zw_group_of(zw_id id) {
    return zw_layout.group_of ? zw_layout.group_of(id) : id;
}

/* Makes the parcels, each on the LP where the model places it. */
void zw_layout_make_parcels(uint32_t lps);
void zw_layout_set_owners(const uint32_t *owners);
uint32_t zw_parcel_of(zw_id id);

/* The LP that has this entity, or on which the model places it, if there are `lps`. */
uint32_t zw_owner_among(zw_id id, uint32_t lps);

#endif
