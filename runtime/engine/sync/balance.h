/* Balancing a run. Now and then LP 0 calls a meeting, at which the LPs give it their readings, and
 * it tells them what its policy makes of those. An LP that has reached the end waits at the next
 * meeting, so none can leave while another would pause. */
#ifndef ZW_ENGINE_SYNC_BALANCE_H
#define ZW_ENGINE_SYNC_BALANCE_H

#include "runtime/engine/sync/sync.h"

/* Collective, before zw_run_open. The run starts in the mode `first`, and changes it only if
 * `free_mode`. Returns the time protocol to run, which is `first` if no entity can move. `written`
 * is what handlers are known at LP 0 to write outside their entities. */
enum zw_sync zw_balance_open(enum zw_sync first, bool free_mode, const char *written);

/* In place of zw_schedule. */
void zw_balance_run(void);

/* Adds what it did, and sets `sync` to the mode in which most events ran. */
void zw_balance_report(struct zw_outcome *outcome, enum zw_sync *sync);
void zw_balance_close(void);

const char *zw_sync_name(enum zw_sync sync);

#endif
