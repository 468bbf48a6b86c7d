/* The warning that handlers have changed the program's globals.
 *
 * The globals are copied before the first handler and compared after the last. A commit handler may
 * change them, so the watch is paused for one, and resumes only as often as costs no time to speak
 * of. What other handlers write in a pause is missed, but no alarm is false.
 */
#ifndef ZW_ENGINE_UNDO_GLOBALS_H
#define ZW_ENGINE_UNDO_GLOBALS_H

#include "runtime/engine/undo/snapshot.h"
#include "runtime/lp/driver.h"

struct zw_globals {
    bool watching, paused;
    struct zw_snapshot snapshot;
    struct zw_changes changes;
    int64_t opened_at, spent;
};

ZW_PRIVATE struct zw_globals zw_globals;

/* What handlers have changed so far; empty if nothing, or if nobody is watching. */
const char *zw_globals_changes(void);

void zw_globals_open(void);

/* Takes what has been written since they were opened as no handler's doing. */
void zw_globals_accept(void);

/* While `watching`: brings `changes` up to date. */
void zw_globals_pause(void);

/* While `paused`. With a time of ZW_NEVER it resumes whatever that costs. */
void zw_globals_resume(int64_t now);

/* Collective. */
void zw_globals_close(bool warn);

#endif
