/* What a model's declarations say about moving its entities. */
#include <stdio.h>

#include "runtime/engine/move/move.h"
#include "runtime/lp/driver.h"

#define SMALL_STATES (UINT64_C(4) << 20)

#define EACH_POPULATION(population)                                                                \
    for (const struct zw_population *(population) = zw_layout.populations.at;                      \
         (population) < zw_layout.populations.at + zw_layout.populations.count; (population)++)

static struct zw_pin pin_of(const zw_type *type) {
    struct zw_pin pin = {""};
    const char *cause = type->mobility == ZW_MOVE_ALWAYS  ? NULL
                        : type->mobility == ZW_MOVE_NEVER ? "has ZW_MOVE_NEVER"
                        : type->commit        ? "has a commit handler, and not ZW_MOVE_ALWAYS"
                        : zw_layout.placement ? "is placed by the model, and has not ZW_MOVE_ALWAYS"
                                              : NULL;
    if (cause)
        snprintf(pin.why, sizeof pin.why, "type '%s' %s", type->name, cause);
    return pin;
}

/* Every LP would then touch the pages of all the entities. */
static bool is_finely_mixed(void) {
    uint64_t bytes = 0, changes = 0;
    EACH_POPULATION(population)
    bytes += (population->end - population->first) *
             (population->type.state_size + sizeof(struct zw_core));
    if (bytes < SMALL_STATES || !(zw_layout.group_of || zw_layout.placement))
        return false;
    for (zw_id id = 0, last = 0; id < zw_layout.entities; id++) {
        uint32_t owner = zw_owner_among(id, zw_status.lps);
        changes += owner != last;
        last = owner;
    }
    return changes > ZW_MAX(bytes >> 14, zw_layout.populations.count * zw_status.lps);
}

bool zw_has_pinned_types(void) {
    bool any = false;
    EACH_POPULATION(population)
    any |= *pin_of(&population->type).why != 0;
    return any;
}

struct zw_pin zw_mobility_open(void) {
    bool any = false;
    EACH_POPULATION(population)
    any |= !*pin_of(&population->type).why;
    if (!any)
        return pin_of(&zw_layout.populations.at[0].type);
    if (is_finely_mixed())
        return (struct zw_pin){"groups of different LPs alternate finely by id"};
    if (zw_driver_agree(!zw_entities_reserve())) {
        zw_entities_unreserve();
        return (struct zw_pin){"there is no room for all entities at one address; check ulimit -v"};
    }
    zw_layout_make_parcels(zw_status.lps);
    return (struct zw_pin){""};
}

struct zw_pin zw_mobility_survey(uint32_t *entities, bool *pinned) {
    struct zw_pin first = {""};
    EACH_POPULATION(population) {
        struct zw_pin pin = pin_of(&population->type);
        if (!*first.why)
            first = pin;
        for (zw_id id = population->first; id < population->end; id++) {
            uint32_t parcel = zw_parcel_of(id);
            entities[parcel]++;
            pinned[parcel] |= *pin.why != 0;
        }
    }
    return first;
}
