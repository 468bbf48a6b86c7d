/* The calls that a model makes in setup. */
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

#include "runtime/engine/entities.h"

#define LARGEST_STATE (UINT64_C(1) << 30)

static void require_setup(const zw_sim *sim, const char *call) {
    if (sim->sealed)
        zw_die("%s was called after setup", call);
}

zw_id zw_add_entities(zw_sim *sim, const zw_type *type, uint64_t count) {
    require_setup(sim, __func__);
    const char *name = type && type->name ? type->name : "entity";
    if (!type || !type->event)
        zw_die("type '%s' has no event handler", name);
    if (type->state_size > LARGEST_STATE)
        zw_refuse(sim, "type '%s' has a state of %zu bytes, and the limit is 1 GiB", name,
                  type->state_size);
    if (count > ZW_MAX_ENTITIES - sim->entities)
        zw_refuse(sim, "cannot add %" PRIu64 " entities; a model has at most %u", count,
                  ZW_MAX_ENTITIES);
    struct zw_population population = {*type, sim->entities, sim->entities + (zw_id)count};
    population.type.name = name;
    if (count)
        ZW_APPEND(sim->populations, population);
    sim->entities = population.end;
    return population.first;
}

void zw_set_lookahead(zw_sim *sim, zw_time lookahead) {
    require_setup(sim, __func__);
    if (lookahead < 0)
        zw_refuse(sim, "the lookahead must not be negative");
    sim->lookahead = lookahead;
}

void zw_set_groups(zw_sim *sim, uint32_t groups, uint32_t (*group_of)(zw_id entity)) {
    require_setup(sim, __func__);
    sim->groups = groups;
    sim->group_of = group_of;
}

void zw_set_placement(zw_sim *sim, zw_placement *placement) {
    require_setup(sim, __func__);
    sim->placement = placement;
}

uint64_t zw_seed(const zw_sim *sim) {
    return sim->seed;
}

zw_time zw_end_time(const zw_sim *sim) {
    return sim->ended_at;
}

void zw_refuse(zw_sim *sim, const char *format, ...) {
    (void)sim;
    va_list arguments;
    va_start(arguments, format);
    zw_vexit(ZW_EXIT_USAGE, format, arguments);
}
