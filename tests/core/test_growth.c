/* The heaps of one LP on a host of 1,024. */
#include <sys/stat.h>

#include "../lp/expect.h"
#include "base/machine.h"
#include "bptr/item.h"
#include "unit.h"

#define MEBIBYTE (UINT64_C(1) << 20)

enum { HOST_LPS = 1024, MOST_MAPPINGS = 65530 };

static struct zw_store store;
static ZW_VECTOR(zw_bptr) items;

static void open_lp(uint64_t limit) {
    if (!zw_addresses_are_plentiful())
        skip();
    zw_store_create(&store, "/dev/shm", limit, 0);
    store.header->limit = limit; /* which may be more than this machine has */
    zw_cluster_open(&store, false);
    assert_true(zw_holder_open(0, &(struct zw_class_list){0}));
    zw_pool_share_heap_numbers(&zw_holder->pool, HOST_LPS);
    srand48(1);
}

static void release_from(size_t first) {
    while (items.count > first)
        zw_bptr_release(items.at[--items.count]);
}

static void close_lp(void) {
    release_from(0);
    assert_int_equal(zw_pool_referenced(&zw_holder->pool, NULL), 0);
    zw_holder_close();
    zw_cluster_close();
    zw_store_close(&store);
}

/* The kernel's own count, which would include any page that was touched but not paid for. */
static void assert_pages_are_accounted_for(void) {
    uint64_t bytes = 0;
    for (int backing = 0; backing < 2; backing++) {
        struct stat status;
        bytes += fstat(store.fd[backing], &status) == 0 ? (uint64_t)status.st_blocks * 512 : 0;
    }
    assert_int_equal(zw_store_used(&store), zw_holder->pool.bytes);
    assert_in_range(bytes - zw_store_used(&store), 0, 3 * zw_page_size());
}

static void assert_fits(uint64_t bytes, size_t largest) {
    open_lp(HOST_LPS * bytes * 2);
    for (uint64_t total = 0, size; total < bytes; total += size) {
        size = 1 + draw(largest);
        ZW_APPEND(items, zw_bptr_create(size, 0));
    }
    assert_in_range(store.header->heaps * HOST_LPS, 1, MOST_MAPPINGS - 4096);
    assert_in_range(zw_store_used(&store), bytes, bytes * 3 / 2);
    close_lp();
}

UNIT(lps_of_330_mb_fit_the_heap_numbers_and_the_mappings) {
    assert_fits(330000000, 16384);
    assert_fits(100000000, 1024);
    assert_fits(100000000, MEBIBYTE);
}

UNIT(growth_stops_at_the_limit_and_uses_most_of_it) {
    open_lp(8 * MEBIBYTE);
    for (zw_bptr item; (item = zw_bptr_try_create(1000, 0));)
        ZW_APPEND(items, item);
    assert_in_range(items.count * 1024, 7 * MEBIBYTE, 8 * MEBIBYTE);
    assert_true(store.header->peak_heap_bytes <= 8 * MEBIBYTE);
    release_from(1);
    ZW_APPEND(items, zw_bptr_create(6 * MEBIBYTE, 0));
    close_lp();
}

UNIT(items_keep_their_bytes_while_heaps_shrink_and_grow_around_them) {
    open_lp(1024 * MEBIBYTE);
    for (int round = 0; round < 30; round++) {
        for (uint32_t more = draw(400); more > 0; more--) {
            zw_bptr item = patterned_item(1000 + items.count % 3 * 2000, 0, items.count);
            ZW_APPEND(items, item);
        }
        release_from(draw(items.count + 1));
        zw_holder_trim();
        for (size_t i = 0; i < items.count; i++)
            assert_true(has_pattern(items.at[i], 1000 + i % 3 * 2000, i));
        assert_pages_are_accounted_for();
    }
    release_from(0);
    zw_holder_trim();
    assert_true(zw_store_used(&store) < MEBIBYTE);
    close_lp();
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lps_of_330_mb_fit_the_heap_numbers_and_the_mappings),
        cmocka_unit_test(growth_stops_at_the_limit_and_uses_most_of_it),
        cmocka_unit_test(items_keep_their_bytes_while_heaps_shrink_and_grow_around_them)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
