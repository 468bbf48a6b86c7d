/* The size of batches, on a simulated clock. */
#include "../core/unit.h"
#include "runtime/engine/sync/pace.h"

/* Plays turns as zw_turn does, and returns the share of the last one that went to events. */
static double play(int turns, int64_t event_ns, int64_t exchange_ns) {
    int64_t running = 0;
    for (; turns > 0; turns--) {
        running = (int64_t)zw_pace.batch * event_ns;
        zw_pace.lap = zw_pace.cost = zw_pace.timing ? exchange_ns : 0;
        zw_keep_pace(zw_pace.batch, running + exchange_ns);
    }
    return (double)running / (double)(running + exchange_ns);
}

UNIT(events_get_most_of_the_time_whatever_an_exchange_costs) {
    for (int64_t event = 20; event <= 20 * ZW_MICROSECOND; event *= 10) {
        for (int64_t exchange = 25 * ZW_MICROSECOND; exchange < ZW_MILLISECOND; exchange *= 2) {
            zw_pace = (struct zw_pace){.batch = 1, .stretch = 1};
            assert_true(play(30, event, exchange) > 0.8);
        }
    }
}

UNIT(batches_shrink_again_when_exchanges_get_cheap) {
    play(30, 100, ZW_MILLISECOND);
    play(10, 100, ZW_MICROSECOND);
    assert_in_range(zw_pace.batch * 100, ZW_USUAL_BATCH_TIME, 2 * ZW_USUAL_BATCH_TIME);
}

UNIT(one_slow_exchange_changes_nothing) {
    play(30, 100, ZW_MICROSECOND);
    size_t batch = zw_pace.batch;
    play(1, 100, 10 * ZW_MILLISECOND);
    assert_int_equal(zw_pace.batch, batch);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(events_get_most_of_the_time_whatever_an_exchange_costs),
        cmocka_unit_test(batches_shrink_again_when_exchanges_get_cheap),
        cmocka_unit_test(one_slow_exchange_changes_nothing)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
