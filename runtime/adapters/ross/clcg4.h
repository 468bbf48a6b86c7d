/* One step of CLCG4: four multiplicative generators, added with alternating signs modulo 1. See
 * L'Ecuyer and Andres, "A random number generator based on the combination of four LCGs", 1997.
 * The sum takes the published steps in the published order, and so has the same bits. */
#ifndef ZW_ROSS_CLCG4_H
#define ZW_ROSS_CLCG4_H

#include <ross-random.h>

#include "base/basics.h"

static const uint64_t zw_clcg4_moduli[4] = {2147483647, 2147483543, 2147483423, 2147483323};
static const uint64_t zw_clcg4_forward[4] = {45991, 207707, 138556, 49689};
static const uint64_t zw_clcg4_backward[4] = {1441196816, 1463744518, 499766181, 660421676};

/* A product's remainder in two multiplications, given a constant factor. The first leaves the
 * fraction of the quotient in 64 bits, too large by under 2^-33, and the second scales it back. */
ZW_INLINE int32_t zw_times_modulo(int32_t state, uint64_t factor, uint64_t modulus) {
    __extension__ typedef unsigned __int128 wide;
    uint64_t fraction = (uint32_t)state * ((uint64_t)(((wide)factor << 64) / modulus) + 1);
    return (int32_t)((wide)fraction * modulus >> 64);
}

/* These two wrap without a branch, which would be mispredicted half the time. */
typedef double zw_reals __attribute__((vector_size(16)));
typedef int64_t zw_masks __attribute__((vector_size(16)));

ZW_INLINE zw_reals zw_subtract_modulo_one(zw_reals from, zw_reals amount) {
    return from - amount + (zw_reals)((from < amount) & (zw_masks)(zw_reals){1, 1});
}

ZW_INLINE zw_reals zw_add_modulo_one(zw_reals to, zw_reals amount) {
    const zw_reals one = {1, 1}, sum = to + amount;
    return sum - (zw_reals)((sum >= one) & (zw_masks)one);
}

ZW_INLINE double zw_clcg4_step(int32_t state[4], const uint64_t factors[4]) {
    const double reciprocals[4] = {4.65661287524579692e-10, 4.65661310075985993e-10,
                                   4.65661336096842131e-10, 4.65661357780891134e-10};
    zw_reals terms[4];
#pragma GCC unroll 4
    for (int i = 0; i < 4; i++) {
        int32_t next = zw_times_modulo(state[i], factors[i], zw_clcg4_moduli[i]);
        *(volatile int32_t *)&state[i] = next; /* packing the four would delay the next draw */
        terms[i] = (zw_reals){next * reciprocals[i]};
    }
    zw_reals sum = zw_add_modulo_one(zw_subtract_modulo_one(terms[0], terms[1]), terms[2]);
    return zw_subtract_modulo_one(sum, terms[3])[0];
}

ZW_INLINE double zw_clcg4_next(int32_t state[4]) {
    return zw_clcg4_step(state, zw_clcg4_forward);
}

ZW_INLINE double zw_ross_draw(tw_rng_stream *stream) {
    stream->count++;
    return zw_clcg4_next(stream->Cg);
}

/* The models' streams, and those that break ties. */
ZW_PRIVATE tw_rng zw_ross_model_family, zw_ross_tie_family;

/* A seed that is NULL leaves its family's as it is. */
void zw_ross_seed_families(const int32_t *model_seed, const int32_t *tie_seed);

#endif
