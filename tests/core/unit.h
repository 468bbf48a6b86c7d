/* cmocka, and seeded draws for property tests. */
#ifndef ZW_TESTS_UNIT_H
#define ZW_TESTS_UNIT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

#define UNIT(name) static void name(void **state __attribute__((unused)))

/* A number below `limit`, from a stream that srand48 seeds. */
static inline uint32_t draw(size_t limit) {
    return (uint32_t)((size_t)lrand48() % limit);
}

#endif
