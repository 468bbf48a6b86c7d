#include "runtime/engine/entity/timers.h"

struct zw_table zw_timers;

void zw_timers_close(void) {
    zw_table_clear(&zw_timers);
}
