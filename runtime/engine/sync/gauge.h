/* Measuring where this LP's time goes. Each batch is timed, and its time is put down to the parcels
 * of a few events drawn from it. */
#ifndef ZW_ENGINE_SYNC_GAUGE_H
#define ZW_ENGINE_SYNC_GAUGE_H

#include "base/vector.h"
#include "runtime/engine/move/plan.h"

/* One LP's period. */
struct zw_reading {
    double useful; /* ns */
    int64_t processor;
    uint64_t events, batches, saved, pending;
};

struct zw_talks {
    struct zw_talk *at;
    size_t count, room;
};

void zw_gauge_open(void);
void zw_gauge_close(void);

void zw_gauge_before_batch(void);
void zw_gauge_after_batch(size_t count);

/* Starts a new period. It appends the last one's talk, with each parcel's load as talk with itself.
 */
struct zw_reading zw_gauge_read(struct zw_talks *talks);

#endif
