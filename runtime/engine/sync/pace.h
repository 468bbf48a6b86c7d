/* How many events an LP runs between two exchanges.
 *
 * Batches are sized by the clock, whatever an event costs. They take a steady, short time while
 * exchanges are cheap, and several times as long as an exchange when those are dear, as they are
 * over a network or among hundreds of LPs. Only observing and publishing count as the exchange.
 * Queueing and committing grow with the batch, so a larger batch would save none of them.
 */
#ifndef ZW_ENGINE_SYNC_PACE_H
#define ZW_ENGINE_SYNC_PACE_H

#include "base/machine.h"
#include "runtime/lp/driver.h"

#define ZW_USUAL_BATCH_TIME (40 * ZW_MICROSECOND)

enum { ZW_USUAL_MOST_BATCH = 1024 };

struct zw_pace {
    size_t batch;
    size_t stretch; /* how many times its usual time and size a batch may have */
    bool timing;    /* turns are long enough for exchanges to be worth timing */
    /* Time spent observing and publishing: */
    int64_t spent, lap;         /* since the last observation began; and in the lap before */
    int64_t cost, earlier_cost; /* in the exchange after this batch; and after the one before */
};

ZW_PRIVATE struct zw_pace zw_pace;

ZW_INLINE void zw_pace_begin_exchange(void) {
    zw_pace.cost = 0;
}

ZW_INLINE void zw_pace_count_since(int64_t began) {
    int64_t took = zw_clock() - began;
    zw_pace.spent += took;
    zw_pace.cost += took;
}

ZW_INLINE void zw_paced_observe(void) {
    zw_driver_observe();
    zw_pace.lap = zw_pace.spent;
    zw_pace.spent = 0;
    if (ZW_UNLIKELY(zw_pace.timing))
        zw_pace_count_since(zw_status.now);
}

ZW_INLINE void zw_paced_publish(zw_time next) {
    int64_t began = ZW_UNLIKELY(zw_pace.timing) ? zw_clock() : 0;
    zw_driver_publish(next);
    if (ZW_UNLIKELY(began))
        zw_pace_count_since(began);
}

/* After a turn that ran `count` events, with `elapsed` from one observation to the next. */
void zw_keep_pace(size_t count, int64_t elapsed);

#endif
