#include "baseline.h"

#include <argp.h>
#include <errno.h>
#include <error.h>
#include <inttypes.h>
#include <stdlib.h>
#include <time.h>

enum { STATS_KEY = 256, QUIET_KEY, FIRST_KEY, MOST_OPTIONS = 16 };

static const char *stats_path;
static bool quiet;

static void set_option(const struct baseline_option *option, const char *text) {
    if (option->is_flag) {
        *option->value = 1;
        return;
    }
    char *rest;
    *option->value = strtod(text, &rest);
    if (rest == text || *rest || !(*option->value >= option->min && *option->value <= option->max))
        error(2, 0, "--%s '%s': must be a plain number from %.10g to %.10g", option->name, text,
              option->min, option->max);
}

static error_t on_option(int key, char *text, struct argp_state *state) {
    const struct baseline_option *options = state->input;
    if (key == STATS_KEY)
        stats_path = text;
    else if (key == QUIET_KEY)
        quiet = true;
    else if (key >= FIRST_KEY && key < FIRST_KEY + MOST_OPTIONS)
        set_option(&options[key - FIRST_KEY], text);
    else
        return ARGP_ERR_UNKNOWN;
    return 0;
}

void baseline_parse(int argc, char **argv, const struct baseline_option *options) {
    struct argp_option rows[MOST_OPTIONS + 3] = {{.name = "stats", .key = STATS_KEY, .arg = "FILE"},
                                                 {.name = "quiet", .key = QUIET_KEY}};
    for (int i = 0; i < MOST_OPTIONS && options[i].name; i++)
        rows[i + 2] = (struct argp_option){.name = options[i].name,
                                           .key = FIRST_KEY + i,
                                           .arg = options[i].is_flag ? NULL : "NUMBER"};
    argp_err_exit_status = 2;
    argp_parse(&(struct argp){.options = rows, .parser = on_option}, argc, argv, 0, NULL,
               (void *)options);
}

double baseline_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

int baseline_report(uint64_t events, uint64_t digest, double run_seconds) {
    if (!quiet)
        error(0, 0, "%" PRIu64 " events in %.3f s (%.3g M/s), digest %016" PRIx64, events,
              run_seconds, (double)events / run_seconds / 1e6, digest);
    if (!stats_path)
        return 0;
    FILE *file = fopen(stats_path, "w");
    if (file)
        fprintf(file,
                "{\"committed_events\": %" PRIu64 ", \"digest\": \"%016" PRIx64
                "\", \"run_seconds\": %.9f}\n",
                events, digest, run_seconds);
    if (file && fclose(file) == 0)
        return 0;
    error(0, errno, "cannot write %s", stats_path);
    return 1;
}
