/* Balancing a run. LP 0 surveys the LPs, and calls a meeting when its policy wants a change. */
#ifndef ZW_ENGINE_SYNC_BALANCE_H
#define ZW_ENGINE_SYNC_BALANCE_H

#include "runtime/engine/sync/sync.h"

/* Collective, before zw_run_open. Returns the time protocol to run. `first` is the mode to keep if
 * no entity can move, or unless `free_mode`; otherwise it becomes the mode that the run starts in.
 * Only LP 0's need have more than its `sync`. */
enum zw_sync zw_balance_open(struct zw_verdict *first, bool free_mode);

/* Before the first event; and after a pause for another purpose, which must not count as load. */
void zw_balance_start(void);
void zw_balance_start_period(void);

/* At LP 0, between turns: keeps the surveys going, and tells whether to call a meeting. */
bool zw_balance_is_due(void);

enum zw_progress { ZW_UNDER_WAY, ZW_SOME_ENDED, ZW_ALL_ENDED };

/* Collective, at a meeting. */
enum zw_progress zw_balance_meet(bool has_ended);

/* Adds what it did, and sets `sync` to the mode in which most events ran. */
void zw_balance_report(struct zw_outcome *outcome, enum zw_sync *sync);
void zw_balance_close(void);

const char *zw_sync_name(enum zw_sync sync);

#endif
