/* Small programs on the public handle API. `scenario NAME` runs one as an LP; it exits with status
 * 3 if an expectation fails. The Python tests choose the LP count and the settings. */
#ifndef ZW_TESTS_SCENARIO_H
#define ZW_TESTS_SCENARIO_H

#include <zerowarp/lp.h>

#include "expect.h"

struct scenario {
    const char *name;
    void (*run)(zw_lp *lp); /* between attaching and finishing */
    zw_lp_config config;
};

/* Each table ends with a row that has no name. */
extern const struct scenario item_scenarios[], message_scenarios[], time_scenarios[],
    misuse_scenarios[], packet_scenarios[], pressure_scenarios[];

int64_t wall_clock(void);
void nap(int64_t nanoseconds);

void send_item(zw_lp *lp, uint32_t to, zw_time time, zw_bptr item);
void send_to_others(zw_lp *lp, zw_time time, zw_bptr item);

/* Makes what has been sent leave, when nothing is expected to have come. */
void push(zw_lp *lp);

/* Waits for a message, without promising anything about time. */
zw_message next_message(zw_lp *lp);

/* A counter that puts the steps of a host's LPs in order without their calling the library. */
void steps_open(zw_lp *lp);
void step_done(int step);
bool step_is_done(int step);
void step_await(int step);

#endif
