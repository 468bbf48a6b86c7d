/* The balancing policy on its own: given loads, and a made-up machine in place of a clock. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <string.h>

#include <cmocka.h>

#include "runtime/engine/entity/stream.h"
#include "runtime/engine/move/policy.h"

enum { PARCELS = 64, MOST_LPS = 16 };

static struct zw_policy policy;

static struct {
    double weights[PARCELS];
    double cost[ZW_REGIMES]; /* ns of an event */
    double duty[ZW_REGIMES]; /* the share of its time that the busiest LP works */
    double pending, pause, noise;
    double parallelism; /* the most LPs that can be at work */
    double friction;    /* the share of the speed that each LP beyond that costs */
    bool handlers_sleep;
    double time_in[ZW_REGIMES], time_on[MOST_LPS + 1];
    unsigned moves;
    uint64_t draws;
} world;

static void begin(uint32_t lps, enum zw_regime first, bool free_mode) {
    memset(&world, 0, sizeof world);
    zw_policy_open(&policy, lps, lps, PARCELS);
    policy.loads.lps = first == ZW_SOLO ? 1 : lps;
    policy.regime = first;
    for (uint32_t parcel = 0; parcel < PARCELS; parcel++) {
        policy.spread[parcel] = parcel * lps / PARCELS;
        policy.loads.owners[parcel] = first == ZW_SOLO ? 0 : policy.spread[parcel];
        policy.loads.entities[parcel] = 10;
        world.weights[parcel] = 1;
    }
    for (enum zw_regime regime = 0; regime < ZW_REGIMES; regime++) {
        policy.allowed[regime] = free_mode || regime == first;
        world.cost[regime] = 100;
        world.duty[regime] = 1;
    }
    world.pending = 1000;
    world.pause = 3e5;
    world.parallelism = MOST_LPS;
    world.friction = 0.05;
}

static int end(void **state) {
    (void)state;
    zw_policy_close(&policy);
    return 0;
}

/* The share of the work that the busiest LP has. */
static double largest_share(const double *weights) {
    double totals[MOST_LPS] = {0}, all = 0, most = 0;
    for (size_t parcel = 0; parcel < PARCELS; parcel++) {
        double total = totals[policy.loads.owners[parcel]] += weights[parcel];
        most = ZW_MAX(most, total);
        all += weights[parcel];
    }
    return most / all;
}

static void run_for(double seconds) {
    for (double until = policy.now + seconds * 1e9; policy.now < until;) {
        double load[PARCELS], all = 0;
        for (size_t parcel = 0; parcel < PARCELS; parcel++) {
            double draw = (double)(zw_mix(world.draws++) % 2001) / 1000 - 1;
            all += load[parcel] = world.weights[parcel] * (1 + world.noise * draw);
        }
        enum zw_regime regime = policy.regime;
        double most =
            world.handlers_sleep ? world.parallelism : ZW_MIN(world.parallelism, policy.cores);
        double busy = ZW_MIN(world.duty[regime] / largest_share(load), most) /
                      (1 + world.friction * ZW_MAX(policy.loads.lps - most, 0));
        double wall = zw_policy_period(&policy);
        struct zw_period period = {wall, wall * busy, .pending = world.pending, .load = load};
        period.events = period.useful / world.cost[regime];
        period.batches = period.events / 100;
        period.processor = world.handlers_sleep ? period.useful / 20 : period.useful;
        period.saved = regime == ZW_BOLD ? period.events : 0;
        for (size_t parcel = 0; parcel < PARCELS; parcel++)
            load[parcel] *= period.useful / all;
        world.time_in[regime] += period.wall / 1e9;
        world.time_on[policy.loads.lps] += period.wall / 1e9;
        struct zw_decision decision = zw_policy_decide(&policy, &period);
        world.moves += decision.moves;
        if (decision.reason)
            zw_policy_record(&policy, decision, decision.moves ? world.pause : 0);
    }
}

static void heat(size_t first, size_t count) {
    for (size_t parcel = 0; parcel < PARCELS; parcel++)
        world.weights[parcel] = (parcel + PARCELS - first) % PARCELS < count ? 50 : 1;
}

static void an_even_load_is_left_alone_through_noise(void **state) {
    (void)state;
    begin(4, ZW_CAUTIOUS, true);
    world.noise = 0.2;
    run_for(20);
    assert_int_equal(world.moves, 0);
    assert_true(world.time_in[ZW_SOLO] + world.time_in[ZW_BOLD] == 0);
}

static void a_hot_band_is_shared_out_and_then_left(void **state) {
    (void)state;
    begin(4, ZW_CAUTIOUS, false);
    heat(0, 16);
    world.noise = 0.1;
    run_for(0.05);
    assert_true(largest_share(world.weights) < 0.28);
    unsigned moves = world.moves;
    run_for(20);
    assert_in_range(world.moves, 1, moves + 1);
}

static void a_band_that_moves_is_followed(void **state) {
    (void)state;
    begin(2, ZW_BOLD, false);
    double mean = 0;
    for (size_t first = 0; first < PARCELS; first++) {
        heat(first, 16);
        run_for(0.05);
        mean += largest_share(world.weights) / PARCELS;
    }
    assert_true(mean < 0.56);
    assert_in_range(world.moves, 1, 10); /* since the parcels are dealt out in turn */
}

static void a_dear_move_waits_until_it_would_have_paid(void **state) {
    (void)state;
    begin(2, ZW_CAUTIOUS, false);
    for (size_t parcel = 0; parcel < PARCELS; parcel++)
        policy.loads.entities[parcel] = 1000000;
    heat(0, 16);
    run_for(1);
    assert_int_equal(world.moves, 0);
    run_for(5);
    assert_int_equal(world.moves, 1);
}

static void many_pending_events_make_a_move_dear(void **state) {
    (void)state;
    begin(2, ZW_CAUTIOUS, false);
    world.pending = 1e7;
    heat(0, 16);
    run_for(0.1);
    assert_int_equal(world.moves, 0);
    run_for(1);
    assert_int_equal(world.moves, 1);
}

static void pins_and_hosts_are_kept_to(void **state) {
    (void)state;
    begin(4, ZW_CAUTIOUS, true);
    policy.loads.host_of[2] = policy.loads.host_of[3] = 1;
    policy.allowed[ZW_SOLO] = false;
    memset(policy.loads.pinned, true, 4);
    heat(0, 16);
    run_for(5);
    assert_true(largest_share(world.weights) < 0.53);
    for (size_t parcel = 0; parcel < PARCELS; parcel++) {
        assert_int_equal(policy.loads.owners[parcel] / 2, parcel / 32);
        assert_true(parcel >= 4 || policy.loads.owners[parcel] == 0);
    }
}

static void parcels_that_talk_stay_together(void **state) {
    (void)state;
    begin(2, ZW_CAUTIOUS, false);
    heat(0, 32);
    const struct zw_talk *talk = policy.loads.talk;
    for (uint32_t parcel = 0; parcel < 32; parcel++) /* a ring of the even, and one of the odd */
        zw_policy_hear(&policy, (struct zw_talk){parcel, (parcel + 2) % 32, 50});
    memcpy(policy.loads.load, world.weights, sizeof world.weights);
    assert_true(zw_plan(&policy.loads, policy.wanted) > 0.45);
    unsigned cut = 0;
    for (size_t i = 0; i < 32; i++)
        cut += policy.wanted[talk[i].from] != policy.wanted[talk[i].to];
    assert_in_range(cut, 0, 4);
}

static void the_fastest_regime_is_found_and_trials_stay_cheap(void **state) {
    for (enum zw_regime first = 0; first < ZW_REGIMES; first++) {
        for (enum zw_regime best = 0; best < ZW_REGIMES; best++) {
            begin(2, first, true);
            world.duty[ZW_CAUTIOUS] = best == ZW_CAUTIOUS ? 0.9 : 0.2;
            world.cost[ZW_BOLD] = best == ZW_BOLD ? 130 : 280;
            run_for(30);
            assert_true(world.time_in[best] > 0.97 * 30);
            assert_in_range(world.moves, 0, 60);
            end(state);
        }
    }
}

static void sleeping_lps_wake_soon_after_the_work_comes(void **state) {
    (void)state;
    begin(2, ZW_SOLO, true);
    world.pending = 1;
    world.duty[ZW_CAUTIOUS] = world.duty[ZW_BOLD] = 0.1;
    run_for(30);
    assert_int_equal(policy.regime, ZW_SOLO);
    world.pending = 16384;
    world.duty[ZW_CAUTIOUS] = 0.9;
    run_for(0.02);
    assert_true(policy.regime == ZW_CAUTIOUS && !policy.trial.running);
}

static void lps_sleep_and_wake_as_the_parallelism_goes_and_comes(void **state) {
    (void)state;
    begin(16, ZW_CAUTIOUS, true);
    world.parallelism = 3;
    run_for(10);
    assert_in_range(policy.loads.lps, 3, 6);
    assert_true(world.time_on[16] < 0.5 && world.time_on[1] < 0.5);
    world.parallelism = 16;
    world.pending = 1e5;
    run_for(2);
    assert_int_equal(policy.loads.lps, 16);
}

static void no_more_lps_stay_awake_than_there_are_cores(void **state) {
    (void)state;
    begin(16, ZW_CAUTIOUS, true);
    policy.cores = 4;
    run_for(10);
    assert_true(world.time_on[4] > 9.9);
    assert_true(largest_share(world.weights) < 0.26);
}

static void unless_handlers_sleep(void **state) {
    (void)state;
    begin(16, ZW_SOLO, true);
    policy.cores = policy.trial.team = 2;
    world.handlers_sleep = true;
    world.cost[ZW_SOLO] = world.cost[ZW_CAUTIOUS] = world.cost[ZW_BOLD] = 1e5;
    run_for(10);
    assert_true(world.time_on[16] > 9.8);
}

static void a_pinned_parcel_keeps_its_lp_awake(void **state) {
    (void)state;
    begin(16, ZW_CAUTIOUS, true);
    policy.loads.pinned[PARCELS - 1] = true;
    world.parallelism = 1;
    run_for(10);
    assert_true(world.time_on[16] >= 10);
}

static void a_band_that_stays_is_not_dealt_out(void **state) {
    (void)state;
    begin(2, ZW_BOLD, false);
    for (int turn = 0; turn < 20; turn++) { /* as if each LP in turn had the slower core */
        heat(0, 16);
        for (size_t parcel = 0; parcel < 16; parcel++)
            world.weights[parcel] *= policy.loads.owners[parcel] == (uint32_t)turn % 2 ? 1.5 : 1;
        run_for(0.1);
    }
    assert_true(world.moves > 5 && !policy.dealt);
}

/* Longer stretches would do as well for this band, but not once it has moved by half of one. */
static void dear_events_are_dealt_out_at_once_and_singly(void **state) {
    (void)state;
    begin(4, ZW_CAUTIOUS, false);
    world.cost[ZW_CAUTIOUS] = 1e4;
    for (uint32_t parcel = 0; parcel < 31; parcel++)
        zw_policy_hear(&policy, (struct zw_talk){parcel, parcel + 1, 50});
    heat(0, 16);
    run_for(1);
    assert_int_equal(world.moves, 1);
    heat(2, 4);
    assert_true(largest_share(world.weights) < 0.26);
}

static void one_slow_period_is_no_change_of_workload(void **state) {
    (void)state;
    begin(2, ZW_SOLO, true);
    world.duty[ZW_CAUTIOUS] = world.duty[ZW_BOLD] = 0.1;
    for (int i = 0; i < 100; i++) {
        world.cost[ZW_SOLO] = 100;
        run_for(0.02);
        world.cost[ZW_SOLO] = 600;
        run_for(0.001);
    }
    assert_in_range(world.moves, 0, 20);
}

static void a_brief_imbalance_moves_nothing(void **state) {
    (void)state;
    begin(2, ZW_CAUTIOUS, false);
    heat(0, 32);
    run_for(0.002);
    heat(0, PARCELS);
    run_for(1);
    assert_int_equal(world.moves, 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(an_even_load_is_left_alone_through_noise, end),
        cmocka_unit_test_teardown(a_hot_band_is_shared_out_and_then_left, end),
        cmocka_unit_test_teardown(a_band_that_moves_is_followed, end),
        cmocka_unit_test_teardown(a_dear_move_waits_until_it_would_have_paid, end),
        cmocka_unit_test_teardown(many_pending_events_make_a_move_dear, end),
        cmocka_unit_test_teardown(pins_and_hosts_are_kept_to, end),
        cmocka_unit_test_teardown(parcels_that_talk_stay_together, end),
        cmocka_unit_test(the_fastest_regime_is_found_and_trials_stay_cheap),
        cmocka_unit_test_teardown(sleeping_lps_wake_soon_after_the_work_comes, end),
        cmocka_unit_test_teardown(lps_sleep_and_wake_as_the_parallelism_goes_and_comes, end),
        cmocka_unit_test_teardown(no_more_lps_stay_awake_than_there_are_cores, end),
        cmocka_unit_test_teardown(unless_handlers_sleep, end),
        cmocka_unit_test_teardown(a_pinned_parcel_keeps_its_lp_awake, end),
        cmocka_unit_test_teardown(a_band_that_stays_is_not_dealt_out, end),
        cmocka_unit_test_teardown(dear_events_are_dealt_out_at_once_and_singly, end),
        cmocka_unit_test_teardown(one_slow_period_is_no_change_of_workload, end),
        cmocka_unit_test_teardown(a_brief_imbalance_moves_nothing, end),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
