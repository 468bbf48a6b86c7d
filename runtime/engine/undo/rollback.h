#ifndef ZW_ENGINE_UNDO_ROLLBACK_H
#define ZW_ENGINE_UNDO_ROLLBACK_H

#include "runtime/engine/undo/history.h"

/* Undoes the entity's steps from `key` on, and queues their events again. */
void zw_roll_back(uint32_t index, const struct zw_key *key);
void zw_roll_back_all(zw_time from);

/* At the end of a run: undoes what lies from `limit` on, telling nobody, and commits the rest. */
void zw_roll_back_for_good(zw_time limit);

/* Deals with the anti-message at the front of the queue. */
void zw_annihilate(void);

/* After a reverse handler: puts back what the engine wrote to the entity's timers. */
void zw_restore_timers(const struct zw_step *step);

/* ---- purge.c ---- */

/* Both take cancelled timers and cancelled events out of the queue, the second only if there are
 * many. They return whether there was an anti-message among them. */
bool zw_purge(void);
bool zw_purge_if_wasteful(void);

#endif
