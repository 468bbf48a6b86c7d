/* The calls that a model makes in setup. */
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <xxhash.h>

#include "runtime/engine/calls/calls.h"
#include "runtime/engine/memo/memo.h"
#include "runtime/lp/driver.h"

#define LARGEST_STATE (UINT64_C(1) << 30)

enum { SAMPLED_ENTITIES = 1024 };

struct zw_sim zw_the_sim;

/* What can be compared between processes: not the addresses of handlers, but which there are. */
static uint64_t hash_of_types(void) {
    uint64_t hash = 0;
    for (size_t i = 0; i < zw_layout.populations.count; i++) {
        const struct zw_population *population = &zw_layout.populations.at[i];
        const zw_type *type = &population->type;
        uint64_t shape[] = {population->end, type->state_size, !type->init, !type->finish};
        hash = XXH3_64bits_withSeed(shape, sizeof shape, hash);
        hash = XXH3_64bits_withSeed(type->name, strlen(type->name), hash);
    }
    return hash;
}

/* Of a sample of the entities, since a model can have billions. */
static uint64_t hash_of_places(void) {
    uint64_t hash = 0;
    uint32_t step = zw_layout.entities / SAMPLED_ENTITIES | 1, groups = zw_group_count();
    for (uint64_t id = 0; id < zw_layout.entities; id += step) {
        uint32_t place[] = {zw_group_of((zw_id)id), 0};
        if (zw_layout.placement && place[0] < groups)
            place[1] = zw_layout.placement(place[0], groups, zw_lp_count()) + 1;
        hash = XXH3_64bits_withSeed(place, sizeof place, hash);
    }
    return hash;
}

static void note_terms(void) {
    zw_term(ZW_TERM_NUMBER, zw_the_sim.seed, "the seed");
    zw_term(ZW_TERM_NUMBER, zw_layout.entities, "the number of entities");
    zw_term(ZW_TERM_OPAQUE, hash_of_types(), "the entities' types");
    zw_term(ZW_TERM_NUMBER, zw_group_count(), "the number of groups");
    zw_term(ZW_TERM_OPAQUE, hash_of_places(), "the entities' groups or their placement");
}

void zw_run_setup(void (*setup)(zw_sim *sim), uint64_t seed) {
    if (!setup)
        zw_die("the model has no setup function");
    zw_the_sim = (struct zw_sim){.seed = seed, .least_delay = ZW_NEVER};
    setup(&zw_the_sim);
    zw_the_sim.sealed = true;
    if (zw_lp_count() > 1)
        note_terms();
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
