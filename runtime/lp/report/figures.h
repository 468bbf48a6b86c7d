/* The figures that each LP gives LP 0 at the end, and the statistics and summary made of them. */
#ifndef ZW_LP_REPORT_FIGURES_H
#define ZW_LP_REPORT_FIGURES_H

#include <zerowarp/lp.h>

/* In order of precedence: the job's reason is the last that any LP gives. */
enum zw_stop_reason { ZW_STOP_DRAINED, ZW_STOP_END, ZW_STOP_MODEL, ZW_STOP_WALL, ZW_STOP_SIGNAL };

enum { ZW_EPOCHS = 32 };

/* An LP's waiting, in equal stretches of its run. They double in length whenever they run out. */
struct zw_waits {
    int64_t ns[ZW_EPOCHS];
    uint64_t shift; /* a stretch is 2^shift ns */
};

void zw_waits_add(struct zw_waits *waits, int64_t from, int64_t to);
void zw_waits_coarsen(struct zw_waits *waits, uint64_t shift);

/* A change that the simulator made to itself during the run. */
struct zw_change {
    int64_t at_ns, took_ns; /* wall time */
    zw_time time;
    uint64_t entities;         /* that changed LP */
    const char *sync, *reason; /* the mode from then on; fixed words */
    uint32_t awake;            /* LPs, from then on */
};

struct zw_figures {
    zw_lp_result result;
    uint64_t entities, messages_sent, undelivered, leaked;
    uint64_t private_bytes, heap_bytes;
    uint64_t host_bytes; /* shared by a host's LPs, and given by its first */
    uint64_t batches, bytes_across, items_across, cuts, wasted_cuts;
    uint64_t cache_evictions, aborted_events, abandoned_events;
    int64_t cache_saved_ns;
    int64_t setup_ns, run_ns, wait_ns, gvt_ns;
    struct zw_waits waits;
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

/* What the simulator has saved, and what it started from. */
struct zw_checkpoint_figures {
    zw_time resumed_at; /* or -1 */
    uint64_t earlier_events;
    zw_time earlier_least_delay;
    uint64_t saves, bytes; /* of the last */
    zw_time saved_at;
    int64_t saving_ns;
};

/* The whole job, at LP 0. */
struct zw_outcome {
    const struct zw_figures *per_lp;
    uint32_t lps, hosts;
    struct zw_figures total; /* sums; of the times, the longest */
    const char *sync;
    const char *first_sync, *choice; /* what --sync auto began with, and why; or NULL */
    const char *pinned;              /* why entities could not move, or NULL */
    bool balanced;                   /* entities were free to move */
    uint32_t awake; /* the number of LPs on which most events ran; 0 if not known */
    const struct zw_change *changes; /* the first few thousand */
    size_t change_count;
    uint64_t moved_entities, moves;
    int64_t moving_ns;
    const struct zw_checkpoint_figures *checkpoints; /* or NULL */
    bool of_entities; /* the simulator has entities in groups, and --sync */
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
