/* Scenarios in which the model is wrong. */
#include <signal.h>

#include "scenario.h"

/* mistake: eight entities print at each tick. At time 20, entity 5 makes mistake `variant`, and
 * entity 6 fails just after it, which must never be heard of. */

static void blunder(zw_entity *self, void *state) {
    static const char data[ZW_MAX_EVENT_DATA + 1];
    switch (variant) {
    case 0:
        send(self, 8, 3, 0);
        break;
    case 1:
        send(self, 2, -4, 0);
        break;
    case 2:
        send(self, 2, ZW_NEVER - 10, 0);
        break;
    case 3:
        send(self, 2, lookahead - 1, 0);
        break;
    case 4:
        zw_send(self, 2, 3, 0, data, sizeof data);
        break;
    case 5: {
        zw_bptr item = zw_bptr_create(1, 0);
        zw_bptr_release(item);
        zw_bptr_release(item);
        break;
    }
    case 6:
        zw_random_below(self, 0);
        break;
    case 7:
        zw_free(self, (char *)zw_alloc(self, 64) + 32);
        break;
    case 8:
        zw_tally_weighted(self, "length", 1, -1);
        break;
    case 9:
        zw_bptr_create(0, ZW_MAX_LINKS + 1);
        break;
    case 10:
        zw_bptr_set_link(*(zw_bptr *)state, 0, ZW_NULL);
        break;
    case 11:
        zw_fail(self, "%d%% wrong", 100);
        break;
    default:
        raise(SIGSEGV);
    }
}

static void mistake_init(zw_entity *self, void *state) {
    *(zw_bptr *)state = zw_bptr_create(0, 1);
    start_ticking(self, state);
}

static void mistake_event(zw_entity *self, void *state, const zw_event *event) {
    (void)event;
    zw_printf(self, "%" PRId64 " %u\n", zw_now(self), zw_self(self));
    if (zw_now(self) == 20 && zw_self(self) == 5)
        blunder(self, state);
    if (zw_now(self) == 20 && zw_self(self) == 6 && variant <= 11)
        zw_fail(self, "a later error");
    send(self, ZW_SELF, 1, 0);
}

static void mistake(zw_sim *sim) {
    const zw_type type = {
        .name = "clock", .state_size = 8, .init = mistake_init, .event = mistake_event};
    zw_add_entities(sim, &type, 8);
}

/* outside: a mistake in init (variant 0) or in finish (1). */

static void outside_init(zw_entity *self, void *state) {
    (void)state;
    zw_printf(self, "init %u\n", zw_self(self));
    if (variant == 0 && zw_self(self) >= 5)
        send(self, 0, -1, 0);
}

static void outside_finish(zw_entity *self, void *state) {
    (void)state;
    zw_printf(self, "finish %u\n", zw_self(self));
    if (zw_self(self) >= 5)
        send(self, 0, 1, 0);
}

static void outside(zw_sim *sim) {
    const zw_type type = {.init = outside_init, .event = mistake_event, .finish = outside_finish};
    zw_add_entities(sim, &type, 8);
}

/* impure: what --check must catch, at time 7. Variant 0 has a reverse handler that forgets a field;
 * the others let a global reach the state, a send, an item and a block. */

struct account {
    uint64_t events, balance;
    uint8_t *block;
};

static void impure_event(zw_entity *self, void *state, const zw_event *event) {
    static uint8_t global;
    struct account *account = state;
    (void)event;
    account->events++;
    bool now = zw_now(self) == 7 && zw_self(self) == 2;
    global += now;
    if (now && variant <= 1)
        account->balance += (uint64_t)global << 8;
    if (now && variant == 3) {
        ZW_SCOPED zw_bptr item = zw_bptr_create(4, 0);
        *(uint32_t *)zw_bptr_data(item) = (uint32_t)global << 16;
    }
    if (now && variant == 4) {
        account->block = zw_alloc(self, 8);
        account->block[5] = global;
    }
    send(self, ZW_SELF, now && variant == 2 ? global : 1, 0);
}

static void forgetful_reverse(zw_entity *self, void *state, const zw_event *event) {
    (void)self, (void)event;
    ((struct account *)state)->events--;
}

static void impure(zw_sim *sim) {
    const zw_type type = {.name = "account",
                          .state_size = sizeof(struct account),
                          .init = start_ticking,
                          .event = impure_event,
                          .reverse = variant == 0 ? forgetful_reverse : NULL};
    zw_add_entities(sim, &type, 4);
}

const struct scenario error_scenarios[] = {
    {"mistake", mistake, NULL}, {"outside", outside, NULL}, {"impure", impure, NULL}, {0}};
