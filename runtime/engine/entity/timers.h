/* Which timers are pending. A timer is named by its entity and the serial of its event. A cancelled
 * one's event stays in the queue until it comes up, or until there are enough to purge. */
#ifndef ZW_ENGINE_ENTITY_TIMERS_H
#define ZW_ENGINE_ENTITY_TIMERS_H

#include "base/table.h"
#include "runtime/engine/queue/pending.h"

ZW_PRIVATE struct zw_table zw_timers;

ZW_INLINE void zw_timer_arm(zw_id id, uint64_t serial) {
    zw_table_add(&zw_timers, id, serial, 1);
}

/* False if it was not pending. */
ZW_INLINE bool zw_timer_disarm(zw_id id, uint64_t serial) {
    return zw_table_take(&zw_timers, id, serial);
}

ZW_INLINE bool zw_timer_is_armed(zw_id id, uint64_t serial) {
    return zw_table_get(&zw_timers, id, serial);
}

/* Whether a popped timer is still pending; it is not, afterwards. */
ZW_INLINE bool zw_timer_fires(const struct zw_packed *event) {
    zw_count_timers(-1);
    return zw_timer_disarm(event->to, event->key.serial);
}

void zw_timers_close(void);

#endif
