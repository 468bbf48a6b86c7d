/* Shares of machines larger than the one at hand. */
#include "../core/unit.h"
#include "runtime/lp/job/neighbours.h"

static struct zw_neighbour on_cpus(size_t first, size_t last) {
    struct zw_neighbour rank = {0};
    for (size_t cpu = first; cpu <= last; cpu++)
        CPU_SET(cpu, &rank.cpus);
    return rank;
}

UNIT(ranks_bound_to_a_core_each_are_not_crowded) {
    struct zw_neighbour all[] = {on_cpus(0, 0), on_cpus(1, 1), on_cpus(200, 200)};
    assert_int_equal(zw_neighbours_cores(all, 3), 3);
    for (size_t i = 0; i < 3; i++)
        assert_false(zw_neighbours_crowd(all, 3, &all[i]));
}

UNIT(only_ranks_that_must_share_are_crowded) {
    struct zw_neighbour all[] = {on_cpus(0, 0), on_cpus(0, 0), on_cpus(1, 7)};
    assert_true(zw_neighbours_crowd(all, 3, &all[0]));
    assert_false(zw_neighbours_crowd(all, 3, &all[2]));
}

UNIT(overlapping_sets_can_be_too_few_in_all) {
    struct zw_neighbour all[] = {on_cpus(0, 1), on_cpus(0, 1), on_cpus(1, 2), on_cpus(1, 2)};
    assert_false(zw_neighbours_crowd(all, 3, &all[0]));
    assert_true(zw_neighbours_crowd(all, 4, &all[0]));
}

UNIT(hosts_share_the_machine_and_their_control_group) {
    struct zw_memory_limit none = {UINT64_MAX, 0}, job = {600, 1}, container = {100, 2};
    struct zw_neighbour all[] = {{0, .memory = none}, {0, .memory = none},
                                 {1, .memory = job},  {1, .memory = job},
                                 {2, .memory = job},  {3, .memory = container}};
    assert_int_equal(zw_neighbours_memory(all, 6, &all[0], 6000), 2000);
    assert_int_equal(zw_neighbours_memory(all, 6, &all[2], 6000), 400);
    assert_int_equal(zw_neighbours_memory(all, 6, &all[4], 6000), 200);
    assert_int_equal(zw_neighbours_memory(all, 6, &all[5], 6000), 100);
    assert_int_equal(zw_neighbours_memory(all, 6, &all[5], 60), 10);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ranks_bound_to_a_core_each_are_not_crowded),
        cmocka_unit_test(only_ranks_that_must_share_are_crowded),
        cmocka_unit_test(overlapping_sets_can_be_too_few_in_all),
        cmocka_unit_test(hosts_share_the_machine_and_their_control_group)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
