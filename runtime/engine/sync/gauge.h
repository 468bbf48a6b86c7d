/* Measuring where this LP's time goes. Each batch is timed, and its time is put down to the parcels
 * of a few events drawn from it. */
#ifndef ZW_ENGINE_SYNC_GAUGE_H
#define ZW_ENGINE_SYNC_GAUGE_H

#include "base/vector.h"
#include "runtime/engine/move/plan.h"

/* One LP's period. Its talk follows, with each parcel's load as talk with itself. */
struct zw_reading {
    double useful; /* ns */
    uint64_t events, saved, pending, talk_count;
};

void zw_gauge_open(void);
void zw_gauge_close(void);

void zw_gauge_before_batch(void);
void zw_gauge_after_batch(size_t count);

/* Appends a reading, and starts a new period. */
void zw_gauge_read(struct zw_bytes *into);

#endif
