/* An optimistic LP that is short of memory.
 *
 * Memory goes to the earliest events first: the heaps grow to half the limit for any event, to
 * three quarters for one before the horizon, and to the limit only for one at GVT. An event that is
 * refused is undone, and waits until it is due more. If the event at GVT is refused, every LP
 * undoes all that it can and gives the memory back.
 */
#ifndef ZW_ENGINE_SYNC_PRESSURE_H
#define ZW_ENGINE_SYNC_PRESSURE_H

#include "runtime/engine/sync/sync.h"

struct zw_pressure {
    zw_time refused_at; /* an event at this time found no memory; or ZW_NEVER */
    bool relief_due;    /* some LP has asked the others to give memory back */
    /* When the event at GVT was first refused; 0 if it has not been. */
    int64_t starved_since;
    uint64_t starved_round;
    /* A stretch in which images keep being dropped: its start, and the bytes dropped in it. */
    int64_t thrashing_since, dropped_at;
    uint64_t events_before_thrashing, dropped_bytes;
};

ZW_PRIVATE struct zw_pressure zw_pressure;

/* What the host may use by the end of an event at this time. */
ZW_INLINE uint64_t zw_ration_at(zw_time time, zw_time horizon) {
    return zw_budget.limit / 4 * (time <= zw_status.bound ? 4 : time < horizon ? 3 : 2);
}

/* No event from this time on may run, for now. */
static inline zw_time zw_pressure_reach(void) {
    return ZW_MAX(zw_pressure.refused_at, zw_time_add(zw_status.bound, 1));
}

static inline void zw_pressure_clear(void) {
    zw_pressure.refused_at = ZW_NEVER;
    zw_pressure.starved_since = 0;
}

/* Undoes the event that has just been refused. */
void zw_pressure_put_off(const struct zw_packed *event, uint32_t index);

/* Events before this time run with nothing saved. When memory is tight, that is only those that
 * could gain nothing by being undone: they are at GVT, and this LP has nothing to give back. */
zw_time zw_unsaved_before(void);

/* After each observation. `pressed` if an LP has asked for memory since the last. */
void zw_pressure_relieve(bool pressed);

#endif
