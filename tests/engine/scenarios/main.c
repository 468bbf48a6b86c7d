#include <stdio.h>
#include <string.h>

#include "scenario.h"

uint64_t count = 100;
uint64_t variant;
zw_time lookahead;

static const struct scenario *chosen;

static void setup(zw_sim *sim) {
    zw_set_lookahead(sim, lookahead);
    chosen->setup(sim);
}

int main(int argc, char **argv) {
    const struct scenario *tables[] = {order_scenarios,   error_scenarios,
                                       memory_scenarios,  mixed_scenarios,
                                       result_scenarios,  speculation_scenarios,
                                       timer_scenarios,   packet_scenarios,
                                       pointer_scenarios, NULL};
    for (size_t i = 0; tables[i] && argc > 1; i++)
        for (const struct scenario *row = tables[i]; row->name; row++)
            if (strcmp(row->name, argv[1]) == 0)
                chosen = row;
    if (!chosen) {
        fputs("usage: scenario NAME [FLAGS]\n", stderr);
        return 2;
    }
    const zw_option options[] = {{"count", ZW_OPTION_COUNT, &count, .help = "size"},
                                 {"variant", ZW_OPTION_COUNT, &variant, .help = "variant"},
                                 {"lookahead", ZW_OPTION_TIME, &lookahead, .help = "lookahead"},
                                 {0}};
    return zw_main(
        argc - 1, argv + 1,
        &(zw_model){
            .options = options, .ticks_per_second = 1, .setup = setup, .report = chosen->report});
}
