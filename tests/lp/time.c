/* Scenarios about advancing time. */
#include <signal.h>

#include "scenario.h"

#define FAR (ZW_SECOND * 1000000) /* no LP could get there one lookahead at a time */

/* Passes one token round the first `players` LPs, with a long gap before each hop. */
static void pass_token(zw_lp *lp, uint32_t players, zw_time hops) {
    zw_time next = zw_lp_rank() == 0 ? 0 : ZW_NEVER, horizon, before = 0, own_hops = 0;
    while (zw_lp_advance(lp, next, ZW_FOREVER, &horizon)) {
        for (zw_message message; zw_lp_receive(lp, &message); next = message.time)
            EXPECT(next == ZW_NEVER && message.time >= before);
        EXPECT(horizon >= before && zw_lp_gvt(lp) <= next);
        before = horizon;
        if (next < horizon) {
            if (next / FAR + 1 < hops)
                send_item(lp, (zw_lp_rank() + 1) % players, next + FAR, ZW_NULL);
            next = ZW_NEVER;
            own_hops++;
        }
    }
    EXPECT(next == ZW_NEVER && own_hops == (zw_lp_rank() < players ? hops / players : 0));
}

static void ring(zw_lp *lp) {
    pass_token(lp, zw_lp_count(), zw_lp_count());
}

/* LP 2 waits in zw_lp_advance with nothing to do, LP 3 finishes with an event still pending, and
 * any others never call it. */
static void bystanders(zw_lp *lp) {
    zw_time horizon;
    if (zw_lp_rank() < 3)
        pass_token(lp, 2, 100);
    else if (zw_lp_rank() == 3)
        EXPECT(zw_lp_advance(lp, 5, ZW_NO_WAIT, &horizon));
}

/* LP 2 says once that it has nothing to do, and then stays out of the library. */
static void absent(zw_lp *lp) {
    zw_time horizon;
    steps_open(lp);
    if (zw_lp_rank() == 2) {
        EXPECT(zw_lp_advance(lp, ZW_NEVER, ZW_NO_WAIT, &horizon));
        step_done(1);
        step_await(2);
        return;
    }
    step_await(1);
    pass_token(lp, 2, 100);
    step_done(2);
}

/* The only thing in the job is a message in the mailbox of an LP that is not looking. */
static void in_flight(zw_lp *lp) {
    zw_time horizon;
    steps_open(lp);
    if (zw_lp_rank() == 1) {
        EXPECT(zw_lp_advance(lp, ZW_NEVER, ZW_NO_WAIT, &horizon));
        step_done(1);
        step_await(2);
        EXPECT(next_message(lp).time == 500);
        send_item(lp, 0, 510, ZW_NULL);
        return;
    }
    step_await(1);
    send_item(lp, 1, 500, ZW_NULL);
    int64_t before;
    zw_time gvt;
    do { /* an optimistic wait also ends when GVT moves */
        before = wall_clock();
        gvt = zw_lp_gvt(lp);
        EXPECT(zw_lp_advance(lp, 1000, 30 * ZW_MILLISECOND, &horizon));
    } while (zw_lp_gvt(lp) > gvt);
    EXPECT(wall_clock() - before >= 30 * ZW_MILLISECOND);
    EXPECT(horizon <= 510 && zw_lp_gvt(lp) <= 500);
    step_done(2);
    EXPECT(zw_lp_advance(lp, 1000, ZW_FOREVER, &horizon));
    EXPECT(next_message(lp).time == 510);
}

/* With an end of 100, each LP has events at 99 and at 100. */
static void end(zw_lp *lp) {
    zw_time next = 99, horizon;
    while (zw_lp_advance(lp, next, ZW_FOREVER, &horizon)) {
        EXPECT(horizon <= 100);
        next += next < horizon;
    }
    EXPECT(next == 100 && horizon == 100 && zw_lp_end(lp) == 100);
}

/* LP 0 meets its wall limit while LP 1's word of a signal is still behind a full mailbox. */
static void two_causes(zw_lp *lp) {
    zw_time horizon;
    steps_open(lp);
    if (zw_lp_rank() == 1) {
        while (zw_lp_send(lp, 0, &(zw_message){.time = 10}, ZW_NO_WAIT)) {
        }
        raise(SIGTERM);
        zw_lp_advance(lp, 0, ZW_NO_WAIT, &horizon);
        step_done(1);
        step_await(2);
    } else {
        step_await(1);
        nap(200 * ZW_MILLISECOND);
        zw_lp_advance(lp, 0, ZW_NO_WAIT, &horizon);
        step_done(2);
    }
    while (zw_lp_advance(lp, ZW_NEVER, ZW_FOREVER, &horizon))
        for (zw_message message; zw_lp_receive(lp, &message);)
            EXPECT(message.time == 10);
}

const struct scenario time_scenarios[] = {
    {"ring", ring, {.lookahead = 1}},
    {"bystanders", bystanders, {.lookahead = 1}},
    {"absent", absent, {.lookahead = 1}},
    {"in-flight", in_flight, {.lookahead = 10}},
    {"end", end, {.lookahead = 10, .end = 100}},
    {"two-causes", two_causes, {.wall_limit = 200 * ZW_MILLISECOND}},
    {0},
};
