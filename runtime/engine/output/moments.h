/* A distribution as bins of exact integer sums, so that it is the same in whatever order, and on
 * however many LPs, its values are added. A bin holds the doubles that share their sign, their
 * exponent and the first 7 bits of their fraction. HdrHistogram would give quantiles of integers in
 * a set range, with 64-bit counts; weights in ticks overflow those.
 */
#ifndef ZW_ENGINE_OUTPUT_MOMENTS_H
#define ZW_ENGINE_OUTPUT_MOMENTS_H

#include <string.h>

#include "base/basics.h"

enum { ZW_BIN_SHIFT = 45 };

/* Each sum is of 64-bit limbs, least first. A value counts in it as its 53-bit significand. */
struct zw_bin {
    uint64_t key; /* the values' leading bits */
    uint64_t weight[2], sum[3], squares[4];
};

ZW_INLINE uint64_t zw_bin_key(double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits >> ZW_BIN_SHIFT;
}

void zw_bin_add(struct zw_bin *bin, double value, uint64_t weight);
void zw_bin_merge(struct zw_bin *bin, const struct zw_bin *other);

/* Bins in the order of their values, at least one. */
struct zw_bins {
    struct zw_bin *at;
    size_t count;
};

void zw_bins_sort(struct zw_bins bins);

struct zw_moments {
    double weight, sum; /* each exact before its one rounding */
    double mean, deviation;
};

struct zw_moments zw_moments_of(struct zw_bins bins);

/* The mean of the bin that holds the quantile. */
double zw_quantile_of(struct zw_bins bins, double fraction);

#endif
