/* The warning that handlers have changed the program's globals.
 *
 * The globals are copied before the first handler and compared after the last. A commit handler may
 * change them, so the watch is paused for one, and resumes only as often as costs no time to speak
 * of. What other handlers write in a pause is missed, but no alarm is false.
 */
#ifndef ZW_ENGINE_GLOBALS_H
#define ZW_ENGINE_GLOBALS_H

#include <zerowarp/lp.h>

#include "runtime/engine/snapshot.h"

struct zw_globals {
    bool watching, paused;
    struct zw_snapshot snapshot;
    struct zw_changes changes;
    int64_t opened_at, spent;
};

extern __attribute__((visibility("hidden"))) struct zw_globals zw_globals;

void zw_globals_open(const zw_sim *sim);

/* While `watching`: brings `changes` up to date. */
void zw_globals_pause(void);

/* While `paused`. With a time of ZW_NEVER it resumes whatever that costs. */
void zw_globals_resume(int64_t now);

/* Collective. */
void zw_globals_close(zw_lp *lp, bool warn);

#endif
