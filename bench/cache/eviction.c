/* Prints, as JSON, the hit rate of the default eviction policy and of oldest-first on several
 * patterns of keys. The figures depend on no clock, so every run gives the same ones. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <zerowarp/cache.h>

/* The pool holds about KEYS / 10 entries. */
enum { CALLS = 1000000, KEYS = 40000, POOL = 256 << 10 };

static uint64_t uniform(uint64_t call) {
    (void)call;
    return (uint64_t)(drand48() * KEYS);
}

/* Close to Zipf's law with exponent 1. */
static uint64_t skewed(uint64_t call) {
    (void)call;
    return (uint64_t)pow(KEYS, drand48());
}

/* Half of the calls are for keys that fit, and the others for keys that never come again. */
static uint64_t hot_and_once(uint64_t call) {
    return drand48() < 0.5 ? uniform(call) / 16 : KEYS + call;
}

/* The popular keys are replaced twenty times. */
static uint64_t phases(uint64_t call) {
    return call / (CALLS / 20) * KEYS + skewed(call);
}

/* A key is wanted for a while and then never again, which is oldest-first's best case. */
static uint64_t sliding(uint64_t call) {
    return call / 8 + uniform(call) / 12;
}

/* A cycle longer than the cache, which defeats both policies. */
static uint64_t cycle(uint64_t call) {
    return call % (KEYS / 5);
}

static double hit_rate(uint64_t (*key_of)(uint64_t call), bool oldest_first) {
    zw_cache_config config = {.mode = ZW_CACHE_ON, .size = POOL, .oldest_first = oldest_first};
    zw_cache *cache = zw_cache_create(&config);
    zw_section *section = zw_cache_section(cache, "pattern");
    srand48(1);
    for (uint64_t call = 0; call < CALLS; call++) {
        uint64_t key = key_of(call), result[2] = {key, call};
        if (!zw_cache_begin(section, &key, sizeof key, NULL))
            zw_cache_end(section, result, sizeof result);
    }
    double rate = (double)zw_cache_statistics(cache).hits / CALLS;
    zw_cache_destroy(cache);
    return rate;
}

int main(void) {
    static const struct {
        const char *name;
        uint64_t (*key_of)(uint64_t call);
    } patterns[] = {{"uniform", uniform}, {"skewed", skewed},   {"hot and once", hot_and_once},
                    {"phases", phases},   {"sliding", sliding}, {"cycle", cycle}};
    for (size_t i = 0; i < sizeof patterns / sizeof *patterns; i++)
        printf("%s\"%s\": {\"default\": %.4f, \"oldest_first\": %.4f}", i ? ",\n " : "{",
               patterns[i].name, hit_rate(patterns[i].key_of, false),
               hit_rate(patterns[i].key_of, true));
    puts("}");
    return 0;
}
