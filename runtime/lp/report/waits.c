/* When in its run an LP waited, in bounded memory. */
#include "base/basics.h"
#include "runtime/lp/report/figures.h"

enum { FINEST = 20 }; /* about a millisecond */

void zw_waits_coarsen(struct zw_waits *waits, uint64_t shift) {
    for (waits->shift = ZW_MAX(waits->shift, FINEST); waits->shift < shift; waits->shift++)
        for (size_t i = 0; i < ZW_EPOCHS; i++)
            waits->ns[i] = i < ZW_EPOCHS / 2 ? waits->ns[2 * i] + waits->ns[2 * i + 1] : 0;
}

void zw_waits_add(struct zw_waits *waits, int64_t from, int64_t to) {
    while (to >> waits->shift >= ZW_EPOCHS || !waits->shift)
        zw_waits_coarsen(waits, waits->shift + 1);
    for (from = ZW_MAX(from, 0); from < to;) {
        int64_t epoch = from >> waits->shift, end = ZW_MIN((epoch + 1) << waits->shift, to);
        waits->ns[epoch] += end - from;
        from = end;
    }
}
