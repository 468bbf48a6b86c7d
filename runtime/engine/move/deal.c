/* Dealing parcels out in turn. */
#include <stdlib.h>

#include "base/fail.h"
#include "runtime/engine/move/plan.h"

#define CUT_WEIGHT 0.5 /* cutting all the talk is as bad as this much imbalance */

/* `next` leads from each LP to the next of its host, and from the last to the first. */
static void deal(const struct zw_loads *loads, const uint32_t *next, uint32_t length,
                 uint32_t *wanted) {
    uint32_t *dealt = zw_calloc(loads->lps, sizeof *dealt),
             *turn = zw_calloc(loads->lps, sizeof *turn); /* by host */
    for (uint32_t lp = loads->lps; lp-- > 0;)
        turn[loads->host_of[lp]] = lp;
    for (uint32_t parcel = 0; parcel < loads->parcels; parcel++) {
        uint32_t host = loads->host_of[loads->owners[parcel]];
        wanted[parcel] = loads->pinned[parcel] ? loads->owners[parcel] : turn[host];
        if (++dealt[host] % length == 0)
            turn[host] = next[turn[host]];
    }
    free(dealt);
    free(turn);
}

static double largest_load(const struct zw_loads *loads, const uint32_t *owners) {
    double *totals = zw_calloc(loads->lps, sizeof *totals), most = 0;
    for (uint32_t parcel = 0; parcel < loads->parcels; parcel++) {
        totals[owners[parcel]] += loads->load[parcel];
        most = ZW_MAX(most, totals[owners[parcel]]);
    }
    free(totals);
    return most;
}

static double share_cut(const struct zw_loads *loads, const uint32_t *owners) {
    double all = 0, cut = 0;
    for (size_t i = 0; i < loads->talk_count; i++) {
        all += loads->talk[i].load;
        cut += owners[loads->talk[i].from] != owners[loads->talk[i].to] ? loads->talk[i].load : 0;
    }
    return all > 0 ? cut / all : 0;
}

double zw_deal(const struct zw_loads *loads, bool finely, uint32_t *wanted, double *more_cut) {
    uint32_t *next = zw_calloc(loads->lps, sizeof *next), best = 1;
    for (uint32_t lp = 0; lp < loads->lps; lp++)
        for (next[lp] = (lp + 1) % loads->lps; loads->host_of[next[lp]] != loads->host_of[lp];)
            next[lp] = (next[lp] + 1) % loads->lps;
    double finest = 0, best_score = 0;
    for (uint32_t length = 1; length == 1 || (!finely && length * loads->lps * 4 <= loads->parcels);
         length *= 2) {
        deal(loads, next, length, wanted);
        double load = largest_load(loads, wanted) + 1;
        finest = length == 1 ? load : finest;
        double score = load / finest + CUT_WEIGHT * share_cut(loads, wanted);
        if (length == 1 || score < best_score) {
            best = length;
            best_score = score;
        }
    }
    deal(loads, next, best, wanted);
    free(next);
    *more_cut = share_cut(loads, wanted) - share_cut(loads, loads->owners);
    return 1 - largest_load(loads, wanted) / (largest_load(loads, loads->owners) + 1);
}
