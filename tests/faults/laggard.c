/* A simulator with its own loop, whose last LP holds time back in the way that it is asked to. */
#include <unistd.h>
#include <zerowarp/lp.h>

enum { POLL, SAME_TIME };

int main(int argc, char **argv) {
    int way = POLL;
    zw_lp_config config = {.lookahead = 1, .ticks_per_second = 1};
    const zw_option options[] = {{"way", ZW_OPTION_CHOICE, &way, .choices = "poll|same-time"}, {0}};
    zw_lp_parse(argc, argv, "", options, &config);
    zw_lp *lp = zw_lp_attach(&config);
    bool laggard = zw_lp_rank() + 1 == zw_lp_count();
    zw_message message;
    while (laggard && way == POLL && !zw_lp_receive(lp, &message))
        usleep(1000);
    for (zw_time next = 0, horizon; zw_lp_advance(lp, next, ZW_FOREVER, &horizon); usleep(100))
        next += next < horizon && !(laggard && next == 7);
    return zw_lp_finish(lp, NULL);
}
