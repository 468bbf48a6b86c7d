/* One step of CLCG4: four multiplicative generators, added with alternating signs modulo 1. See
 * L'Ecuyer and Andres, "A random number generator based on the combination of four LCGs", 1997.
 *
 * The four run side by side in doubles. A product is below 2^49, so it is exact. Its quotient by
 * the modulus is at least 2^-31 from an integer and is estimated to within 2^-33, so it rounds down
 * rightly. The sum takes the published steps in the published order, and so has the same bits.
 */
#ifndef ZW_ROSS_CLCG4_H
#define ZW_ROSS_CLCG4_H

#include <ross-random.h>

#include "base/basics.h"

#define ZW_CLCG4_MODULI 2147483647, 2147483543, 2147483423, 2147483323
#define ZW_CLCG4_MULTIPLIERS 45991, 207707, 138556, 49689

/* For a function that draws: the loader picks a build of it for this processor. */
#if defined(__x86_64__) && !defined(__clang__)
#define ZW_DRAWS __attribute__((target_clones("arch=x86-64-v3", "default")))
#else
#define ZW_DRAWS
#endif

typedef double zw_four_reals __attribute__((vector_size(32)));
typedef int32_t zw_four_words __attribute__((vector_size(16)));

ZW_INLINE double zw_fraction(double value) {
    return value - __builtin_floor(value);
}

ZW_INLINE double zw_clcg4_value(const zw_four_reals *state) {
    const zw_four_reals reciprocals = {4.65661287524579692e-10, 4.65661310075985993e-10,
                                       4.65661336096842131e-10, 4.65661357780891134e-10};
    zw_four_reals terms = *state * reciprocals;
    return zw_fraction(zw_fraction(zw_fraction(terms[0] - terms[1]) + terms[2]) - terms[3]);
}

ZW_INLINE double zw_clcg4_next(int32_t state[4]) {
    const zw_four_reals moduli = {ZW_CLCG4_MODULI}, multipliers = {ZW_CLCG4_MULTIPLIERS};
    zw_four_reals reals, quotients;
    for (int i = 0; i < 4; i++)
        reals[i] = state[i];
    quotients = reals * (multipliers / moduli);
    for (int i = 0; i < 4; i++)
        quotients[i] = __builtin_floor(quotients[i]);
    reals = reals * multipliers - quotients * moduli;
    zw_four_words words = __builtin_convertvector(reals, zw_four_words);
    memcpy(state, &words, sizeof words);
    return zw_clcg4_value(&reals);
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
