/* Times as the LP layer counts them.
 *
 * That layer adds a lookahead to a time. So in a conservative run, a tick is a power of two that is
 * about a thousandth of the lookahead, and a time is rounded down to ticks. In any other run there
 * is no lookahead, and a time's bits serve as they are.
 */
#ifndef ZW_ROSS_CLOCK_H
#define ZW_ROSS_CLOCK_H

#include "base/units.h"
#include "runtime/adapters/ross/events.h"

/* Later times all count as this, which is still a bound on them. */
#define ZW_LAST_TICK (INT64_C(1) << 62)

/* Ticks in a unit of the model's time, or 0. */
ZW_PRIVATE double zw_ross_tick_rate;

/* Sets that, and returns the lookahead in ticks. */
zw_time zw_ross_set_clock(double lookahead);

ZW_INLINE zw_time zw_ross_ticks_of(zw_time bits) {
    if (zw_ross_tick_rate == 0 || bits == ZW_NEVER)
        return bits;
    double ticks = zw_real_of(bits) * zw_ross_tick_rate;
    return ticks < (double)ZW_LAST_TICK ? (zw_time)ticks : ZW_LAST_TICK;
}

/* The bits of the earliest time that counts as `ticks` or more. */
zw_time zw_ross_bits_at(zw_time ticks);

struct zw_text zw_ross_print_ticks(zw_time ticks);

#endif
