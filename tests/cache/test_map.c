/* The cache's map against a plain array that remembers what it should hold. */
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "cache/map.h"

#include <cmocka.h>

enum { KEYS = 3000, LONGEST = 90 };

static struct zw_map map;
static bool held[KEYS];
static uint64_t holders;

static void drop(struct zw_map_entry *entry) {
    uint32_t number;
    memcpy(&number, entry->bytes, sizeof number);
    assert_true(held[number]);
    held[number] = false;
    holders--;
}

static void open_map(size_t size, bool oldest_first) {
    free(map.block);
    zw_map_init(&map, malloc(size), size, oldest_first);
    map.drop = drop;
}

static bool has(uint64_t number) {
    struct zw_map_key key = zw_map_key_of(1, &number, sizeof number);
    return zw_map_find(&map, &key) != NULL;
}

static void add(uint64_t number, size_t value_size) {
    struct zw_map_key key = zw_map_key_of(1, &number, sizeof number);
    zw_map_add(&map, &key, value_size, false);
}

static void one_random_step(size_t longest) {
    uint32_t words[8] = {(uint32_t)(drand48() * drand48() * KEYS)}, number = words[0];
    struct zw_map_key key = zw_map_key_of(1, words, 4 + number % 27);
    key.hash &= ~7U; /* long probe sequences */
    struct zw_map_entry *entry = zw_map_find(&map, &key);
    if (!entry) {
        assert_false(held[number]);
        size_t size = (size_t)lrand48() % longest;
        entry = zw_map_add(&map, &key, size, number % 2);
        memset(zw_map_value(entry), (int)(number + size), size);
        held[number] = entry->holds;
        holders += entry->holds;
        return;
    }
    assert_int_equal(held[number], number % 2);
    const unsigned char *value = zw_map_value(entry);
    for (size_t i = 0; i < entry->value_size; i++)
        assert_int_equal(value[i], (number + entry->value_size) & 0xff);
    if (lrand48() % 16 == 0)
        zw_map_remove(&map, entry);
}

static void random_use_keeps_values_and_drops_each_holder_once(void **state) {
    (void)state;
    srand48(1);
    for (size_t size = 832; size < 400000; size = size * 3 / 8 * 8) {
        open_map(size, size % 16);
        for (int step = 0; step < 60000; step++) {
            one_random_step(step / 10000 % 2 ? 1 : LONGEST);
            if (step % 7001 == 0)
                zw_map_shed(&map);
            if (step % 1009 == 0 && map.entries)
                zw_map_sweep(&map);
            assert_int_equal(map.holders, holders);
        }
        zw_map_shed(&map);
        assert_int_equal(holders, 0);
    }
}

static void keys_with_one_hash_are_compared_whole(void **state) {
    (void)state;
    open_map(4096, false);
    const struct zw_map_key keys[] = {
        {"abcdefghi", 9, 7, 1},        {"abcdefghj", 9, 7, 1}, {"abcdefghi", 8, 7, 1},
        {"abcdefghi", 9, 7, 2},        {"", 0, 7, 1},          {"abcdefghijklmnop", 16, 7, 1},
        {"abcdefghijklmnoq", 16, 7, 1}};
    for (size_t i = 0; i < sizeof keys / sizeof *keys; i++) {
        assert_null(zw_map_find(&map, &keys[i]));
        zw_map_add(&map, &keys[i], i, false);
    }
    for (size_t i = 0; i < sizeof keys / sizeof *keys; i++)
        assert_int_equal(zw_map_find(&map, &keys[i])->value_size, i);
}

static void an_entry_with_hits_outlives_newer_ones_unless_oldest_first(void **state) {
    (void)state;
    for (int oldest_first = 0; oldest_first < 2; oldest_first++) {
        open_map(4096, oldest_first);
        for (uint64_t number = 0; number < 1000; number++) {
            add(number, 8);
            has(0);
        }
        assert_int_equal(has(0), !oldest_first);
        assert_false(has(1));
        assert_true(has(999));
        assert_int_equal(map.entries + map.evictions, 1000);
    }
}

static void the_memory_in_use_does_not_depend_on_the_size(void **state) {
    (void)state;
    open_map(64 << 20, false);
    for (uint64_t number = 0; number < 1000; number++)
        add(number, 8);
    assert_int_equal(map.evictions, 0);
    assert_true(map.head + (map.size - map.room) < 50000);
}

static void the_index_grows_when_entries_become_smaller(void **state) {
    (void)state;
    open_map(1 << 20, false);
    for (uint64_t number = 0; number < 100000; number++)
        add(number, number < 1000 ? 4000 : 8);
    assert_true(map.entries > 12000);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_use_keeps_values_and_drops_each_holder_once),
        cmocka_unit_test(keys_with_one_hash_are_compared_whole),
        cmocka_unit_test(an_entry_with_hits_outlives_newer_ones_unless_oldest_first),
        cmocka_unit_test(the_memory_in_use_does_not_depend_on_the_size),
        cmocka_unit_test(the_index_grows_when_entries_become_smaller)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
