#include "heap/classes.h"
#include "unit.h"

static void assert_smallest_fit(const struct zw_classes *classes, uint64_t size) {
    uint32_t index = zw_class_of(classes, size);
    assert_true(index < classes->count && classes->size[index] >= size);
    assert_true(index == 0 || classes->size[index - 1] < size);
}

static void assert_every_edge_fits(const struct zw_classes *classes) {
    assert_int_equal(classes->size[classes->count - 1], ZW_LARGEST_ITEM);
    assert_smallest_fit(classes, 0);
    for (uint32_t i = 0; i < classes->count; i++) {
        assert_int_equal(classes->size[i] % ZW_ITEM_ALIGN, 0);
        assert_smallest_fit(classes, classes->size[i]);
        if (i + 1 < classes->count)
            assert_smallest_fit(classes, classes->size[i] + 1);
    }
}

static uint64_t any_size(void) {
    return draw((UINT64_C(1) << draw(31)) + 1);
}

UNIT(defaults_waste_at_most_a_quarter) {
    struct zw_classes classes;
    zw_classes_init(&classes, &(struct zw_class_list){0});
    assert_every_edge_fits(&classes);
    for (uint32_t i = 1; i < classes.count; i++)
        assert_true(classes.size[i] <= classes.size[i - 1] + classes.size[i - 1] / 4 + 16);
}

UNIT(any_configuration_gives_the_smallest_fit) {
    for (long seed = 0; seed < 500; seed++) {
        srand48(seed);
        struct zw_class_list list = {0};
        for (uint32_t left = draw(ZW_MAX_CONFIGURED_CLASSES + 1); left > 0; left--)
            assert_null(zw_class_list_add(&list, any_size(), 1));
        struct zw_classes classes;
        zw_classes_init(&classes, &list);
        assert_every_edge_fits(&classes);
        for (int i = 0; i < 500; i++)
            assert_smallest_fit(&classes, any_size());
    }
}

UNIT(a_repeated_size_keeps_the_larger_count) {
    struct zw_class_list list = {0};
    assert_null(zw_class_list_add(&list, 500, 7));
    assert_null(zw_class_list_add(&list, 512, 3));
    assert_int_equal(list.count, 1);
    assert_int_equal(list.at[0].size, 512);
    assert_int_equal(list.at[0].items, 7);
}

UNIT(limits_are_refused) {
    struct zw_class_list list = {0};
    assert_non_null(zw_class_list_add(&list, ZW_LARGEST_ITEM + 1, 1));
    assert_non_null(zw_class_list_add(&list, 16, 0));
    assert_non_null(zw_class_list_add(&list, 16, UINT64_C(1) << 32));
    for (uint64_t i = 1; i <= ZW_MAX_CONFIGURED_CLASSES; i++)
        assert_null(zw_class_list_add(&list, i * 16, 1));
    assert_non_null(zw_class_list_add(&list, 4096, 1));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(defaults_waste_at_most_a_quarter),
        cmocka_unit_test(any_configuration_gives_the_smallest_fit),
        cmocka_unit_test(a_repeated_size_keeps_the_larger_count),
        cmocka_unit_test(limits_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
