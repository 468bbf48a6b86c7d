/* The distributions. A model's results, and the number of draws that it reverses, depend on each
 * method and on the order of its arithmetic, so neither may change. */
#include <limits.h>
#include <math.h>

#include "runtime/adapters/ross/clcg4.h"

double rng_gen_val(tw_rng_stream *stream) {
    return zw_ross_draw(stream);
}

long tw_rand_integer(tw_rng_stream *stream, long low, long high) {
    long end = high + (high < LONG_MAX);
    if (end <= low)
        return 0;
    return low + (long)(zw_ross_draw(stream) * (double)(end - low));
}

/* A plain cast branches on the top bit, which here is random. So this shifts the significand. */
ZW_INLINE uint64_t rounded_down(double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    uint64_t shift = 1023 + 63 - (bits >> 52);
    return (bits << 11 | UINT64_C(1) << 63) >> shift % 64 & -(uint64_t)(shift < 64);
}

unsigned long tw_rand_ulong(tw_rng_stream *stream, unsigned long low, unsigned long high) {
    unsigned long end = high + (high < ULONG_MAX);
    if (end < low)
        return 0;
    return low + rounded_down(zw_ross_draw(stream) * (double)(end - low));
}

double tw_rand_exponential(tw_rng_stream *stream, double mean) {
    return -mean * log(zw_ross_draw(stream));
}

long tw_rand_binomial(tw_rng_stream *stream, long trials, double chance) {
    long successes = 0;
    while (trials-- > 0)
        successes += rng_gen_val(stream) <= chance;
    return successes;
}

long tw_rand_geometric(tw_rng_stream *stream, double chance) {
    for (long trials = 1;; trials++)
        if (!(rng_gen_val(stream) > chance))
            return trials;
}

/* Knuth's product of uniforms. */
long tw_rand_poisson(tw_rng_stream *stream, double mean) {
    double least = exp(-mean), product = 1;
    for (long arrivals = 0;; arrivals++) {
        product *= rng_gen_val(stream);
        if (!(product >= least))
            return arrivals;
    }
}

double tw_rand_pareto(tw_rng_stream *stream, double shape, double scale) {
    return scale / pow(rng_gen_val(stream), 1 / shape);
}

double tw_rand_weibull(tw_rng_stream *stream, double mean, double shape) {
    return mean / tgamma(1 + 1 / shape) * pow(-log(rng_gen_val(stream)), 1 / shape);
}

/* Cheng's algorithm GB. */
static double gamma_above_one(tw_rng_stream *stream, double shape) {
    const double theta = 4.5, spread = 1 / sqrt(2 * shape - 1);
    for (;;) {
        double first = rng_gen_val(stream), second = rng_gen_val(stream);
        double logit = spread * log(first / (1 - first)), candidate = shape * exp(logit);
        double test = first * first * second;
        double bound = shape - log(4) + (shape + 1 / spread) * logit - candidate;
        if (bound + (1 + log(theta)) - theta * test >= 0 || bound >= log(test))
            return candidate;
    }
}

/* Ahrens and Dieter's algorithm GS. */
static double gamma_below_one(tw_rng_stream *stream, double shape) {
    const double span = (M_E + shape) / M_E;
    for (;;) {
        double point = span * rng_gen_val(stream);
        double candidate = point <= 1 ? pow(point, 1 / shape) : -log((span - point) / shape);
        if (rng_gen_val(stream) <= (point <= 1 ? exp(-candidate) : pow(candidate, shape - 1)))
            return candidate;
    }
}

double tw_rand_gamma(tw_rng_stream *stream, double shape, double scale) {
    if (shape == 1)
        return tw_rand_exponential(stream, scale);
    return scale * (shape > 1 ? gamma_above_one : gamma_below_one)(stream, shape);
}

/* Box and Muller: two draws give a sine now, and a cosine at the next call. */
double tw_rand_normal01(tw_rng_stream *stream, unsigned int *draws) {
    stream->tw_normal_flipflop = !stream->tw_normal_flipflop;
    bool fresh = stream->tw_normal_flipflop || stream->tw_normal_u1 >= 1;
    *draws = fresh ? 2 : 0;
    if (fresh) {
        stream->tw_normal_u1 = rng_gen_val(stream);
        stream->tw_normal_u2 = rng_gen_val(stream);
    }
    return sqrt(-2 * log(stream->tw_normal_u1)) *
           (fresh ? sin : cos)(tw_opi * stream->tw_normal_u2);
}

double tw_rand_normal_sd(tw_rng_stream *stream, double mean, double deviation,
                         unsigned int *draws) {
    return mean + tw_rand_normal01(stream, draws) * deviation;
}

double tw_rand_lognormal(tw_rng_stream *stream, double mean, double deviation,
                         unsigned int *draws) {
    return exp(tw_rand_normal_sd(stream, mean, deviation, draws));
}
