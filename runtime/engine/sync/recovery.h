/* What becomes of a speculative event whose handler was abandoned. It is undone, and with a
 * lookahead it waits until it is safe.
 *
 * With none, even an event at GVT may have another of the same time on its way. So one that ran too
 * long gets twice the time at each try after its second. One that crashed stays first in the queue
 * while this LP lets GVT go past it, as after zw_fail. Unless an earlier event comes by then, the
 * crash is real.
 */
#ifndef ZW_ENGINE_SYNC_RECOVERY_H
#define ZW_ENGINE_SYNC_RECOVERY_H

#include "runtime/engine/sync/throttle.h"
#include "runtime/engine/undo/guard.h"

struct zw_recovery {
    zw_time abandoned_at;  /* an event at this time waits to be safe, or at GVT; or ZW_NEVER */
    struct zw_key crash;   /* of the event that crashed at GVT; at ZW_NEVER if none did */
    struct zw_key overdue; /* of the last event that ran too long at GVT */
    bool awaits_mail; /* nothing runs until the next exchange, which may bring the missing event */
};

ZW_PRIVATE struct zw_recovery zw_recovery;

void zw_recovery_open(void);

/* No event from this time on may run, for now. */
static inline zw_time zw_recovery_reach(void) {
    return ZW_MAX(zw_recovery.abandoned_at, zw_needed_before());
}

/* Given the first event in the queue. */
static inline bool zw_waits_on_crash(const struct zw_packed *first) {
    return !zw_key_before(&first->key, &zw_recovery.crash);
}

/* While there is a crash: whether any event may run. An earlier one than the crash may mend what
 * caused it. */
bool zw_recovery_may_run(void);

/* After the guard's jump. */
void zw_recover(enum zw_mishap mishap);

/* An event that crashed may have met its anti-message. If not, it crashes again. */
void zw_recovery_after_purge(void);

/* Once the output has advanced: a crash that GVT has passed is the model's, and ends the run. */
void zw_recovery_settle(void);

#endif
