/* Marks the stretches in which a call from a model's handler changes the runtime's own data. The
 * engine abandons a speculative handler with a jump, and never jumps out of such a stretch. So a
 * call touches the pointers and handles that it was given before it raises the shield.
 */
#ifndef ZW_BASE_SHIELD_H
#define ZW_BASE_SHIELD_H

#include "base/fail.h"

/* No shielded call needs more stack than this. */
#define ZW_SHIELDED_STACK ((uintptr_t)48 << 10)

struct zw_shield {
    unsigned depth;
    uintptr_t stack_end;          /* the lowest address of the stack, or 0 if nobody would jump */
    void (*on_short_stack)(void); /* so that the stack does not overflow behind the shield */
};

ZW_PRIVATE ZW_THREAD_LOCAL struct zw_shield zw_shield;

ZW_INLINE char zw_shield_raise(void) {
    char here;
    if (ZW_UNLIKELY((uintptr_t)&here - zw_shield.stack_end < ZW_SHIELDED_STACK))
        zw_shield.on_short_stack();
    atomic_signal_fence(memory_order_seq_cst);
    zw_shield.depth++;
    atomic_signal_fence(memory_order_seq_cst);
    return 0;
}

ZW_INLINE void zw_shield_lower(const char *unused) {
    (void)unused;
    atomic_signal_fence(memory_order_seq_cst);
    zw_shield.depth--;
    atomic_signal_fence(memory_order_seq_cst);
}

/* Shields the rest of the enclosing block. */
#define ZW_SHIELDED                                                                                \
    __attribute__((cleanup(zw_shield_lower), unused)) const char zw_shielded = zw_shield_raise()

/* Faults now if reading these bytes would. */
ZW_INLINE void zw_touch(const void *bytes, size_t size) {
    const volatile char *at = bytes;
    for (size_t offset = 0; offset < size; offset += 4096)
        (void)at[offset];
    if (size)
        (void)at[size - 1];
}

#endif
