/* The command line and the statistics file of programs that use no Zerowarp. */
#ifndef BENCH_BASELINE_H
#define BENCH_BASELINE_H

#include <stdbool.h>
#include <stdint.h>

/* A row of a table that ends with a row with no name. Times are in seconds. */
struct baseline_option {
    const char *name;
    double *value; /* holds the default */
    double min, max;
    bool is_flag; /* it takes no value, and sets 1 */
};

/* Also reads --stats and --quiet. Exits with status 2 on wrong usage. */
void baseline_parse(int argc, char **argv, const struct baseline_option *options);

double baseline_seconds(void);

/* Writes the summary and the --stats file, and returns the status for main. */
int baseline_report(uint64_t events, uint64_t digest, double run_seconds);

#endif
