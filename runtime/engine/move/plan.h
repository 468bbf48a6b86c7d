/* Evening out the load: which parcels should go where. It knows nothing of the run or the clock. */
#ifndef ZW_ENGINE_MOVE_PLAN_H
#define ZW_ENGINE_MOVE_PLAN_H

#include "base/basics.h"

/* An event that was seen to go from one parcel to another, and the load that it stands for. */
struct zw_talk {
    uint32_t from, to;
    double load;
};

struct zw_loads {
    uint32_t lps, parcels;
    uint32_t *host_of; /* by LP */
    double *load;      /* by parcel, as are the next three */
    uint32_t *entities, *owners;
    bool *pinned;
    struct zw_talk *talk;
    size_t talk_count;
};

/* Which of `awake` LPs takes over from this one of `lps`. */
static inline uint32_t zw_merged_owner(uint32_t owner, uint32_t awake, uint32_t lps) {
    return (uint32_t)((uint64_t)owner * awake / lps);
}

/* Fills in `wanted`, by parcel, and returns the share by which that would lower the load of the
 * busiest LP. No parcel changes hosts. */
double zw_plan(const struct zw_loads *loads, uint32_t *wanted);

/* For a load that keeps moving: deals stretches of parcels to each host's LPs in turn, so that any
 * stretch of busy ones is shared. Of the lengths that even out the load, it takes that which cuts
 * the least talk; or, `finely`, single parcels. Returns the gain as zw_plan does, and how much more
 * of the talk would be cut. */
double zw_deal(const struct zw_loads *loads, bool finely, uint32_t *wanted, double *more_cut);

#endif
