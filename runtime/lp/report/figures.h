/* The figures that each LP gives LP 0 at the end, and the statistics and summary made of them. */
#ifndef ZW_LP_REPORT_FIGURES_H
#define ZW_LP_REPORT_FIGURES_H

#include <zerowarp/lp.h>

/* In order of precedence: the job's reason is the last that any LP gives. */
enum zw_stop_reason { ZW_STOP_DRAINED, ZW_STOP_END, ZW_STOP_MODEL, ZW_STOP_WALL, ZW_STOP_SIGNAL };

struct zw_figures {
    zw_lp_result result;
    uint64_t entities, messages_sent, undelivered, leaked;
    uint64_t private_bytes, heap_bytes;
    uint64_t host_bytes; /* shared by a host's LPs, and given by its first */
    uint64_t batches, bytes_across, items_across, cuts, wasted_cuts;
    uint64_t cache_evictions, aborted_events, abandoned_events;
    int64_t cache_saved_ns;
    int64_t setup_ns, run_ns, wait_ns, gvt_ns;
    zw_time least_delay; /* between groups; ZW_NEVER if none was seen */
    uint32_t reason;     /* enum zw_stop_reason */
    uint32_t host;
    uint32_t crowded;
};

enum { ZW_LISTED_QUANTILES = 4 };

static inline double zw_listed_quantile(size_t index) {
    return (const double[ZW_LISTED_QUANTILES]){0.5, 0.9, 0.99, 0.999}[index];
}

/* A distribution that the simulator has recorded. */
struct zw_tally_figures {
    const char *name;
    uint64_t count;
    double weight, sum, min, max, mean, deviation, quantiles[ZW_LISTED_QUANTILES];
};

/* The whole job, at LP 0. */
struct zw_outcome {
    const struct zw_figures *per_lp;
    uint32_t lps, hosts;
    struct zw_figures total; /* sums; of the times, the longest */
    const char *sync;
    const char *choice; /* why --sync auto chose it, or NULL */
    bool of_entities;   /* the simulator has entities in groups, and --sync */
    const struct zw_tally_figures *tallies;
    size_t tally_count;
    zw_time end, lookahead;
    int64_t ticks_per_second;
};

void zw_outcome_add_up(struct zw_outcome *outcome);
const char *zw_stop_reason_name(uint32_t reason);

static inline uint64_t zw_peak_bytes(const struct zw_figures *total) {
    return total->private_bytes + total->host_bytes;
}

void zw_write_stats(const struct zw_outcome *outcome, const char *path);
void zw_print_summary(const struct zw_outcome *outcome);

#endif
