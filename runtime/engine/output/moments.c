#include "runtime/engine/output/moments.h"

#include <math.h>
#include <stdlib.h>

__extension__ typedef unsigned __int128 wide;

#define LIMBS(array) (array), sizeof(array) / sizeof *(array)

enum { FRACTION_BITS = 52, SIGN = 1 << (63 - ZW_BIN_SHIFT), LOWEST_EXPONENT = -1074 };

/* A fixed-point number that holds any sum: 2,046 exponents, and the limbs of a bin's. */
enum { DIGIT_BITS = 32, DIGITS = 73 };

/* to += from * factor */
ZW_INLINE void add_product(uint64_t *to, size_t limbs, const uint64_t *from, size_t from_limbs,
                           uint64_t factor) {
    wide carry = 0;
    for (size_t i = 0; i < limbs; i++) {
        carry += (i < from_limbs ? (wide)from[i] * factor : 0) + to[i];
        to[i] = (uint64_t)carry;
        carry >>= 64;
    }
}

void zw_bin_add(struct zw_bin *bin, double value, uint64_t weight) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    uint64_t significand = bits << 12 >> 12 | (uint64_t)(bits << 1 >> 53 != 0) << FRACTION_BITS;
    wide square = (wide)significand * significand;
    const uint64_t halves[] = {(uint64_t)square, (uint64_t)(square >> 64)};
    add_product(LIMBS(bin->weight), &weight, 1, 1);
    add_product(LIMBS(bin->sum), &significand, 1, weight);
    add_product(LIMBS(bin->squares), LIMBS(halves), weight);
}

void zw_bin_merge(struct zw_bin *bin, const struct zw_bin *other) {
    add_product(LIMBS(bin->weight), LIMBS(other->weight), 1);
    add_product(LIMBS(bin->sum), LIMBS(other->sum), 1);
    add_product(LIMBS(bin->squares), LIMBS(other->squares), 1);
}

static int rank_of(const struct zw_bin *bin) {
    return bin->key & SIGN ? SIGN - 1 - (int)bin->key : (int)bin->key;
}

static int compare_bins(const void *a, const void *b) {
    return rank_of(a) - rank_of(b);
}

void zw_bins_sort(struct zw_bins bins) {
    qsort(bins.at, bins.count, sizeof *bins.at, compare_bins);
}

/* How many places a significand's last bit lies above that of the least double. */
static unsigned place_of(const struct zw_bin *bin) {
    unsigned exponent = bin->key >> (FRACTION_BITS - ZW_BIN_SHIFT) & 0x7ff;
    return exponent ? exponent - 1 : 0;
}

static long double value_of(const uint64_t *limbs, size_t count) {
    long double value = 0;
    while (count > 0)
        value = value * 0x1p64L + limbs[--count];
    return value;
}

static long double mean_of(const struct zw_bin *bin) {
    long double mean = ldexpl(value_of(LIMBS(bin->sum)) / value_of(LIMBS(bin->weight)),
                              (int)place_of(bin) + LOWEST_EXPONENT);
    return bin->key & SIGN ? -mean : mean;
}

/* The sum of squared distances from the bin's mean. Its two terms nearly cancel, so they are
 * subtracted as integers. */
static long double spread_of(const struct zw_bin *bin) {
    uint64_t whole[6] = {0}, part[6] = {0};
    for (size_t i = 0; i < 2; i++)
        add_product(whole + i, 6 - i, LIMBS(bin->squares), bin->weight[i]);
    for (size_t i = 0; i < 3; i++)
        add_product(part + i, 6 - i, LIMBS(bin->sum), bin->sum[i]);
    for (size_t i = 0; i < 6; i++)
        part[i] = ~part[i];
    add_product(LIMBS(whole), LIMBS(part), 1);
    add_product(LIMBS(whole), &(uint64_t){1}, 1, 1);
    return ldexpl(value_of(LIMBS(whole)) / value_of(LIMBS(bin->weight)),
                  2 * ((int)place_of(bin) + LOWEST_EXPONENT));
}

/* `digits` are least first, and carries are put off. */
static void add_sum(int64_t *digits, const struct zw_bin *bin) {
    unsigned place = place_of(bin);
    for (unsigned limb = 0; limb < 3; limb++) {
        wide rest = (wide)bin->sum[limb] << place % DIGIT_BITS;
        for (unsigned i = place / DIGIT_BITS + 2 * limb; rest; i++, rest >>= DIGIT_BITS)
            digits[i] += (bin->key & SIGN ? -1 : 1) * (int64_t)(uint32_t)rest;
    }
}

/* Leaves every digit but the last in [0, 2^32). */
static void carry(int64_t *digits) {
    for (int i = 0; i + 1 < DIGITS; i++) {
        digits[i + 1] += digits[i] >> DIGIT_BITS;
        digits[i] &= UINT32_MAX;
    }
}

/* The sum as a double, and with the range that its mean needs. */
static double rounded(int64_t *digits, long double *unbounded) {
    carry(digits);
    bool negative = digits[DIGITS - 1] < 0;
    for (int i = 0; negative && i < DIGITS; i++)
        digits[i] = -digits[i];
    carry(digits);
    int top = DIGITS - 1;
    while (top > 2 && !digits[top])
        top--;
    /* Three digits hold over 53 bits, and one more bit tells of any below. */
    wide leading = 0;
    for (int i = top; i > top - 3; i--)
        leading = leading << DIGIT_BITS | (uint64_t)digits[i];
    for (int i = 0; i <= top - 3; i++)
        leading |= digits[i] != 0;
    int exponent = (top - 2) * DIGIT_BITS + LOWEST_EXPONENT, sign = negative ? -1 : 1;
    *unbounded = sign * ldexpl((long double)leading, exponent);
    return sign * ldexp((double)leading, exponent);
}

static wide weight_of(const struct zw_bin *bin) {
    return (wide)bin->weight[1] << 64 | bin->weight[0];
}

static wide total_weight(struct zw_bins bins) {
    wide weight = 0;
    for (size_t i = 0; i < bins.count; i++)
        weight += weight_of(&bins.at[i]);
    return weight;
}

struct zw_moments zw_moments_of(struct zw_bins bins) {
    int64_t digits[DIGITS] = {0};
    for (size_t i = 0; i < bins.count; i++)
        add_sum(digits, &bins.at[i]);
    long double weight = (long double)total_weight(bins), mean, spread = 0;
    double sum = rounded(digits, &mean);
    mean /= weight;
    for (const struct zw_bin *bin = bins.at; bin < bins.at + bins.count; bin++) {
        long double distance = bins.count > 1 ? mean_of(bin) - mean : 0;
        spread += spread_of(bin) + (long double)weight_of(bin) * distance * distance;
    }
    return (struct zw_moments){(double)total_weight(bins), sum, (double)mean,
                               (double)sqrtl(spread / weight)};
}

double zw_quantile_of(struct zw_bins bins, double fraction) {
    /* A fraction such as 0.07 is a little more as a double, which must not move it on a value. */
    long double wanted = (long double)total_weight(bins) * fraction * (1 - 0x1p-52L);
    size_t i = 0;
    for (wide passed = weight_of(bins.at); i + 1 < bins.count && (long double)passed < wanted;)
        passed += weight_of(&bins.at[++i]);
    return (double)mean_of(&bins.at[i]);
}
