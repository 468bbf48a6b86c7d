/* Prints what zw_lp_parse makes of the command line, as JSON. */
#include <inttypes.h>
#include <stdio.h>
#include <zerowarp/lp.h>

int main(int argc, char **argv) {
    bool flag = false;
    uint64_t count = 3, bytes = 0, own_seed = 0;
    double real = 0.5, loss = -3;
    zw_time time = 20 * ZW_MICROSECOND;
    int64_t duration = 0;
    const char *text = "";
    int choice = 1;
    const zw_option options[] = {
        {"flag", ZW_OPTION_FLAG, &flag, .help = "a flag"},
        {"count", ZW_OPTION_COUNT, &count, .help = "a count", .min = 1, .max = 10},
        {"bytes", ZW_OPTION_BYTES, &bytes, .help = "a size"},
        {"real", ZW_OPTION_REAL, &real, .help = "a fraction", .max = 1},
        {"loss", ZW_OPTION_REAL, &loss, .help = "decibels", .min = -90, .flags = ZW_OPTION_HAS_MAX},
        {"time", ZW_OPTION_TIME, &time, .help = "a time"},
        {"duration", ZW_OPTION_DURATION, &duration, .help = "a duration"},
        {"text", ZW_OPTION_TEXT, &text, .help = "a text"},
        {"choice", ZW_OPTION_CHOICE, &choice, .help = "a word", .choices = "off|on|once"},
        {"seed", ZW_OPTION_COUNT, &own_seed, .help = "hides the common option"},
        {0}};
    zw_lp_config config = {0};
    zw_lp_parse(argc, argv, "Shows its options.", options, &config);
    printf("{\"flag\": %d, \"count\": %" PRIu64 ", \"bytes\": %" PRIu64 ", \"real\": %g, "
           "\"time\": %" PRId64 ", \"duration\": %" PRId64 ", \"text\": \"%s\", \"choice\": %d, "
           "\"own_seed\": %" PRIu64 ", \"seed\": %" PRIu64 ", \"end\": %" PRId64 "}\n",
           flag, count, bytes, real, time, duration, text, choice, own_seed, config.seed,
           config.end);
    return zw_lp_finish(zw_lp_attach(&config), NULL);
}
