/* Prints what each of ROSS's generators draws, to the last bit. */
#include <ross.h>

enum { DRAWS = 20000, KINDS = 14 };

static double draw(tw_rng_stream *stream, int kind) {
    unsigned calls = 0;
    double value;
    switch (kind) {
    case 0:
        return tw_rand_unif(stream);
    case 1:
        return (double)(tw_rand_integer(stream, -3, 1000000007) + tw_rand_integer(stream, 5, 4));
    case 2:
        return (double)(tw_rand_ulong(stream, 7, ULONG_MAX) + tw_rand_ulong(stream, 5, 4) +
                        (tw_rand_ulong(stream, 0, 2) << 40));
    case 3:
        return tw_rand_exponential(stream, 2.5);
    case 4:
        return (double)tw_rand_binomial(stream, 9, 0.3);
    case 5:
        return (double)tw_rand_geometric(stream, 0.2);
    case 6:
        return (double)tw_rand_poisson(stream, 3.5);
    case 7:
        return tw_rand_pareto(stream, 1.5, 3);
    case 8:
        return tw_rand_gamma(stream, 0.4, 3);
    case 9:
        return tw_rand_gamma(stream, 1, 3);
    case 10:
        return tw_rand_gamma(stream, 2.7, 3);
    case 11:
        return tw_rand_weibull(stream, 5, 1.7);
    case 12:
        value = tw_rand_normal_sd(stream, 1, 3, &calls);
        return value + calls;
    default:
        return tw_rand_reverse_unif(stream);
    }
}

static void show(const char *what, tw_rng_stream *stream) {
    printf("result: %s, count %ld, state ", what, (long)stream->count);
    rng_write_state(stream, stdout);
}

int main(int argc, char **argv) {
    tw_init(&argc, &argv);
    tw_define_lps(KINDS, 0);
    for (int kind = 0; kind < KINDS; kind++) {
        uint64_t hash = 0, bits;
        for (int i = 0; i < DRAWS; i++) {
            double value = draw(g_tw_lp[kind]->rng, kind);
            memcpy(&bits, &value, sizeof bits);
            hash = hash * 1000003 + bits;
        }
        char what[64];
        snprintf(what, sizeof what, "kind %d, hash %016lx", kind, hash);
        show(what, g_tw_lp[kind]->rng);
    }
    tw_rng_stream *stream = g_tw_lp[0]->rng;
    tw_rand_initial_seed(stream, UINT64_C(0xfedcba9876543211), NULL);
    show("a far stream", stream);
    rng_init_generator(stream, NewSeed, g_tw_pe->rng);
    show("its next substream", stream);
    rng_set_seed(stream, (uint32_t[]){0, UINT32_MAX, 2147483422, 1}, g_tw_pe->rng);
    show("seeds out of range", stream);
    printf("result: %a\n", tw_rand_unif(stream));
    tw_end();
    return 0;
}
