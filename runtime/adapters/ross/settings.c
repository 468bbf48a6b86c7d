/* ROSS's own options, and the globals that they and models set. */
#include <limits.h>

#include "runtime/adapters/ross/clcg4.h"
#include "runtime/adapters/ross/errors.h"
#include "runtime/adapters/ross/lps.h"
#include "runtime/adapters/ross/options.h"

tw_synch g_tw_synchronization_protocol;
double g_tw_ts_end = 100000, g_tw_lookahead = 0.005;
unsigned long long g_tw_max_opt_lookahead = ULLONG_MAX;
tw_peid g_tw_mynode, g_tw_masternode;
unsigned int nkp_per_pe = 16;
tw_seed g_tw_rng_seed, g_tw_core_rng_seed;
unsigned int g_tw_events_per_pe = 2048, g_tw_events_per_pe_extra, g_tw_mblock = 16,
             g_tw_gvt_interval = 16, g_tw_gvt_threshold = 1000;
int g_st_ev_trace, g_st_model_stats, g_st_engine_stats, g_st_use_analysis_lps;

static struct {
    int32_t seed[4], tie_seed[4];
    unsigned long count; /* this and the next two take the values that nothing reads */
    double real;
    char text[PATH_MAX];
    unsigned rio;
} zw_given;

#define IGNORED "has no effect"
#define REFUSED "is not supported"
#define IGNORED_COUNT(name) TWOPT_ULONG(name, zw_given.count, IGNORED)

static const tw_optdef own_options[] = {
    TWOPT_GROUP("The run"),
    TWOPT_UINT("synch", g_tw_synchronization_protocol,
               "1 sequential, 2 conservative, 3 or 5 optimistic, 6 checks reverse handlers"),
    TWOPT_UINT("nkp", nkp_per_pe, "KPs on each rank, for the model's mapping"),
    TWOPT_DOUBLE("end", g_tw_ts_end, "events from this time on do not run"),
    TWOPT_DOUBLE("cons-lookahead", g_tw_lookahead, "the least offset in a conservative run"),
    TWOPT_ULONGLONG("max-opt-lookahead", g_tw_max_opt_lookahead, "the most to run past GVT"),
    TWOPT_UINT("rng-seed1", zw_given.seed[0], "seeds the model's streams; give all four"),
    TWOPT_UINT("rng-seed2", zw_given.seed[1], "as above"),
    TWOPT_UINT("rng-seed3", zw_given.seed[2], "as above"),
    TWOPT_UINT("rng-seed4", zw_given.seed[3], "as above"),
    TWOPT_UINT("core-rng-seed1", zw_given.tie_seed[0], "seeds the order of ties; give all four"),
    TWOPT_UINT("core-rng-seed2", zw_given.tie_seed[1], "as above"),
    TWOPT_UINT("core-rng-seed3", zw_given.tie_seed[2], "as above"),
    TWOPT_UINT("core-rng-seed4", zw_given.tie_seed[3], "as above"),
    TWOPT_ARGSFILE("args-file", zw_given.text, "reads more options from a file"),
    {TWOPTTYPE_SHOWHELP, "help", "shows this list", NULL, 0},
    TWOPT_GROUP("ROSS's tuning"),
    TWOPT_UINT("batch", g_tw_mblock, IGNORED),
    TWOPT_UINT("extramem", g_tw_events_per_pe_extra, IGNORED),
    TWOPT_UINT("gvt-interval", g_tw_gvt_interval, IGNORED),
    IGNORED_COUNT("read-buffer"),
    IGNORED_COUNT("send-buffer"),
    IGNORED_COUNT("buddy-size"),
    IGNORED_COUNT("lz4-knob"),
    IGNORED_COUNT("avl-size"),
    IGNORED_COUNT("clock-rate"),
    TWOPT_DOUBLE("report-interval", zw_given.real, IGNORED),
    TWOPT_GROUP("ROSS's instrumentation and RIO"),
    TWOPT_UINT("engine-stats", g_st_engine_stats, REFUSED),
    TWOPT_UINT("model-stats", g_st_model_stats, REFUSED),
    TWOPT_UINT("event-trace", g_st_ev_trace, REFUSED),
    TWOPT_UINT("io-files", zw_given.rio, REFUSED),
    IGNORED_COUNT("num-gvt"),
    IGNORED_COUNT("rt-interval"),
    TWOPT_DOUBLE("vt-interval", zw_given.real, IGNORED),
    TWOPT_DOUBLE("vt-samp-end", zw_given.real, IGNORED),
    IGNORED_COUNT("pe-data"),
    IGNORED_COUNT("kp-data"),
    IGNORED_COUNT("lp-data"),
    TWOPT_CHAR("stats-prefix", zw_given.text, IGNORED),
    TWOPT_CHAR("stats-path", zw_given.text, IGNORED),
    IGNORED_COUNT("buffer-size"),
    IGNORED_COUNT("buffer-free"),
    IGNORED_COUNT("disable-output"),
    IGNORED_COUNT("sample-count"),
    TWOPT_END()};

static tw_seed choose_seed(int32_t given[4], tw_seed models, const char *name) {
    int count = !!given[0] + !!given[1] + !!given[2] + !!given[3];
    if (count % 4)
        zw_ross_refuse("give all four of --%s1 to --%s4, each above 0, or none", name, name);
    return count ? given : models;
}

static void refuse_instrumentation(void) {
    const char *wanted = g_st_engine_stats       ? "--engine-stats"
                         : g_st_model_stats      ? "--model-stats"
                         : g_st_ev_trace         ? "--event-trace"
                         : g_st_use_analysis_lps ? "g_st_use_analysis_lps"
                                                 : NULL;
    if (wanted)
        zw_ross_refuse("%s: Zerowarp does not support ROSS's instrumentation", wanted);
    if (zw_given.rio)
        zw_ross_refuse("--io-files: Zerowarp does not support RIO");
}

/* On one rank, ROSS runs these modes sequentially, and models read which it chose. */
static void fall_back_to_sequential(void) {
    tw_synch *synch = &g_tw_synchronization_protocol;
    if (zw_ross_ranks > 1 || *synch > OPTIMISTIC)
        return;
    if (*synch > SEQUENTIAL)
        zw_say("warning: there is one rank, so the run is sequential");
    *synch = SEQUENTIAL;
}

void zw_ross_read_settings(int *argc, char ***argv) {
    tw_opt_add(own_options);
    tw_opt_parse(argc, argv);
    refuse_instrumentation();
    fall_back_to_sequential();
    g_tw_rng_seed = choose_seed(zw_given.seed, g_tw_rng_seed, "rng-seed");
    g_tw_core_rng_seed = choose_seed(zw_given.tie_seed, g_tw_core_rng_seed, "core-rng-seed");
    zw_ross_seed_families(g_tw_rng_seed, g_tw_core_rng_seed);
}

void zw_ross_vet_settings(void) {
    tw_synch synch = g_tw_synchronization_protocol;
    refuse_instrumentation();
    if (synch == OPTIMISTIC_DEBUG)
        zw_ross_refuse("--synch=4: Zerowarp does not support ROSS's optimistic debug mode; "
                       "--synch=6 checks reverse handlers");
    if (synch > SEQUENTIAL_ROLLBACK_CHECK)
        zw_ross_refuse("--synch=%u: must be 1, 2, 3, 5 or 6", synch);
    if (synch == NO_SYNCH ||
        (zw_ross_ranks > 1 && (synch == SEQUENTIAL || synch == SEQUENTIAL_ROLLBACK_CHECK)))
        zw_ross_refuse("a run on %u ranks needs --synch=2 or --synch=3", zw_ross_ranks);
    if (!(g_tw_ts_end >= 0))
        zw_ross_refuse("--end=%g: must not be negative", g_tw_ts_end);
}
