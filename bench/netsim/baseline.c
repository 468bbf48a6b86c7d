#include "baseline.h"

#include <errno.h>
#include <getopt.h>
#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { MOST_LPS = 16 };

void fail(int status, const char *format, ...) {
    char cause[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    fprintf(stderr, "%s: %s\n", program_invocation_short_name, cause);
    _Exit(status);
}

static double number(const char *name, double least, double most) {
    char *end;
    double value = strtod(optarg, &end);
    if (end == optarg || *end || !(value >= least && value <= most))
        fail(EXIT_USAGE, "--%s '%s': must be a number from %g to %g", name, optarg, least, most);
    return value;
}

static void take_option(struct run *run, int key) {
    struct settings *settings = &run->settings;
    switch (key) {
    case 'n':
        settings->stars = (uint64_t)number("stars", 2, MOST_STARS);
        break;
    case 't':
        settings->topology = optarg;
        break;
    case 'r':
        settings->rate = number("rate", LEAST_SPEED, MOST_SPEED);
        break;
    case 's':
        settings->seed = (uint64_t)number("seed", 0, 1e15);
        break;
    case 'e':
        run->end = llround(number("end", 0, 1e9) * SECOND);
        break;
    case 'l':
        run->lps = (uint32_t)number("lps", 1, MOST_LPS);
        break;
    case 'o':
        run->stats = optarg;
        break;
    case 'p':
        run->per_packet = true;
        break;
    case 'q':
        break; /* a baseline prints no progress or summary anyway */
    default:
        fail(EXIT_USAGE, "takes --stars N, --topology FILE, --rate MBPS, --seed N, --end SECONDS, "
                         "--stats FILE, --quiet, and --lps N (Boost) or --per-packet (MPI)");
    }
}

struct run parse_run(int argc, char **argv) {
    static const struct option options[] = {
        {"stars", required_argument, NULL, 'n'}, {"topology", required_argument, NULL, 't'},
        {"rate", required_argument, NULL, 'r'},  {"seed", required_argument, NULL, 's'},
        {"end", required_argument, NULL, 'e'},   {"lps", required_argument, NULL, 'l'},
        {"stats", required_argument, NULL, 'o'}, {"per-packet", no_argument, NULL, 'p'},
        {"quiet", no_argument, NULL, 'q'},       {0}};
    struct run run = {.settings = default_settings(), .end = 10 * SECOND, .lps = 1};
    for (int key; (key = getopt_long(argc, argv, "", options, NULL)) != -1;)
        take_option(&run, key);
    if (optind < argc)
        fail(EXIT_USAGE, "unexpected argument '%s'", argv[optind]);
    return run;
}

static double clock_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / SECOND;
}

double run_windows(struct simulator *sim, sim_time end, sim_time (*exchange)(void *context)) {
    sim_time earliest = exchange(sim->hooks.context); /* which also waits for the others to start */
    double started = clock_seconds();
    for (; earliest < end; earliest = exchange(sim->hooks.context)) {
        sim_time horizon = earliest + sim->network->lookahead;
        simulator_run(sim, horizon < end ? horizon : end);
    }
    return clock_seconds() - started;
}

void write_stats(const struct run *run, struct outcome total, double seconds) {
    if (fflush(stdout) != 0)
        fail(EXIT_FAILURE, "cannot write standard output: %s", strerror(errno));
    if (!run->stats)
        return;
    FILE *file = fopen(run->stats, "we");
    if (file)
        fprintf(file,
                "{\"committed_events\": %" PRIu64 ", \"digest\": \"%016" PRIx64
                "\", \"run_seconds\": %.9f}\n",
                total.events, total.digest, seconds);
    if (!file || fclose(file) != 0)
        fail(EXIT_FAILURE, "--stats: cannot write '%s': %s", run->stats, strerror(errno));
}
