#include "base/table.h"
#include "unit.h"

enum { SCOPES = 3, KEYS = 200 };

static void compare_with_an_array(unsigned key_shift, uint32_t adds_in_ten) {
    struct zw_table table = {0};
    uint32_t counts[SCOPES][KEYS] = {0};
    size_t present = 0;
    for (int step = 0; step < 20000; step++) {
        uint32_t scope = draw(SCOPES), number = draw(KEYS), *count = &counts[scope][number];
        uint64_t key = (uint64_t)(number + 1) << key_shift;
        assert_int_equal(zw_table_get(&table, scope, key), *count);
        present -= *count > 0;
        if (draw(10) < adds_in_ten) {
            uint32_t amount = 1 + draw(2);
            zw_table_add(&table, scope, key, amount);
            *count += amount;
        } else {
            assert_int_equal(zw_table_take(&table, scope, key), *count > 0);
            *count -= *count > 0;
        }
        present += *count > 0;
        assert_int_equal(table.count, present);
    }
    zw_table_clear(&table);
    assert_int_equal(zw_table_get(&table, 0, 1), 0);
}

UNIT(behaves_as_an_array_of_counts) {
    for (unsigned seed = 0; seed < 56; seed++) {
        srand48(seed);
        compare_with_an_array(seed, 1 + seed % 5);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(behaves_as_an_array_of_counts)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
