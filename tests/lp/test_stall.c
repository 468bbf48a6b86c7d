/* Who is blamed for a stall, on a simulated clock. */
#include <stdio.h>
#include <stdlib.h>

#include "../core/unit.h"
#include "base/machine.h"
#include "heard.h"
#include "runtime/lp/time/timekeeper.h"

static struct zw_world world;
static struct zw_report report = {.started_at = 1};
static struct zw_timekeeper lp;
static int64_t now;
static const zw_lp_config config = {.ticks_per_second = 1};

static bool no_handler(char *text, size_t size) {
    snprintf(text, size, "%s", "");
    return false;
}

/* LP 0 of two, whose bound has just moved. */
static void start(void) {
    free(world.job.shared);
    size_t size = sizeof *world.job.shared + 2 * sizeof(struct zw_job_slot);
    world.job.shared = memset(aligned_alloc(_Alignof(struct zw_job_shared), size), 0, size);
    lp = (struct zw_timekeeper){.world = &world,
                                .report = &report,
                                .config = &config,
                                .slot = world.job.shared->slots,
                                .gsu.lps = 2,
                                .describe_handler = no_handler,
                                .bound = 500,
                                .end = ZW_NEVER};
}

static void look(int times, bool other_advances) {
    for (; times > 0; times--) {
        now = lp.stall.due;
        if (other_advances)
            world.job.shared->slots[1].advanced_at = now;
        zw_stall_look(&lp, now, true);
    }
}

static bool blames(const char *words) {
    char text[sizeof lp.stall.cause];
    zw_stall_culprit(&lp, now, text, sizeof text);
    return strstr(text, words) != NULL;
}

UNIT(a_cause_outlasts_the_moments_that_its_chain_is_elsewhere) {
    start();
    look(2, true);
    zw_stall_explain(&lp, "a chain");
    look(4, true);
    assert_true(blames("a chain"));
}

UNIT(a_cause_that_does_not_recur_is_dropped) {
    start();
    look(2, true);
    zw_stall_explain(&lp, "a chain");
    look(12, true);
    assert_true(blames("the next event of LP"));
}

UNIT(an_lp_that_is_busy_saving_is_not_taken_for_stuck) {
    start();
    zw_stall_set_errand(&lp, "a checkpoint");
    look(12, false);
    assert_true(blames("a checkpoint"));
    zw_stall_set_errand(&lp, NULL);
    assert_true(blames("LP 1 is stopped"));
}

/* Whether the LP says anything. */
static bool announces(const struct zw_timekeeper *time) {
    struct listener listener = start_listening();
    zw_stall_announce(time, "a cause");
    return *heard(listener) != '\0';
}

UNIT(lps_that_know_different_bounds_announce_one_stall_once) {
    start();
    look(1, true);
    struct zw_timekeeper stuck = lp;
    stuck.bound = 496;
    assert_true(announces(&stuck));
    assert_false(announces(&lp));
    assert_false(announces(&stuck));
    stuck.bound = 600;
    stuck.now = zw_clock();
    assert_true(announces(&stuck));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_cause_outlasts_the_moments_that_its_chain_is_elsewhere),
        cmocka_unit_test(a_cause_that_does_not_recur_is_dropped),
        cmocka_unit_test(an_lp_that_is_busy_saving_is_not_taken_for_stuck),
        cmocka_unit_test(lps_that_know_different_bounds_announce_one_stall_once)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
