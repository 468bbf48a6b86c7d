/* Hints for the compiler, and arithmetic that every module uses. */
#ifndef ZW_BASE_BASICS_H
#define ZW_BASE_BASICS_H

#include <zerowarp/base.h>

#define ZW_LIKELY(condition) __builtin_expect(!!(condition), 1)
#define ZW_UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define ZW_INLINE static inline __attribute__((always_inline))
#define ZW_COLD __attribute__((cold, noinline))
#define ZW_THREAD_LOCAL __thread __attribute__((tls_model("initial-exec")))
#define ZW_PRIVATE extern __attribute__((visibility("hidden")))
#define ZW_MIN(a, b) ((a) < (b) ? (a) : (b))
#define ZW_MAX(a, b) ((a) > (b) ? (a) : (b))

static inline uint64_t zw_round_up(uint64_t value, uint64_t power_of_two) {
    return (value + power_of_two - 1) & ~(power_of_two - 1);
}

/* The number of bits that `value` needs. */
static inline unsigned zw_bit_width(uint64_t value) {
    return value ? 64U - (unsigned)__builtin_clzll(value) : 0;
}

/* Makes the compiler reach a global through a register. Some processors pass a store on to a load
 * with no delay, but not if its address is relative to the program counter. */
#define ZW_IN_REGISTER(pointer) __asm__("" : "+r"(pointer))

/* ZW_NEVER stays ZW_NEVER, and a sum that would pass it stops there. */
static inline zw_time zw_time_add(zw_time time, zw_time delay) {
    return time > ZW_NEVER - delay ? ZW_NEVER : time + delay;
}

static inline zw_time zw_time_subtract(zw_time time, zw_time delay) {
    return time == ZW_NEVER ? ZW_NEVER : time - delay;
}

/* Asks for a line that this core is about to write. */
ZW_INLINE void zw_prefetch_for_write(const void *address) {
#ifdef __x86_64__
    __asm__("prefetchw %0" : : "m"(*(const char *)address));
#else
    __builtin_prefetch(address, 1);
#endif
}

#endif
