/* The references that each entity holds. Knowing them, the engine can undo them, catch a release of
 * one that is not held, and release what is left at the end. No call here changes an item's count
 * but the last. */
#ifndef ZW_ENGINE_ENTITY_HOLDINGS_H
#define ZW_ENGINE_ENTITY_HOLDINGS_H

#include "runtime/engine/entity/entities.h"

void zw_hold(zw_id id, zw_bptr item);

bool zw_holds(zw_id id, zw_bptr item);

/* False if the entity does not hold it. */
bool zw_unhold(zw_id id, zw_bptr item);

/* Calls `visit` for each reference that an entity holds which is no longer on this LP, and forgets
 * it. */
void zw_holdings_hand_over(void (*visit)(void *context, zw_id id, zw_bptr item), void *context);

/* Shows `visit` each item that an entity holds, and how many times. */
void zw_holdings_visit(void (*visit)(void *context, zw_id id, zw_bptr item, uint32_t count),
                       void *context);

void zw_holdings_close(void);

#endif
