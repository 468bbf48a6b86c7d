/* Scenarios about the order of events. */
#include "scenario.h"

/* chain: `count` zero delays back and forth between two entities. An event sent at the chain's
 * start with a delay of 1 must come after all of them. */

static void chain_init(zw_entity *self, void *state) {
    (void)state;
    if (zw_self(self) == 0) {
        zw_send(self, 1, 5, 0, &(uint64_t){1}, sizeof(uint64_t));
        send(self, ZW_SELF, 6, 1);
    }
}

static void chain_event(zw_entity *self, void *state, const zw_event *event) {
    uint64_t *deepest = state;
    if (event->kind == 1) {
        zw_printf(self, "depth %" PRIu64 " before time %" PRId64 "\n", *deepest, zw_now(self));
        return;
    }
    *deepest = *(const uint64_t *)event->data;
    if (*deepest < count)
        zw_send(self, 1 - zw_self(self), 0, 0, &(uint64_t){*deepest + 1}, sizeof(uint64_t));
}

static void chain(zw_sim *sim) {
    zw_add_entities(sim, &(zw_type){.state_size = 8, .init = chain_init, .event = chain_event}, 2);
}

/* tie: at each tick both entities send entity 1 a zero-delay event, and entity 0's comes first by
 * its key. Entity 0 is slow, so its event arrives when GVT is at that very tick and entity 1 has
 * run its own. Variants 1 to 3 make the wrong order fail, stop or print, none of which may count.
 */

enum { TICK, PERMIT, USE };

static void tie_event(zw_entity *self, void *state, const zw_event *event) {
    uint64_t *permits = state;
    if (event->kind == TICK) {
        if (zw_self(self) == 0)
            dawdle();
        send(self, 1, 0, zw_self(self) == 0 ? PERMIT : USE);
        if ((uint64_t)zw_now(self) < count)
            send(self, ZW_SELF, 1, TICK);
    } else if (event->kind == PERMIT) {
        ++*permits;
    } else if (*permits == (uint64_t)zw_now(self)) {
        zw_printf(self, "permit %" PRIu64 "\n", *permits);
    } else if (variant == 1) {
        send(self, 99, 1, TICK);
    } else if (variant == 2) {
        zw_stop(self);
    } else {
        zw_printf(self, "out of order\n");
    }
}

static void tie(zw_sim *sim) {
    zw_add_entities(sim, &(zw_type){.state_size = 8, .init = start_ticking, .event = tie_event}, 2);
}

/* exact: delays of exactly the lookahead, at times too large for a double to hold. */

static void exact_init(zw_entity *self, void *state) {
    (void)state;
    send(self, ZW_SELF, INT64_C(9000000000000000001), 0);
}

static void exact_event(zw_entity *self, void *state, const zw_event *event) {
    (void)state;
    if (event->kind < count)
        send(self, 1 - zw_self(self), lookahead, event->kind + 1);
    else
        zw_printf(self, "%" PRId64 "\n", zw_now(self));
}

static void exact(zw_sim *sim) {
    zw_add_entities(sim, &(zw_type){.init = exact_init, .event = exact_event}, 2);
}

/* shared: the A-at-100, B-at-50 case. A and B hold one item. A, which is quick, releases it at 100,
 * and B, which is slow, at 50. At 60 B makes new items, which would take its place if it were free,
 * and then it makes A read the item at 90. This repeats every 200 ticks. */

enum { MAKE, KEEP, DROP, CHURN, READ };

static zw_bptr item_of(uint64_t value) {
    zw_bptr item = zw_bptr_create(sizeof value, 0);
    *(uint64_t *)zw_bptr_data(item) = value;
    return item;
}

static void shared_init(zw_entity *self, void *state) {
    (void)state;
    if (zw_self(self) == 1)
        send(self, ZW_SELF, 0, MAKE);
}

static void shared_event(zw_entity *self, void *state, const zw_event *event) {
    zw_bptr *held = state;
    uint64_t round = (uint64_t)zw_now(self) / 200;
    if (event->kind == MAKE && round < count) {
        *held = item_of(round);
        zw_send_payload(self, 0, 1, KEEP, NULL, 0, *held);
        send(self, ZW_SELF, 50, DROP);
        send(self, ZW_SELF, 60, CHURN);
        send(self, ZW_SELF, 200, MAKE);
    } else if (event->kind == KEEP) {
        *held = zw_bptr_retain(zw_payload(self));
        send(self, ZW_SELF, 99, DROP);
    } else if (event->kind == DROP) {
        zw_bptr_clear(held);
    } else if (event->kind == CHURN) {
        dawdle();
        for (int i = 0; i < 100; i++)
            zw_bptr_release(item_of(UINT64_MAX));
        send(self, 0, 30, READ);
    } else if (event->kind == READ) {
        zw_printf(self, "%" PRIu64 "\n", *(const uint64_t *)zw_bptr_data(*held));
    }
}

static void shared(zw_sim *sim) {
    const zw_type type = {.state_size = 8, .init = shared_init, .event = shared_event};
    zw_add_entities(sim, &type, 2);
}

/* stretches: 3,000 entities, placed in stretches of `count` ids, pass tokens at random. */

enum { STRETCHED = 3000 };

static void stretches_event(zw_entity *self, void *state, const zw_event *event) {
    uint64_t *owner = state;
    (void)event;
    if (*owner && *owner != zw_self(self) + 1)
        zw_fail(self, "this is another entity's state");
    *owner = zw_self(self) + 1;
    send(self, (zw_id)zw_random_below(self, STRETCHED), lookahead, 0);
}

static uint32_t place_in_stretches(uint32_t group, uint32_t groups, uint32_t lps) {
    (void)groups;
    return (uint32_t)(group / count % lps);
}

static void stretches(zw_sim *sim) {
    zw_type type = {.state_size = 8, .init = start_ticking, .event = stretches_event};
    zw_add_entities(sim, &type, 1001);
    type.state_size = 24;
    zw_add_entities(sim, &type, STRETCHED - 1001);
    zw_set_placement(sim, place_in_stretches);
}

const struct scenario order_scenarios[] = {
    {"stretches", stretches, NULL}, {"chain", chain, NULL},   {"tie", tie, NULL},
    {"exact", exact, NULL},         {"shared", shared, NULL}, {0}};
