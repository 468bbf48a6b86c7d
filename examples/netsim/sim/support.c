#include "support.h"

#include <Random123/philox.h>
#include <stdlib.h>

static void *checked(void *block, size_t count, size_t size) {
    if (!block)
        fail(EXIT_FAILURE, "out of memory for %zu blocks of %zu bytes", count, size);
    return block;
}

void *allocate(size_t count, size_t size) {
    return checked(calloc(count ? count : 1, size), count, size);
}

void *reallocate(void *block, size_t count, size_t size) {
    return checked(reallocarray(block, count ? count : 1, size), count, size);
}

double random_uniform(uint64_t seed, enum stream stream, uint32_t flow, uint64_t draw) {
    philox2x64_ctr_t counter = {{(uint64_t)stream << 32 | flow, draw}};
    uint64_t bits = philox2x64(counter, (philox2x64_key_t){{seed}}).v[0];
    return ((double)(bits >> 12) + 0.5) * 0x1p-52;
}
