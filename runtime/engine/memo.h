/* The cache between the scheduler and the handlers of memoized types.
 *
 * zw_memo_handler's result is called in place of the type's `event`, in every mode, with
 * engine->self set up. To learn what the real handler does, clear self->used, set ZW_MEMOIZING in
 * self->mode around the call, and compare the core's random state. zw_memo_on_send then hears of
 * each send. A hit is replayed by writing the state and calling zw_send_payload. Events are never
 * looked up while they are replayed or checked.
 */
#ifndef ZW_ENGINE_MEMO_H
#define ZW_ENGINE_MEMO_H

#include "runtime/engine/engine.h"

/* The cache's rows for the engine's option table, ended by an empty one. */
const zw_option *zw_memo_options(void);

/* After the entities are placed, and before any handler runs. */
void zw_memo_open(struct zw_engine *engine);

/* What to call for the events of a range's type. */
zw_handler *zw_memo_handler(struct zw_engine *engine, const struct zw_range *range);

/* `to` may be ZW_SELF. The arguments have been checked. */
void zw_memo_on_send(struct zw_engine *engine, zw_id to, zw_time delay, uint32_t kind,
                     const void *data, size_t size, zw_bptr payload);

/* Memory is short: gives up the items that the cache holds. */
void zw_memo_relieve(struct zw_engine *engine);

/* Releases everything, and puts the figures in `result` and in the LP's share. */
void zw_memo_close(struct zw_engine *engine, zw_lp_result *result);

#endif
