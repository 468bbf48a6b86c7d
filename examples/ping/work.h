/* What stands for a costly computation in ping and phold-memo. */
#ifndef WORK_H
#define WORK_H

#include <time.h>
#include <zerowarp/base.h>

static inline int64_t real_time(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * ZW_SECOND + now.tv_nsec;
}

static inline void work_for(int64_t nanoseconds) {
    if (nanoseconds)
        for (int64_t start = real_time(); real_time() - start < nanoseconds;) {
        }
}

static inline uint64_t scramble(uint64_t value) {
    const uint64_t golden = UINT64_C(0x9e3779b97f4a7c15);
    value = (value + 1) * golden;
    return (value ^ value >> 29) * golden >> 32;
}

#endif
