/* Balancing a run. At a meeting the LPs give LP 0 their readings, and it tells them what its policy
 * makes of those. */
#ifndef ZW_ENGINE_SYNC_BALANCE_H
#define ZW_ENGINE_SYNC_BALANCE_H

#include "runtime/engine/sync/sync.h"

/* Collective, before zw_run_open. The run starts in the mode `first`, and changes it only if
 * `free_mode`. Returns the time protocol to run, which is `first` if no entity can move. `written`
 * is what handlers are known at LP 0 to write outside their entities. */
enum zw_sync zw_balance_open(enum zw_sync first, bool free_mode, const char *written);

/* Before the first event; and after a pause for another purpose, which must not count as load. */
void zw_balance_start(void);
void zw_balance_start_period(void);

/* At LP 0: whether to call a meeting. */
bool zw_balance_is_due(void);

/* Collective, at a meeting. True once every LP has reached the end. */
bool zw_balance_meet(bool has_ended);

/* Adds what it did, and sets `sync` to the mode in which most events ran. */
void zw_balance_report(struct zw_outcome *outcome, enum zw_sync *sync);
void zw_balance_close(void);

const char *zw_sync_name(enum zw_sync sync);

#endif
