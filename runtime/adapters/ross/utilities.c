/* Memory and clocks, for models. */
#include <ross-extern.h>
#include <stdlib.h>

#include "base/basics.h"
#include "base/machine.h"

unsigned long long g_tw_clock_rate = ZW_SECOND;

/* As in ROSS, each element takes a multiple of 8 bytes. */
void *tw_calloc(const char *file, int line, const char *purpose, size_t size, size_t count) {
    if (size == 0 || count == 0)
        return NULL;
    void *block = calloc(count, ZW_MAX(size, zw_round_up(size, 8)));
    if (!block)
        tw_error(file, line, "out of memory: %zu x %zu bytes for %s", count, size, purpose);
    return block;
}

tw_clock tw_clock_read(void) {
    return (tw_clock)zw_clock();
}

void tw_wall_now(tw_wtime *now) {
    gettimeofday(now, NULL);
}

void tw_wall_sub(tw_wtime *difference, tw_wtime *later, tw_wtime *earlier) {
    timersub(later, earlier, difference);
}

double tw_wall_to_double(tw_wtime *time) {
    return (double)time->tv_sec + (double)time->tv_usec / 1e6;
}
