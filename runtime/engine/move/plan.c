/* Parcels go one at a time from the busiest LP to the idlest of its host. The one chosen is that
 * which talks most with its new LP and least with its old; failing that, one next to the new LP's.
 */
#include "runtime/engine/move/plan.h"

#include <stdlib.h>
#include <string.h>

#include "base/fail.h"

#define CLOSE_ENOUGH 1.02
#define NEIGHBOUR_BONUS 0.25

struct draft {
    const struct zw_loads *loads;
    uint32_t *owners;
    double *totals; /* by LP */
    double *pull,
        *talks; /* by parcel: its talk with the new LP less that with the old; all its talk */
};

static uint32_t busiest_of(const struct draft *draft) {
    uint32_t busiest = 0;
    for (uint32_t lp = 1; lp < draft->loads->lps; lp++)
        if (draft->totals[lp] > draft->totals[busiest])
            busiest = lp;
    return busiest;
}

static uint32_t idlest_beside(const struct draft *draft, uint32_t busy) {
    const uint32_t *host_of = draft->loads->host_of;
    uint32_t idlest = busy;
    for (uint32_t lp = 0; lp < draft->loads->lps; lp++)
        if (host_of[lp] == host_of[busy] && draft->totals[lp] < draft->totals[idlest])
            idlest = lp;
    return idlest;
}

static int side_of(const struct draft *draft, uint32_t parcel, uint32_t from, uint32_t to) {
    return (draft->owners[parcel] == to) - (draft->owners[parcel] == from);
}

/* The best parcel whose move would narrow the gap between two LPs, or UINT32_MAX. */
static uint32_t choose(const struct draft *draft, uint32_t from, uint32_t to) {
    const struct zw_loads *loads = draft->loads;
    memset(draft->pull, 0, loads->parcels * sizeof *draft->pull);
    for (const struct zw_talk *talk = loads->talk; talk != loads->talk + loads->talk_count;
         talk++) {
        draft->pull[talk->from] += side_of(draft, talk->to, from, to) * talk->load;
        draft->pull[talk->to] += side_of(draft, talk->from, from, to) * talk->load;
    }
    double gap = draft->totals[from] - draft->totals[to], best_score = 0;
    double usual = draft->totals[from] * loads->lps / loads->parcels;
    uint32_t best = UINT32_MAX;
    for (uint32_t parcel = 0; parcel < loads->parcels; parcel++) {
        double load = loads->load[parcel];
        if (draft->owners[parcel] != from || loads->pinned[parcel] || load < usual / 16 ||
            load > 0.9 * gap)
            continue;
        int beside = (parcel > 0 ? side_of(draft, parcel - 1, from, to) : 0) +
                     (parcel + 1 < loads->parcels ? side_of(draft, parcel + 1, from, to) : 0);
        double score =
            draft->pull[parcel] / (draft->talks[parcel] + load / 16) + NEIGHBOUR_BONUS * beside;
        if (best == UINT32_MAX || score > best_score) {
            best = parcel;
            best_score = score;
        }
    }
    return best;
}

double zw_plan(const struct zw_loads *loads, uint32_t *wanted) {
    struct draft draft = {loads, wanted, zw_calloc(loads->lps, sizeof(double)),
                          zw_calloc(loads->parcels, sizeof(double)),
                          zw_calloc(loads->parcels, sizeof(double))};
    memcpy(wanted, loads->owners, loads->parcels * sizeof *wanted);
    for (uint32_t parcel = 0; parcel < loads->parcels; parcel++)
        draft.totals[wanted[parcel]] += loads->load[parcel];
    for (size_t i = 0; i < loads->talk_count; i++) {
        draft.talks[loads->talk[i].from] += loads->talk[i].load;
        draft.talks[loads->talk[i].to] += loads->talk[i].load;
    }
    double before = draft.totals[busiest_of(&draft)];
    for (uint32_t moves = 0; moves < loads->parcels; moves++) {
        uint32_t from = busiest_of(&draft), to = idlest_beside(&draft, from);
        uint32_t parcel = draft.totals[from] > CLOSE_ENOUGH * draft.totals[to]
                              ? choose(&draft, from, to)
                              : UINT32_MAX;
        if (parcel == UINT32_MAX)
            break;
        wanted[parcel] = to;
        draft.totals[from] -= loads->load[parcel];
        draft.totals[to] += loads->load[parcel];
    }
    double after = draft.totals[busiest_of(&draft)];
    free(draft.totals);
    free(draft.pull);
    free(draft.talks);
    return before > 0 ? 1 - after / before : 0;
}
