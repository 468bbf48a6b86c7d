/* The public calls, with no engine and no LP. */
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>
#include <zerowarp/cache.h>

#include <cmocka.h>

static zw_cache *cache;
static zw_section *section;
static uint64_t computed;

static void open_cache(zw_cache_config config) {
    zw_cache_destroy(cache);
    cache = zw_cache_create(&config);
    section = zw_cache_section(cache, "fibonacci");
    computed = 0;
}

// NOLINTNEXTLINE(misc-no-recursion): nesting is what is tested
static uint64_t fibonacci(uint64_t n) {
    const uint64_t *known = zw_cache_begin(section, &n, sizeof n, NULL);
    if (known)
        return *known;
    computed++;
    uint64_t result = n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2);
    zw_cache_end(section, &result, sizeof result);
    return result;
}

static void each_key_is_computed_once(void **state) {
    (void)state;
    open_cache((zw_cache_config){.mode = ZW_CACHE_ON});
    assert_int_equal(fibonacci(90), UINT64_C(2880067194370816120));
    zw_cache_stats stats = zw_cache_statistics(cache);
    assert_int_equal(computed, 91);
    assert_int_equal(stats.misses, 91);
    assert_int_equal(stats.entries, 91);
    assert_int_equal(stats.hits, 88);
    assert_int_equal(stats.evictions + stats.skipped, 0);
}

static void results_are_the_same_in_every_configuration(void **state) {
    (void)state;
    for (int mode = ZW_CACHE_ADAPTIVE; mode <= ZW_CACHE_OFF; mode++) {
        for (uint64_t size = ZW_MIN_CACHE_SIZE; size < 100000; size = size * 3 + 1) {
            open_cache((zw_cache_config){(zw_cache_mode)mode, size, .verify = size % 2});
            for (int turn = 0; turn < 3; turn++)
                assert_int_equal(fibonacci(21), 10946);
        }
    }
    zw_cache_stats stats = zw_cache_statistics(cache);
    assert_int_equal(stats.hits + stats.misses + stats.skipped, 0);
}

static void sections_have_their_own_keys_which_are_copied(void **state) {
    (void)state;
    open_cache((zw_cache_config){.mode = ZW_CACHE_ON});
    zw_section *other = zw_cache_section(cache, "other");
    assert_ptr_equal(zw_cache_section(cache, "fibonacci"), section);
    char text[] = "before";
    size_t size = 0;
    assert_null(zw_cache_begin(section, text, sizeof text, NULL));
    memcpy(text, "after", 6);
    zw_cache_end(section, text, 6);
    assert_string_equal(zw_cache_begin(section, "before", 7, &size), "after");
    assert_int_equal(size, 6);
    assert_null(zw_cache_begin(other, "before", 7, NULL));
    zw_cache_end(other, NULL, 0);
}

static bool is_kept(size_t key_size, const void *result, size_t size) {
    static const char key[4096];
    open_cache((zw_cache_config){.mode = ZW_CACHE_ON, .size = sizeof key});
    assert_null(zw_cache_begin(section, key_size ? key : NULL, key_size, NULL));
    zw_cache_end(section, result, size);
    return zw_cache_begin(section, key, key_size, NULL) != NULL;
}

static void what_is_too_large_or_withheld_is_not_stored(void **state) {
    (void)state;
    static const char result[4096];
    assert_true(is_kept(0, result, 0));
    assert_true(is_kept(512, result, 0));
    assert_true(is_kept(1, result, 511));
    assert_false(is_kept(1, result, 512));
    assert_false(is_kept(4096, result, 1));
    assert_false(is_kept(1, result, SIZE_MAX));
    assert_false(is_kept(1, NULL, 0));
}

static void an_inner_hit_can_be_the_outer_result(void **state) {
    (void)state;
    open_cache((zw_cache_config){.mode = ZW_CACHE_ON, .size = 4096});
    static const char text[] = "a result that is much longer than the entries around it";
    for (uint64_t key = 1; key < 2000; key++) {
        if (!zw_cache_begin(section, "inner", 5, NULL))
            zw_cache_end(section, text, sizeof text);
        assert_null(zw_cache_begin(section, &key, sizeof key, NULL));
        zw_cache_end(section, zw_cache_begin(section, "inner", 5, NULL), sizeof text);
        assert_string_equal(zw_cache_begin(section, &key, sizeof key, NULL), text);
    }
}

static void assert_dies(void (*misuse)(void), const char *words) {
    int ends[2], status;
    assert_int_equal(pipe(ends), 0);
    fflush(NULL);
    pid_t child = fork();
    if (child == 0) {
        dup2(ends[1], STDERR_FILENO);
        misuse();
        _exit(0);
    }
    close(ends[1]);
    waitpid(child, &status, 0);
    char message[512] = "";
    assert_true(read(ends[0], message, sizeof message - 1) > 0);
    close(ends[0]);
    assert_true(WIFEXITED(status) && WEXITSTATUS(status) == 1);
    assert_non_null(strstr(message, words));
}

static void give_two_results(void) {
    open_cache((zw_cache_config){.verify = true});
    for (int turn = 0; turn < 2; turn++)
        if (!zw_cache_begin(section, "key", 3, NULL))
            zw_cache_end(section, &turn, sizeof turn);
}

static void end_without_begin(void) {
    open_cache((zw_cache_config){0});
    zw_cache_end(section, "", 0);
}

static void end_the_outer_section_first(void) {
    open_cache((zw_cache_config){0});
    zw_cache_begin(section, "", 0, NULL);
    zw_cache_begin(zw_cache_section(cache, "inner"), "", 0, NULL);
    zw_cache_end(section, "", 0);
}

static void ask_for_ten_bytes(void) {
    open_cache((zw_cache_config){.size = 10});
}

static void give_a_negative_factor(void) {
    open_cache((zw_cache_config){.factor = -1});
}

static void misuse_is_named(void **state) {
    (void)state;
    assert_dies(give_two_results, "\"fibonacci\" is not pure");
    assert_dies(end_without_begin, "no section open");
    assert_dies(end_the_outer_section_first, "\"inner\" was still open");
    assert_dies(ask_for_ten_bytes, "from 1 KiB to 16 GiB");
    assert_dies(give_a_negative_factor, "factor must be");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_key_is_computed_once),
        cmocka_unit_test(results_are_the_same_in_every_configuration),
        cmocka_unit_test(sections_have_their_own_keys_which_are_copied),
        cmocka_unit_test(what_is_too_large_or_withheld_is_not_stored),
        cmocka_unit_test(an_inner_hit_can_be_the_outer_result),
        cmocka_unit_test(misuse_is_named)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
