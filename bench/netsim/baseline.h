/* What netsim's baselines share: the command line, the end of a window, and the statistics.
 *
 * Both run in windows. At the end of one, each process tells every other the earliest event that it
 * has pending or has sent. The least of these, plus the lookahead, is the next horizon. */
#ifndef NETSIM_BASELINE_H
#define NETSIM_BASELINE_H

#include "packet.h"

#ifdef __cplusplus
extern "C" {
#endif

#include "report.h"

struct run {
    struct settings settings;
    sim_time end;
    const char *stats;
    uint32_t lps;    /* for Boost; MPI has its own */
    bool per_packet; /* for MPI */
};

struct outcome {
    uint64_t events, digest;
};

struct run parse_run(int argc, char **argv);

/* Runs windows until the end, and returns the seconds taken. `exchange` sends what the window
 * exported, imports what others did, and returns the earliest event of all processes. */
double run_windows(struct simulator *sim, sim_time end, sim_time (*exchange)(void *context));

void write_stats(const struct run *run, struct outcome total, double seconds);

#ifdef __cplusplus
}
#endif

#endif
