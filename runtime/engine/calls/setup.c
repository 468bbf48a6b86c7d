/* The calls that a model makes in setup. */
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

#include "runtime/engine/calls/calls.h"
#include "runtime/engine/memo/memo.h"

#define LARGEST_STATE (UINT64_C(1) << 30)

struct zw_sim zw_the_sim;

void zw_run_setup(void (*setup)(zw_sim *sim), uint64_t seed) {
    if (!setup)
        zw_die("the model has no setup function");
    zw_the_sim = (struct zw_sim){.seed = seed, .least_delay = ZW_NEVER};
    setup(&zw_the_sim);
    zw_the_sim.sealed = true;
}

void zw_set_end_time(zw_time ended_at) {
    zw_the_sim.ended_at = ended_at;
}

void zw_require_setup(const zw_sim *sim, const char *call) {
    if (sim->building)
        zw_die("%s was called in a shared table's build function, which not every LP runs", call);
    if (sim->sealed)
        zw_die("%s was called after setup", call);
}

zw_id zw_add_entities(zw_sim *sim, const zw_type *type, uint64_t count) {
    zw_require_setup(sim, __func__);
    const char *name = type && type->name ? type->name : "entity";
    if (!type || !type->event)
        zw_die("type '%s' has no event handler", name);
    if (type->state_size > LARGEST_STATE)
        zw_refuse(sim, "type '%s' has a state of %zu bytes, and the limit is 1 GiB", name,
                  type->state_size);
    if (count > ZW_MAX_ENTITIES - zw_layout.entities)
        zw_refuse(sim, "cannot add %" PRIu64 " entities; a model has at most %u", count,
                  ZW_MAX_ENTITIES);
    zw_type named = *type;
    named.name = name;
    return zw_layout_add(&named, (uint32_t)count);
}

void zw_set_lookahead(zw_sim *sim, zw_time lookahead) {
    zw_require_setup(sim, __func__);
    if (lookahead < 0)
        zw_refuse(sim, "the lookahead must not be negative");
    zw_layout_set_lookahead(lookahead);
}

void zw_set_groups(zw_sim *sim, uint32_t groups, uint32_t (*group_of)(zw_id entity)) {
    zw_require_setup(sim, __func__);
    zw_layout_set_groups(groups, group_of);
}

void zw_set_placement(zw_sim *sim, zw_placement *placement) {
    zw_require_setup(sim, __func__);
    zw_layout_set_placement(placement);
}

uint64_t zw_seed(const zw_sim *sim) {
    return sim->seed;
}

zw_cache *zw_sim_cache(const zw_sim *sim) {
    (void)sim;
    return zw_memo_cache();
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
