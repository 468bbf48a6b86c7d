/* Scenarios about what a run reports. */
#include <math.h>
#include <stdio.h>

#include "scenario.h"

/* tallies: `count` entities each print a number and add it up. The numbers span the range of a
 * double, in pairs that cancel, so that any rounding along the way would show. */

static void ignore(zw_entity *self, void *state, const zw_event *event) {
    (void)self, (void)state, (void)event;
}

static void tallies_finish(zw_entity *self, void *state) {
    (void)state;
    double small = ldexp(zw_random_normal(self, 0, 1), (int)variant - 1074);
    zw_printf(self, "%a\n", small);
    zw_tally(self, "all", small);
    uint64_t pair = zw_self(self) % (count / 2);
    zw_tally(self, "all", ldexp(zw_self(self) < count / 2 ? 1.1 : -1.1, (int)(pair * 37 % 1000)));
    if (zw_self(self) == count - 1)
        zw_tally(self, "last", -2.5);
}

static void tallies(zw_sim *sim) {
    zw_add_entities(sim, &(zw_type){.event = ignore, .finish = tallies_finish}, count);
}

static void tallies_report(zw_sim *sim) {
    const char *wanted[] = {"all", "last", "none"};
    for (size_t i = 0; i < 3; i++) {
        zw_total total = zw_tally_total(sim, wanted[i]);
        printf("%" PRIu64 " %a %a %a\n", total.count, total.sum, total.min, total.max);
    }
}

/* names: four entities add to each of `count` tallies. */

static void names_finish(zw_entity *self, void *state) {
    (void)state;
    char name[32];
    for (uint64_t i = 0; i < count; i++) {
        snprintf(name, sizeof name, "bin %" PRIu64, i);
        zw_tally(self, name, (double)i);
    }
}

static void names(zw_sim *sim) {
    zw_add_entities(sim, &(zw_type){.event = ignore, .finish = names_finish}, 4);
}

static void names_report(zw_sim *sim) {
    char name[32];
    uint64_t right = 0;
    for (uint64_t i = 0; i < count; i++) {
        snprintf(name, sizeof name, "bin %" PRIu64, i);
        right += zw_tally_total(sim, name).sum == 4 * (double)i;
    }
    printf("%" PRIu64 "\n", right);
}

/* ending: entity i has one event, at 10 (i + 1), and a cancelled timer. Each prints the time in
 * finish, and so does the report. In variant 1, entity 2 stops the run. */

static void ending_init(zw_entity *self, void *state) {
    send(self, ZW_SELF, 10 * (zw_time)(zw_self(self) + 1), 0);
    zw_timer_set(self, state, 1000000, 0, NULL, 0);
    zw_timer_cancel(self, state);
}

static void ending_event(zw_entity *self, void *state, const zw_event *event) {
    (void)state, (void)event;
    if (variant == 1 && zw_self(self) == 2)
        zw_stop(self);
}

static void ending_finish(zw_entity *self, void *state) {
    (void)state;
    zw_printf(self, "%" PRId64 "\n", zw_now(self));
}

static void ending(zw_sim *sim) {
    zw_add_entities(sim,
                    &(zw_type){"ending", 8, ending_init, ending_event, .finish = ending_finish}, 6);
}

static void ending_report(zw_sim *sim) {
    printf("%" PRId64 "\n", zw_end_time(sim));
}

const struct scenario result_scenarios[] = {{"tallies", tallies, tallies_report},
                                            {"names", names, names_report},
                                            {"ending", ending, ending_report},
                                            {0}};
