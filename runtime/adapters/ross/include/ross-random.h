/* L'Ecuyer and Andres's CLCG4, and the distributions that ROSS draws from it. */
#ifndef ZEROWARP_ROSS_RANDOM_H
#define ZEROWARP_ROSS_RANDOM_H

#include <ross-base.h>

ZW_ROSS_BEGIN

typedef int32_t *tw_seed;

/* A family of streams: the first one's seed. */
typedef struct tw_rng {
    int32_t seed[4];
} tw_rng;

typedef struct tw_rng_stream {
    unsigned long count;         /* draws, less those reversed */
    int32_t Cg[4], Ig[4], Lg[4]; /* the state: now, at first, and where this substream began */
    double tw_normal_u1, tw_normal_u2;
    int tw_normal_flipflop;
} tw_rng_stream;

typedef enum SeedType { InitialSeed, LastSeed, NewSeed } SeedType;

/* Makes `stream` number `id` of the family, which is the models' own if it is NULL. */
void tw_rand_initial_seed(tw_rng_stream *stream, tw_lpid id, tw_rng *family);
void rng_init_generator(tw_rng_stream *stream, SeedType where, tw_rng *family);
void rng_set_seed(tw_rng_stream *stream, uint32_t *seed, tw_rng *family);
void rng_get_state(tw_rng_stream *stream, uint32_t *state);
void rng_write_state(tw_rng_stream *stream, FILE *file);

ZW_ROSS_HOT double rng_gen_val(tw_rng_stream *stream);
ZW_ROSS_HOT double rng_gen_reverse_val(tw_rng_stream *stream);
#define tw_rand_unif(stream) rng_gen_val(stream)
#define tw_rand_reverse_unif(stream) rng_gen_reverse_val(stream)

#define tw_opi 6.28318530718

/* Both bounds are included. */
ZW_ROSS_HOT long tw_rand_integer(tw_rng_stream *stream, long low, long high);
ZW_ROSS_HOT unsigned long tw_rand_ulong(tw_rng_stream *stream, unsigned long low,
                                        unsigned long high);
ZW_ROSS_HOT double tw_rand_exponential(tw_rng_stream *stream, double mean);
long tw_rand_binomial(tw_rng_stream *stream, long trials, double chance);
long tw_rand_geometric(tw_rng_stream *stream, double chance);
long tw_rand_poisson(tw_rng_stream *stream, double mean);
double tw_rand_pareto(tw_rng_stream *stream, double shape, double scale);
double tw_rand_gamma(tw_rng_stream *stream, double shape, double scale);
double tw_rand_weibull(tw_rng_stream *stream, double mean, double shape);

/* These say in `draws` how many draws they made. */
double tw_rand_normal01(tw_rng_stream *stream, unsigned int *draws);
double tw_rand_normal_sd(tw_rng_stream *stream, double mean, double deviation, unsigned int *draws);
double tw_rand_lognormal(tw_rng_stream *stream, double mean, double deviation, unsigned int *draws);

ZW_ROSS_END

#endif
