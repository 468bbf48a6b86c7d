/* Shares of CPUs on machines larger than the one at hand. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#include "runtime/launcher/cpus.h"

static hwloc_topology_t machine(void) {
    hwloc_topology_t topology;
    assert_int_equal(hwloc_topology_init(&topology), 0);
    assert_int_equal(hwloc_topology_set_synthetic(topology, "package:2 core:6 pu:2"), 0);
    assert_int_equal(hwloc_topology_load(topology), 0);
    return topology;
}

/* How many objects of this type the share has any part of. */
static int touched(hwloc_topology_t topology, hwloc_obj_type_t type, hwloc_const_cpuset_t share) {
    int count = 0;
    for (hwloc_obj_t object = NULL;
         (object = hwloc_get_next_obj_covering_cpuset_by_type(topology, share, type, object));)
        count++;
    return count;
}

static void check_shares(hwloc_topology_t topology, uint32_t lps) {
    hwloc_cpuset_t share = hwloc_bitmap_alloc(), all = hwloc_bitmap_alloc();
    int cores = 0, cores_given = hwloc_get_nbobjs_by_type(topology, HWLOC_OBJ_CORE);
    for (uint32_t rank = 0; rank < lps; rank++) {
        zw_cpus_share(topology, rank, lps, share);
        assert_false(hwloc_bitmap_iszero(share));
        assert_false(hwloc_bitmap_intersects(share, all));
        hwloc_bitmap_or(all, all, share);
        cores += touched(topology, HWLOC_OBJ_CORE, share);
    }
    assert_true(hwloc_bitmap_isequal(all, hwloc_topology_get_topology_cpuset(topology)));
    if ((int)lps <= cores_given) /* no two LPs on the threads of one core */
        assert_int_equal(cores, cores_given);
    hwloc_bitmap_free(share);
    hwloc_bitmap_free(all);
}

static void shares_divide_the_cpus_given(void **state) {
    (void)state;
    const char *const masks[] = {"0-23", "1-4,9,14-23"};
    for (size_t i = 0; i < sizeof masks / sizeof *masks; i++) {
        hwloc_topology_t topology = machine();
        hwloc_cpuset_t given = hwloc_bitmap_alloc();
        hwloc_bitmap_list_sscanf(given, masks[i]);
        assert_int_equal(hwloc_topology_restrict(topology, given, 0), 0);
        for (int lps = 1; lps <= hwloc_bitmap_weight(given); lps++)
            check_shares(topology, (uint32_t)lps);
        hwloc_bitmap_free(given);
        hwloc_topology_destroy(topology);
    }
}

static void an_even_number_of_lps_keeps_within_packages(void **state) {
    (void)state;
    hwloc_topology_t topology = machine();
    hwloc_cpuset_t share = hwloc_bitmap_alloc();
    for (uint32_t lps = 2; lps <= 24; lps += 2) {
        for (uint32_t rank = 0; rank < lps; rank++) {
            zw_cpus_share(topology, rank, lps, share);
            assert_int_equal(touched(topology, HWLOC_OBJ_PACKAGE, share), 1);
        }
    }
    hwloc_bitmap_free(share);
    hwloc_topology_destroy(topology);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(shares_divide_the_cpus_given),
        cmocka_unit_test(an_even_number_of_lps_keeps_within_packages)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
