/* The distributions that a model draws from its entities' streams. */
#include <math.h>

#include "runtime/engine/calls/calls.h"
#include "runtime/engine/entity/stream.h"

ZW_INLINE uint64_t draw(zw_entity *self) {
    return zw_stream_draw(self->core);
}

ZW_INLINE double fraction(uint64_t bits) {
    return (double)(int64_t)(bits >> 11) * 0x1p-53;
}

uint64_t zw_random_bits(zw_entity *self) {
    return draw(self);
}

double zw_random_uniform(zw_entity *self) {
    return fraction(draw(self));
}

static ZW_COLD double refuse(zw_entity *self, const char *call, const char *need, double value) {
    zw_fail(self, "%s needs %s, not %g", call, need, value);
    return 0;
}

/* Lemire's method: the high half of a product, redrawn in the few cases that would bias it. */
uint64_t zw_random_below(zw_entity *self, uint64_t bound) {
    if (ZW_UNLIKELY(bound == 0))
        return (uint64_t)refuse(self, __func__, "a bound of at least 1", 0);
    for (;;) {
        __extension__ unsigned __int128 product = (unsigned __int128)draw(self) * bound;
        if (ZW_LIKELY((uint64_t)product >= bound) || (uint64_t)product >= -bound % bound)
            return (uint64_t)(product >> 64);
    }
}

/* Marsaglia and Tsang's ziggurat: 256 layers of equal area under e^-x. Layer i spans x from 0 to
 * zw_layer_edge[i], and y from zw_layer_height[i] to zw_layer_height[i + 1]; the lowest stands for
 * the tail as well. */
enum { LAYERS = 256 };
#define TAIL 7.69711747013104972
static double zw_layer_edge[LAYERS + 1], zw_layer_height[LAYERS + 1];

void zw_random_open(void) {
    const double area = (TAIL + 1) * exp(-TAIL);
    zw_layer_edge[0] = TAIL + 1;
    zw_layer_edge[1] = TAIL;
    zw_layer_height[1] = exp(-TAIL);
    for (int i = 2; i < LAYERS; i++) {
        zw_layer_height[i] = zw_layer_height[i - 1] + area / zw_layer_edge[i - 1];
        zw_layer_edge[i] = -log(zw_layer_height[i]);
    }
    zw_layer_height[LAYERS] = 1;
}

static __attribute__((noinline)) double exponential_at_edge(zw_entity *self, size_t layer, double x,
                                                            double mean) {
    for (double passed = 0;;) {
        if (layer == 0) /* beyond the tail's start, the distribution starts over */
            passed += TAIL;
        else if (zw_layer_height[layer] +
                     fraction(draw(self)) * (zw_layer_height[layer + 1] - zw_layer_height[layer]) <
                 exp(-x))
            return (passed + x) * mean;
        uint64_t bits = draw(self);
        layer = bits % LAYERS;
        x = fraction(bits) * zw_layer_edge[layer];
        if (x < zw_layer_edge[layer + 1])
            return (passed + x) * mean;
    }
}

double zw_random_exponential(zw_entity *self, double mean) {
    if (ZW_UNLIKELY(!(mean >= 0)))
        return refuse(self, __func__, "a mean of at least 0", mean);
    uint64_t bits = draw(self);
    size_t layer = bits % LAYERS;
    double x = fraction(bits) * zw_layer_edge[layer];
    return ZW_LIKELY(x < zw_layer_edge[layer + 1]) ? x * mean
                                                   : exponential_at_edge(self, layer, x, mean);
}

/* Marsaglia's polar method. Its second value is not kept, since that would be more state to save.
 */
double zw_random_normal(zw_entity *self, double mean, double deviation) {
    if (!(deviation >= 0))
        return refuse(self, __func__, "a deviation of at least 0", deviation);
    for (;;) {
        double x = 2 * fraction(draw(self)) - 1, y = 2 * fraction(draw(self)) - 1;
        double square = x * x + y * y;
        if (square > 0 && square < 1)
            return mean + deviation * x * sqrt(-2 * log(square) / square);
    }
}

double zw_random_pareto(zw_entity *self, double scale, double shape) {
    if (!(scale > 0 && shape > 0))
        return refuse(self, __func__, "a scale and a shape above 0", scale > 0 ? shape : scale);
    return scale * exp(zw_random_exponential(self, 1) / shape);
}

/* Hoermann's transformed rejection (PTRS), for a mean of 10 or more. */
static uint64_t large_poisson(zw_entity *self, double mean) {
    double b = 0.931 + 2.53 * sqrt(mean), a = -0.059 + 0.02483 * b;
    double scale = 1.1239 + 1.1328 / (b - 3.4), squeeze = 0.9277 - 3.6224 / (b - 2);
    for (;;) {
        double u = fraction(draw(self)) - 0.5, v = fraction(draw(self)), margin = 0.5 - fabs(u);
        double count = floor((2 * a / margin + b) * u + mean + 0.43);
        if (margin >= 0.07 && v <= squeeze)
            return (uint64_t)count;
        if (count < 0 || (margin < 0.013 && v > margin))
            continue;
        int sign;
        if (log(v * scale / (a / (margin * margin) + b)) <=
            count * log(mean) - mean - lgamma_r(count + 1, &sign))
            return (uint64_t)count;
    }
}

uint64_t zw_random_poisson(zw_entity *self, double mean) {
    if (!(mean >= 0 && mean <= 1e12))
        return (uint64_t)refuse(self, __func__, "a mean from 0 to 1e12", mean);
    if (mean >= 10)
        return large_poisson(self, mean);
    uint64_t arrivals = 0;
    double time = zw_random_exponential(self, 1);
    for (; time < mean; arrivals++)
        time += zw_random_exponential(self, 1);
    return arrivals;
}
