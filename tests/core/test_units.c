#include <inttypes.h>
#include <stdio.h>

#include "base/units.h"
#include "heap/classes.h"
#include "unit.h"

static uint64_t bytes_in(const char *text) {
    uint64_t bytes;
    assert_null(zw_parse_bytes(text, &bytes));
    return bytes;
}

static zw_time ticks_in(const char *text, int64_t ticks_per_second) {
    zw_time ticks;
    assert_null(zw_parse_time(text, ticks_per_second, &ticks));
    return ticks;
}

static uint64_t any_magnitude(void) {
    return ((uint64_t)mrand48() << 32 | (uint32_t)mrand48()) >> draw(64);
}

UNIT(sizes) {
    assert_int_equal(bytes_in("0"), 0);
    assert_int_equal(bytes_in("64K"), 65536);
    assert_int_equal(bytes_in("64 kb"), 64000);
    assert_int_equal(bytes_in("1.5MiB"), 3 << 19);
    assert_int_equal(bytes_in("2GiB"), UINT64_C(2) << 30);
    assert_string_equal(zw_format_bytes(1023).text, "1023 B");
    assert_string_equal(zw_format_bytes(3 << 19).text, "1.5 MiB");
}

UNIT(times) {
    assert_int_equal(ticks_in("1.5", ZW_SECOND), 1500000000);
    assert_int_equal(ticks_in("0.1", ZW_SECOND), 100000000);
    assert_int_equal(ticks_in("20us", ZW_SECOND), 20000);
    assert_int_equal(ticks_in("1e3ms", 1), 1);
    assert_int_equal(ticks_in("2h", 1000), 7200000);
    assert_string_equal(zw_format_time(1500, ZW_SECOND).text, "1.5us");
    assert_string_equal(zw_format_time(ZW_NEVER, ZW_SECOND).text, "never");
}

UNIT(what_is_no_number_is_refused) {
    static const char *const texts[] = {"",    " 1",  "x",   "0x10",   "inf", "nan", ".",
                                        "1,5", "1 2", "1Ks", "1e9999", "1iB", "--1"};
    for (size_t i = 0; i < sizeof texts / sizeof *texts; i++) {
        assert_non_null(zw_parse_count(texts[i], &(uint64_t){0}));
        assert_non_null(zw_parse_bytes(texts[i], &(uint64_t){0}));
        assert_non_null(zw_parse_real(texts[i], &(double){0}));
        assert_non_null(zw_parse_time(texts[i], ZW_SECOND, &(zw_time){0}));
    }
}

UNIT(what_does_not_fit_is_refused) {
    assert_non_null(zw_parse_count("18446744073709551616", &(uint64_t){0}));
    assert_non_null(zw_parse_count("-1", &(uint64_t){0}));
    assert_non_null(zw_parse_bytes("16777216T", &(uint64_t){0}));
    assert_non_null(zw_parse_bytes("0.5", &(uint64_t){0}));
    assert_non_null(zw_parse_real("1e400", &(double){0}));
    assert_non_null(zw_parse_time("9223372036854775808", 1, &(zw_time){0}));
    assert_non_null(zw_parse_time("0.5", 1, &(zw_time){0}));
    assert_non_null(zw_parse_time("1000000.5", 1, &(zw_time){0}));
}

UNIT(counts_are_exact) {
    srand48(1);
    for (int i = 0; i < 20000; i++) {
        char text[32];
        uint64_t count = any_magnitude(), parsed;
        snprintf(text, sizeof text, "%" PRIu64, count);
        assert_null(zw_parse_count(text, &parsed));
        assert_int_equal(parsed, count);
    }
}

/* The end that a stopped run prints is what a user gives to --end. */
UNIT(a_printed_time_reads_back_as_itself) {
    static const int64_t rates[] = {1, 1000, 48000, 1 << 20, ZW_SECOND, 1000 * ZW_SECOND};
    srand48(2);
    for (int i = 0; i < 60000; i++) {
        zw_time ticks = (zw_time)(any_magnitude() >> 8);
        int64_t rate = rates[i % 6];
        assert_int_equal(ticks_in(zw_format_time(ticks, rate).text, rate), ticks);
    }
}

UNIT(heaps) {
    struct zw_class_list list = {0};
    assert_null(zw_parse_heaps("64K:100,500:1e4", &list));
    assert_int_equal(list.count, 2);
    assert_true(list.at[0].size == 512 && list.at[0].items == 10000);
    assert_true(list.at[1].size == 65536 && list.at[1].items == 100);
    static const char *const wrong[] = {"", "64", "64:", ":1", "64:1,", "64:0", "2G:1", "1:1:1"};
    for (size_t i = 0; i < sizeof wrong / sizeof *wrong; i++)
        assert_non_null(zw_parse_heaps(wrong[i], &list));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sizes),
        cmocka_unit_test(times),
        cmocka_unit_test(what_is_no_number_is_refused),
        cmocka_unit_test(what_does_not_fit_is_refused),
        cmocka_unit_test(counts_are_exact),
        cmocka_unit_test(a_printed_time_reads_back_as_itself),
        cmocka_unit_test(heaps),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
