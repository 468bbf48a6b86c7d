/* Keeps Valgrind quiet while the adapter looks at memory that the script may never have set. */
#ifndef ZEROWARP_NS3_PEEKING_H
#define ZEROWARP_NS3_PEEKING_H

#if __has_include(<valgrind/valgrind.h>)
#include <valgrind/valgrind.h>
#else
#define VALGRIND_DISABLE_ERROR_REPORTING
#define VALGRIND_ENABLE_ERROR_REPORTING
#endif

namespace zerowarp {

struct Peeking {
    Peeking() {
        VALGRIND_DISABLE_ERROR_REPORTING;
    }
    Peeking(const Peeking &) = delete;
    Peeking &operator=(const Peeking &) = delete;
    ~Peeking() {
        VALGRIND_ENABLE_ERROR_REPORTING;
    }
};

} // namespace zerowarp

#endif
