/* What netsim's baselines share: the command line and the loop.
 *
 * Both run in windows. At the end of one, each process tells every other the earliest event that it
 * has pending or has sent. The least of these, plus the lookahead, is the next horizon. */
#ifndef NETSIM_WINDOWS_H
#define NETSIM_WINDOWS_H

#include "packet.h"

#ifdef __cplusplus
extern "C" {
#endif

#include "baseline.h"
#include "protocols.h"
#include "report.h"

struct run {
    struct settings settings;
    sim_time end;
};

struct outcome {
    uint64_t events, digest;
};

/* Reads --stars, --rate, --size, --end and --seed, and one option of the program's own. */
struct run parse_run(int argc, char **argv, struct baseline_option own);

/* Runs windows until the end, and returns the seconds taken. `exchange` sends what the window
 * exported, imports what others did, and returns the earliest event of all processes. */
double run_windows(struct simulator *sim, sim_time end, sim_time (*exchange)(void *context));

#ifdef __cplusplus
}
#endif

#endif
