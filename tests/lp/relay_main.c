/* The relay as a program. Times are in ticks. */
#include <stdio.h>
#include <unistd.h>

#include "relay.h"

int main(int argc, char **argv) {
    zw_lp_config config = {.lookahead = 16, .end = 20000, .ticks_per_second = 1};
    bool announce = false;
    const zw_option options[] = {
        {"lookahead", ZW_OPTION_TIME, &config.lookahead, .help = "least delay of a hop"},
        {"optimistic", ZW_OPTION_FLAG, &config.optimistic, .help = "run ahead and roll back"},
        {"announce", ZW_OPTION_FLAG, &announce, .help = "print each LP's process id"},
        {0}};
    zw_lp_parse(argc, argv, "Tokens hop between stations.", options, &config);
    zw_lp *lp = zw_lp_attach(&config);
    if (announce) {
        printf("%u %d\n", zw_lp_rank(), getpid());
        fflush(stdout);
    }
    zw_lp_result result = relay_run(lp, zw_lp_rank(), zw_lp_count(), &config);
    return zw_lp_finish(lp, &result);
}
