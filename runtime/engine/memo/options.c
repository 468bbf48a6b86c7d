/* The --cache options, and the one cache that they describe. */
#include "cache/cache_private.h"
#include "runtime/engine/memo/memo.h"

enum { OFF, ON, ADAPTIVE };

static int zw_cache_choice = OFF;
static zw_cache_config zw_cache_options = {.size = ZW_DEFAULT_CACHE_SIZE,
                                           .factor = ZW_DEFAULT_CACHE_FACTOR};

/* It lasts from setup to the process's end, since a report may still use its sections. */
static zw_cache *zw_run_cache;

const zw_option *zw_memo_options(void) {
    static const zw_option options[] = {
        {"cache", ZW_OPTION_CHOICE, &zw_cache_choice, .choices = "off|on|adaptive",
         .help = "reuse the results of memoized handlers and sections"},
        {"cache-size", ZW_OPTION_BYTES, &zw_cache_options.size, .help = "size of each LP's cache",
         .min = (double)ZW_MIN_CACHE_SIZE, .max = (double)ZW_MAX_CACHE_SIZE},
        {"cache-factor", ZW_OPTION_REAL, &zw_cache_options.factor, .min = 0.01, .max = 1e9,
         .help = "an adaptive cache must save this many times its cost"},
        {"cache-verify", ZW_OPTION_FLAG, &zw_cache_options.verify,
         .help = "turn the cache on, compute every hit again, and compare"},
        {0}};
    return options;
}

bool zw_memo_is_on(void) {
    return zw_cache_choice != OFF || zw_cache_options.verify;
}

zw_cache *zw_memo_cache(void) {
    if (!zw_run_cache) {
        zw_cache_options.mode = !zw_memo_is_on()              ? ZW_CACHE_OFF
                                : zw_cache_choice == ADAPTIVE ? ZW_CACHE_ADAPTIVE
                                                              : ZW_CACHE_ON;
        zw_run_cache = zw_cache_create(&zw_cache_options);
    }
    return zw_run_cache;
}

void zw_memo_end_sections(void) {
    if (zw_run_cache)
        zw_cache_abandon_sections(zw_run_cache);
}

void zw_memo_report(struct zw_figures *figures) {
    if (!zw_run_cache)
        return;
    zw_cache_stats stats = zw_cache_statistics(zw_run_cache);
    figures->result.cache_hits = stats.hits;
    figures->result.cache_misses = stats.misses;
    figures->cache_evictions = stats.evictions;
    figures->cache_saved_ns = stats.saved_ns;
}
