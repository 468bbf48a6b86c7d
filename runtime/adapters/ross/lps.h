/* This rank's LPs. They lie in one array by index, each followed by its streams. */
#ifndef ZW_ROSS_LPS_H
#define ZW_ROSS_LPS_H

#include "runtime/adapters/ross/ranks.h"

/* An LP's place is its distance from the first, in these. */
enum { ZW_PLACE_UNIT = 16 };

struct zw_ross_lps {
    char *first;
    size_t stride, count;
    size_t kps, streams; /* that there is room for */
    size_t bytes;        /* with the states */
    size_t largest_state;
};

ZW_PRIVATE struct zw_ross_lps zw_ross_lps;

/* --nkp. Models declare it themselves, since no header of ROSS's does. */
extern __attribute__((visibility("default"))) unsigned int nkp_per_pe;

ZW_INLINE uint32_t zw_ross_place_of(const tw_lp *lp) {
    return (uint32_t)((size_t)((const char *)lp - zw_ross_lps.first) / ZW_PLACE_UNIT);
}

ZW_INLINE tw_lp *zw_ross_lp_at(uint32_t place) {
    return (tw_lp *)(zw_ross_lps.first + (size_t)place * ZW_PLACE_UNIT);
}

_Noreturn ZW_COLD void zw_ross_no_such_lp(tw_lpid gid);

/* Under the two mappings that need no function, the LP is found without reading it. */
ZW_INLINE tw_lp *zw_ross_find_lp(tw_lpid gid) {
    tw_lpid index = gid - g_tw_lp_offset;
    if (ZW_UNLIKELY(g_tw_mapping != LINEAR)) {
        if (g_tw_mapping == CUSTOM) {
            tw_lp *lp = g_tw_custom_lp_global_to_local_map(gid);
            if ((uintptr_t)lp - (uintptr_t)zw_ross_lps.first >=
                zw_ross_lps.count * zw_ross_lps.stride)
                zw_ross_no_such_lp(gid);
            return lp;
        }
        index = gid % zw_ross_ranks == g_tw_mynode ? gid / zw_ross_ranks : UINT64_MAX;
    }
    if (ZW_UNLIKELY(index >= zw_ross_lps.count))
        zw_ross_no_such_lp(gid);
    return (tw_lp *)(zw_ross_lps.first + index * zw_ross_lps.stride);
}

/* Checks that every LP is whole, and gives it its state. */
void zw_ross_complete_lps(bool reversible);

#endif
