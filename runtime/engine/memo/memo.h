/* The cache between the scheduler and the handlers of memoized types.
 *
 * zw_memo_handler's result is called in place of the type's `event`, in every mode, except while an
 * event is replayed or checked. On a miss it runs the real handler with ZW_MEMOIZING set, and
 * learns what that did from self->used, the random state and zw_memo_on_send. On a hit it writes
 * the state and sends as the handler would have, so the rest of the engine cannot tell the two
 * apart.
 */
#ifndef ZW_ENGINE_MEMO_MEMO_H
#define ZW_ENGINE_MEMO_MEMO_H

#include "runtime/engine/entity/running.h"
#include "runtime/lp/driver.h"

/* zw_send_payload, through which a hit sends. */
typedef void zw_sender_call(zw_entity *self, zw_id to, zw_time delay, uint32_t kind,
                            const void *data, size_t size, zw_bptr payload);

/* The cache's rows for the engine's option table, ended by an empty one. */
const zw_option *zw_memo_options(void);

/* The cache that those options describe, made on first use. */
zw_cache *zw_memo_cache(void);
bool zw_memo_is_on(void);

/* Puts the figures of handlers and sections in `figures`. */
void zw_memo_report(struct zw_figures *figures);

/* After the entities are placed, and before any handler runs. */
void zw_memo_open(zw_sender_call *send);

/* What to call for the events of a range's type. */
zw_handler *zw_memo_handler(const struct zw_range *range);

/* `to` may be ZW_SELF. The arguments have been checked. */
void zw_memo_on_send(zw_id to, zw_time delay, uint32_t kind, const void *data, size_t size,
                     zw_bptr payload);

/* Memory is short: gives up the items that the cache holds. A handler may be running. */
void zw_memo_relieve(void);

/* After a handler has been abandoned, with whatever sections it had open. */
void zw_memo_abandon(void);
void zw_memo_end_sections(void);

/* Reports, and releases every item. */
void zw_memo_close(struct zw_figures *figures);

#endif
