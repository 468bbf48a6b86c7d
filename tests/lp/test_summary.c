/* The summary's advice, from figures that no machine's load can change. */
#include <string.h>

#include "../core/unit.h"
#include "heard.h"
#include "runtime/lp/report/figures.h"

static bool says(const struct zw_outcome *outcome, const char *words) {
    struct listener listener = start_listening();
    zw_print_summary(outcome);
    return strstr(heard(listener), words) != NULL;
}

static struct zw_figures per_lp[4];

/* Each LP is busy for its share of a second. */
static struct zw_outcome run_of(uint32_t lps, const double *busy) {
    for (uint32_t rank = 0; rank < lps; rank++)
        per_lp[rank] =
            (struct zw_figures){.run_ns = ZW_SECOND, .wait_ns = (int64_t)((1 - busy[rank]) * 1e9)};
    return (struct zw_outcome){
        .sync = "optimistic",
        .lps = lps,
        .awake = lps,
        .per_lp = per_lp,
        .ticks_per_second = 1,
        .total = {.result.committed_events = 100, .run_ns = ZW_SECOND, .least_delay = ZW_NEVER}};
}

UNIT(an_even_run_gets_no_advice) {
    struct zw_outcome outcome = run_of(2, (double[]){0.95, 0.9});
    assert_true(says(&outcome, "100 events"));
    assert_false(says(&outcome, "held back"));
}

UNIT(waste_is_named_while_some_lps_sleep_but_their_sleep_is_no_imbalance) {
    struct zw_outcome outcome = run_of(4, (double[]){1, 1, 0, 0});
    outcome.total.result.rolled_back_events = 100;
    outcome.total.aborted_events = 7;
    assert_true(says(&outcome, "held back by imbalance"));
    outcome.awake = 2;
    assert_false(says(&outcome, "held back by imbalance"));
    assert_true(says(&outcome, "rollbacks, which undid 50%"));
    assert_true(says(&outcome, "held back by memory: 7 events"));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_even_run_gets_no_advice),
        cmocka_unit_test(waste_is_named_while_some_lps_sleep_but_their_sleep_is_no_imbalance)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
