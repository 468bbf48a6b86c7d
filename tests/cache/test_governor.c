/* Adaptive control on a simulated clock, so that the machine's load changes nothing. */
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include "cache/cache_private.h"

#include <cmocka.h>

enum { HIT_NS = 20, MISS_NS = 50, EVENT_NS = 25, CALLS = 1000000 };

static struct zw_governor governor;

struct outcome {
    double looked;   /* the share of calls */
    double speed_up; /* over no cache */
};

static void start(bool adaptive, double factor) {
    zw_governor_init(&governor, adaptive, factor, 0);
    srand48(1);
}

/* Returns the call's time. */
static int64_t call(int64_t work_ns, bool would_hit) {
    unsigned plan = zw_governor_plan(&governor);
    bool look = plan & ZW_PLAN_LOOK, hit = look && would_hit;
    governor.count.hits += hit;
    governor.count.misses += look && !hit;
    int64_t spent = hit ? HIT_NS : work_ns + (look ? MISS_NS : 0);
    struct zw_stopwatch watch = {look, !hit, hit ? 0 : 1 + work_ns};
    if (plan & ZW_PLAN_TIME)
        zw_governor_learn(&governor, &watch, 1 + spent);
    return spent;
}

static struct outcome run(int calls, int64_t work_ns, double hit_rate) {
    uint64_t before = governor.count.hits + governor.count.misses;
    int64_t spent = 0;
    for (int i = 0; i < calls; i++)
        spent += EVENT_NS + call(work_ns, drand48() < hit_rate);
    return (struct outcome){(double)(governor.count.hits + governor.count.misses - before) / calls,
                            (double)(calls * (EVENT_NS + work_ns)) / (double)spent};
}

static void a_useless_cache_costs_little(void **state) {
    (void)state;
    for (int64_t work_ns = 1; work_ns < 100000; work_ns *= 4) {
        start(true, ZW_DEFAULT_CACHE_FACTOR);
        assert_true(run(CALLS, work_ns, 0).speed_up > 0.98);
    }
    start(true, ZW_DEFAULT_CACHE_FACTOR);
    assert_true(run(CALLS, 0, 0.999).speed_up > 0.98);
}

static void it_follows_the_hit_rate_and_the_cost_both_ways(void **state) {
    (void)state;
    start(true, ZW_DEFAULT_CACHE_FACTOR);
    for (int turn = 0; turn < 3; turn++) {
        assert_true(run(CALLS, 300, 0.9).looked > 0.95);
        assert_true(run(CALLS, 300, 0).looked < 0.1);
        assert_true(run(CALLS, 300, 1).looked > 0.95);
        assert_true(run(CALLS, 0, 1).looked < 0.1);
    }
    assert_int_equal(governor.count.hits + governor.count.misses + zw_governor_skipped(&governor),
                     12 * CALLS);
}

static void a_cold_cache_is_given_time_to_fill(void **state) {
    (void)state;
    enum { KEYS = CALLS / 10 };
    static uint8_t lookups[KEYS]; /* up to 2 */
    start(true, 4);
    for (int i = 0; i < CALLS; i++) {
        uint8_t *seen = &lookups[lrand48() % KEYS];
        uint64_t before = governor.count.hits + governor.count.misses;
        call(300, *seen);
        if (governor.count.hits + governor.count.misses > before && *seen < 2)
            governor.count.first_hits += (*seen)++;
    }
    assert_true(governor.count.hits > CALLS * 3 / 4);
}

static void a_long_rest_ends_soon_when_work_becomes_costly(void **state) {
    (void)state;
    enum { PHASES = 12 }; /* how soon depends on where in a rest the change falls */
    double looked = 0;
    for (int phase = 0; phase < PHASES; phase++) {
        start(true, ZW_DEFAULT_CACHE_FACTOR);
        run(CALLS + phase * 1500, 0, 0);
        looked += run(20000, 100000, 0.9).looked;
    }
    assert_true(looked / PHASES > 0.7);
}

static void one_stall_does_not_keep_it_on(void **state) {
    (void)state;
    start(true, ZW_DEFAULT_CACHE_FACTOR);
    call(0, false);
    call(4000000, false);
    assert_true(run(4 * CALLS, 0, 1).looked < 0.1);
}

static void a_stall_is_not_reported_as_saved(void **state) {
    (void)state;
    start(false, ZW_DEFAULT_CACHE_FACTOR);
    for (int i = 0; i < 12; i++)
        call(i == 10 ? 4000000 : 1000, false);
    run(CALLS, 1000, 1);
    assert_in_range((uint64_t)zw_governor_saved_ns(&governor) / CALLS, 950, 2500);
}

static void the_factor_sets_the_threshold(void **state) {
    (void)state;
    start(true, 5);
    assert_true(run(CALLS, 200, 0.99).looked > 0.95);
    start(true, 20);
    assert_true(run(CALLS, 200, 0.99).looked < 0.05);
}

static void on_never_rests_and_estimates_what_it_saves(void **state) {
    (void)state;
    start(false, ZW_DEFAULT_CACHE_FACTOR);
    assert_true(run(CALLS, 10, 0).looked == 1);
    assert_true(zw_governor_saved_ns(&governor) < 0);
    start(false, ZW_DEFAULT_CACHE_FACTOR);
    run(CALLS, 1000, 0.5);
    assert_in_range((uint64_t)zw_governor_saved_ns(&governor) / CALLS, 460, 470);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_useless_cache_costs_little),
        cmocka_unit_test(it_follows_the_hit_rate_and_the_cost_both_ways),
        cmocka_unit_test(a_cold_cache_is_given_time_to_fill),
        cmocka_unit_test(a_long_rest_ends_soon_when_work_becomes_costly),
        cmocka_unit_test(one_stall_does_not_keep_it_on),
        cmocka_unit_test(a_stall_is_not_reported_as_saved),
        cmocka_unit_test(the_factor_sets_the_threshold),
        cmocka_unit_test(on_never_rests_and_estimates_what_it_saves)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
