/* Random numbers for building a model's input, outside any handler. */
#ifndef BENCH_MODELS_DRAWS_H
#define BENCH_MODELS_DRAWS_H

#include <stdint.h>

/* In [0, bound). The same seed and index give the same draw. */
static inline uint32_t draw_below(uint64_t seed, uint64_t index, uint64_t bound) {
    uint64_t bits = (seed * UINT64_C(0xd1342543de82ef95) + index) * UINT64_C(0x9e3779b97f4a7c15);
    bits = (bits ^ bits >> 31) * UINT64_C(0xd1342543de82ef95);
    bits = (bits ^ bits >> 29) * UINT64_C(0x9e3779b97f4a7c15);
    return (uint32_t)((bits >> 32) * bound >> 32);
}

#endif
