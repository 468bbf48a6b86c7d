#include "runtime/engine/sync/pace.h"

enum { EXCHANGES_IN_A_BATCH = 8, MOST_STRETCH = 256 };

struct zw_pace zw_pace = {.batch = 1, .stretch = 1};

void zw_keep_pace(size_t count, int64_t elapsed) {
    /* One slow exchange may only mean that the kernel ran something else. */
    int64_t cost = ZW_MIN(zw_pace.cost, zw_pace.earlier_cost);
    zw_pace.earlier_cost = zw_pace.cost;
    zw_pace.stretch =
        (size_t)ZW_MIN(EXCHANGES_IN_A_BATCH * cost / ZW_USUAL_BATCH_TIME + 1, MOST_STRETCH);
    zw_pace.timing = elapsed > ZW_USUAL_BATCH_TIME || zw_pace.stretch > 1;
    int64_t running = elapsed - zw_pace.lap,
            wanted = ZW_USUAL_BATCH_TIME * (int64_t)zw_pace.stretch;
    size_t batch = zw_pace.batch;
    if (running > 2 * wanted)
        batch = ZW_MAX(ZW_MIN(count, batch) / 2, 1);
    else if (count >= batch / 2 && running < wanted)
        batch *= 2;
    zw_pace.batch = ZW_MIN(batch, ZW_USUAL_MOST_BATCH * zw_pace.stretch);
}
