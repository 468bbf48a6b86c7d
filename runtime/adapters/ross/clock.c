#include "runtime/adapters/ross/clock.h"

#include <math.h>

#include "runtime/adapters/ross/errors.h"

enum { LOOKAHEAD_BITS = 10 };

double zw_ross_tick_rate;

/* The tick that is taken off covers the rounding in a send's test of its offset. */
zw_time zw_ross_set_clock(double lookahead) {
    if (!(lookahead >= 1e-300 && lookahead <= DBL_MAX))
        zw_ross_refuse("--synch=2 needs a lookahead above 0, and g_tw_lookahead is %g; set it or "
                       "--cons-lookahead, or use --synch=3",
                       lookahead);
    zw_ross_tick_rate = ldexp(1, LOOKAHEAD_BITS - ilogb(lookahead));
    return (zw_time)(lookahead * zw_ross_tick_rate) - 1;
}

zw_time zw_ross_bits_at(zw_time ticks) {
    if (zw_ross_tick_rate == 0 || ticks == ZW_NEVER)
        return ticks;
    ticks = ZW_MIN(ticks, ZW_LAST_TICK);
    double rounded = (double)ticks;
    return zw_bits_of(rounded / zw_ross_tick_rate) + ((zw_time)rounded < ticks);
}

struct zw_text zw_ross_print_ticks(zw_time ticks) {
    struct zw_text text;
    snprintf(text.text, sizeof text.text, "%.15g", zw_real_of(zw_ross_bits_at(ticks)));
    return text;
}
