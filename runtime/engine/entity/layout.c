#include "runtime/engine/entity/layout.h"

#include <stdlib.h>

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
    zw_layout = (struct zw_layout){0};
}

uint32_t zw_place_block(uint32_t group, uint32_t groups, uint32_t lps) {
    return (uint32_t)((uint64_t)group * lps / groups);
}

uint32_t zw_place_round_robin(uint32_t group, uint32_t groups, uint32_t lps) {
    (void)groups;
    return group % lps;
}

uint32_t zw_owner_among(zw_id id, uint32_t lps) {
    uint32_t group = zw_group_of(id), groups = zw_group_count();
    if (group >= groups)
        zw_die("entity %u is in group %u, but the model has %u groups", id, group, groups);
    uint32_t lp = (zw_layout.placement ? zw_layout.placement : zw_place_block)(group, groups, lps);
    if (lp >= lps)
        zw_die("the model places group %u on LP %u, but there are %u", group, lp, lps);
    return lp;
}
