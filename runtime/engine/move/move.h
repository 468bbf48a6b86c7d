/* Moving entities between the LPs of a host. The last two calls are for a pause: no event is in
 * flight, and there is no anti-message or history. */
#ifndef ZW_ENGINE_MOVE_MOVE_H
#define ZW_ENGINE_MOVE_MOVE_H

#include "runtime/engine/entity/entities.h"

/* Why entities must stay where they are; empty if they need not. */
struct zw_pin {
    char why[320];
};

/* ---- mobility.c ---- */

/* Collective, before the entities are made: makes parcels, and room for entities to move, unless
 * nothing of this model can. */
struct zw_pin zw_mobility_open(void);

bool zw_has_pinned_types(void);

/* Counts the entities of each parcel, and marks the parcels that their types pin. */
struct zw_pin zw_mobility_survey(uint32_t *entities, bool *pinned);

/* ---- suspects.c ---- */

/* Of this LP's parcels that `wanted` gives to another, marks those that seem to point to memory
 * that is private to this process. With NULL for both, it tells whether any entity does. */
struct zw_pin zw_find_suspects(const uint32_t *wanted, bool *pinned);

/* ---- transfer.c ---- */

/* Collective: gives each parcel to its LP in `owners`. */
void zw_transfer(const uint32_t *owners);

#endif
