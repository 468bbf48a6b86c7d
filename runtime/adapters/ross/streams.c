/* Seeding CLCG4's streams, and running one backwards. */
#include "runtime/adapters/ross/clcg4.h"

/* Streams start 2^72 draws apart, and their substreams 2^41. */
enum { STREAM_SHIFT = 72, SUBSTREAM_SHIFT = 41, ID_BITS = 64 };

tw_rng zw_ross_model_family = {{11111111, 22222222, 33333333, 44444444}};
tw_rng zw_ross_tie_family = {{55555555, 66666666, 77777777, 88888888}};

/* What takes each generator 2^n draws on. */
static int32_t zw_leaps[STREAM_SHIFT + ID_BITS][4];

static void multiply(int32_t state[4], const int32_t factors[4]) {
#pragma GCC unroll 4
    for (int i = 0; i < 4; i++)
        state[i] = (int32_t)((uint64_t)state[i] * (uint64_t)factors[i] % zw_clcg4_moduli[i]);
}

static __attribute__((constructor)) void compute_leaps(void) {
    for (int i = 0; i < 4; i++)
        zw_leaps[0][i] = (int32_t)zw_clcg4_forward[i];
    for (int n = 1; n < STREAM_SHIFT + ID_BITS; n++) {
        memcpy(zw_leaps[n], zw_leaps[n - 1], sizeof *zw_leaps);
        multiply(zw_leaps[n], zw_leaps[n - 1]);
    }
}

static void set_within_range(int32_t state[4], const uint32_t seed[4]) {
    for (int i = 0; i < 4; i++)
        state[i] = (int32_t)ZW_MIN(ZW_MAX(seed[i], 1), zw_clcg4_moduli[i] - 1);
}

void zw_ross_seed_families(const int32_t *model_seed, const int32_t *tie_seed) {
    if (model_seed)
        set_within_range(zw_ross_model_family.seed, (const uint32_t *)model_seed);
    if (tie_seed)
        set_within_range(zw_ross_tie_family.seed, (const uint32_t *)tie_seed);
}

void rng_init_generator(tw_rng_stream *stream, SeedType where, tw_rng *family) {
    (void)family;
    if (where == InitialSeed)
        memcpy(stream->Lg, stream->Ig, sizeof stream->Lg);
    else if (where == NewSeed)
        multiply(stream->Lg, zw_leaps[SUBSTREAM_SHIFT]);
    memcpy(stream->Cg, stream->Lg, sizeof stream->Cg);
}

void tw_rand_initial_seed(tw_rng_stream *stream, tw_lpid id, tw_rng *family) {
    memcpy(stream->Ig, (family ? family : &zw_ross_model_family)->seed, sizeof stream->Ig);
    for (; id; id &= id - 1)
        multiply(stream->Ig, zw_leaps[STREAM_SHIFT + __builtin_ctzll(id)]);
    stream->count = 0;
    rng_init_generator(stream, InitialSeed, family);
}

void rng_set_seed(tw_rng_stream *stream, uint32_t *seed, tw_rng *family) {
    set_within_range(stream->Ig, seed);
    rng_init_generator(stream, InitialSeed, family);
}

void rng_get_state(tw_rng_stream *stream, uint32_t *state) {
    memcpy(state, stream->Cg, sizeof stream->Cg);
}

void rng_write_state(tw_rng_stream *stream, FILE *file) {
    fprintf(file, "%d %d %d %d \n", stream->Cg[0], stream->Cg[1], stream->Cg[2], stream->Cg[3]);
}

double rng_gen_reverse_val(tw_rng_stream *stream) {
    stream->count--;
    return zw_clcg4_step(stream->Cg, zw_clcg4_backward);
}
