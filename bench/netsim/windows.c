#include "windows.h"

#include <errno.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

void fail(int status, const char *format, ...) {
    char cause[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    fprintf(stderr, "%s: %s\n", program_invocation_short_name, cause);
    _Exit(status);
}

struct run parse_run(int argc, char **argv, struct baseline_option own) {
    struct settings settings = default_settings();
    double stars = 0, end = 10, seed = (double)settings.seed, size = (double)settings.size;
    const struct baseline_option options[] = {
        {"stars", &stars, .min = 2, .max = MOST_STARS},
        {"rate", &settings.rate, .min = LEAST_SPEED, .max = MOST_SPEED},
        {"size", &size, .min = LEAST_DATA, .max = MOST_DATA},
        {"end", &end, .max = 1e9},
        {"seed", &seed, .max = 1e15},
        own,
        {0}};
    baseline_parse(argc, argv, options);
    settings.stars = (uint64_t)stars;
    settings.size = (uint64_t)size;
    settings.seed = (uint64_t)seed;
    return (struct run){settings, llround(end * SECOND)};
}

double run_windows(struct simulator *sim, sim_time end, sim_time (*exchange)(void *context)) {
    sim_time earliest = exchange(sim->hooks.context); /* which also waits for the others to start */
    double started = baseline_seconds();
    for (; earliest < end; earliest = exchange(sim->hooks.context)) {
        sim_time horizon = earliest + sim->network->lookahead;
        simulator_run(sim, horizon < end ? horizon : end);
    }
    return baseline_seconds() - started;
}
