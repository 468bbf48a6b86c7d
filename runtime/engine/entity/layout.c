#include "runtime/engine/entity/layout.h"

#include <stdlib.h>

enum { LEAST_PARCELS = 256, PARCELS_PER_LP = 64, MOST_PARCELS = 8192 };

struct zw_layout zw_layout;

zw_id zw_layout_add(const zw_type *type, uint32_t count) {
    zw_id first = zw_layout.entities;
    zw_layout.entities += count;
    if (count)
        ZW_APPEND(zw_layout.populations, (struct zw_population){*type, first, first + count});
    return first;
}

void zw_layout_set_lookahead(zw_time lookahead) {
    zw_layout.lookahead = lookahead;
}

void zw_layout_set_groups(uint32_t groups, uint32_t (*group_of)(zw_id entity)) {
    zw_layout.groups = groups;
    zw_layout.group_of = group_of;
}

void zw_layout_set_placement(zw_placement *placement) {
    zw_layout.placement = placement;
}

void zw_layout_close(void) {
    free(zw_layout.populations.at);
    free(zw_layout.owners);
    zw_layout = (struct zw_layout){0};
}

uint32_t zw_place_block(uint32_t group, uint32_t groups, uint32_t lps) {
    return (uint32_t)((uint64_t)group * lps / groups);
}

uint32_t zw_place_round_robin(uint32_t group, uint32_t groups, uint32_t lps) {
    (void)groups;
    return group % lps;
}

static uint32_t checked_group_of(zw_id id) {
    uint32_t group = zw_group_of(id);
    if (group >= zw_group_count())
        zw_die("entity %u is in group %u, but the model has %u groups", id, group,
               zw_group_count());
    return group;
}

static uint32_t place_of(uint32_t group, uint32_t lps) {
    uint32_t groups = zw_group_count();
    uint32_t lp = (zw_layout.placement ? zw_layout.placement : zw_place_block)(group, groups, lps);
    if (lp >= lps)
        zw_die("the model places group %u on LP %u, but there are %u", group, lp, lps);
    return lp;
}

void zw_layout_make_parcels(uint32_t lps) {
    uint32_t each =
        ZW_MAX(ZW_MIN(ZW_MAX(LEAST_PARCELS / lps, PARCELS_PER_LP), MOST_PARCELS / lps), 1);
    zw_layout.lps = lps;
    zw_layout.parcels = zw_layout.placement ? each * lps : ZW_MIN(each * lps, zw_group_count());
    zw_layout.owners = zw_calloc(zw_layout.parcels, sizeof *zw_layout.owners);
    for (uint32_t parcel = 0; parcel < zw_layout.parcels; parcel++)
        zw_layout.owners[parcel] = zw_place_block(parcel, zw_layout.parcels, lps);
}

void zw_layout_set_owners(const uint32_t *owners) {
    memcpy(zw_layout.owners, owners, zw_layout.parcels * sizeof *owners);
}

uint32_t zw_parcel_of(zw_id id) {
    uint32_t group = checked_group_of(id), each = zw_layout.parcels / zw_layout.lps;
    if (!zw_layout.placement)
        return zw_place_block(group, zw_group_count(), zw_layout.parcels);
    return place_of(group, zw_layout.lps) * each + zw_place_block(group, zw_group_count(), each);
}

uint32_t zw_owner_among(zw_id id, uint32_t lps) {
    return zw_layout.owners ? zw_layout.owners[zw_parcel_of(id)]
                            : place_of(checked_group_of(id), lps);
}
