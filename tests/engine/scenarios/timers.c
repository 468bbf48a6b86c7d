/* Scenarios about timers under rollback. */
#include "scenario.h"

/* reversed: entities with a reverse handler set and cancel timers in their state, in a block that
 * they replace now and then, and on the stack. In variant 0 the reverse handler leaves the timers
 * to the engine, and in variant 1 it restores them itself. */

enum { PING, ALARM };

struct sleeper {
    uint64_t events, cancelled;
    zw_timer own, *spare;
};

struct notes {
    uint64_t cancelled;
    zw_timer own, in_spare, *spare;
};

static void reversed_init(zw_entity *self, void *state) {
    ((struct sleeper *)state)->spare = zw_alloc(self, sizeof(zw_timer));
    send(self, ZW_SELF, 1, PING);
}

static void reversed_event(zw_entity *self, void *state, const zw_event *event) {
    struct sleeper *sleeper = state;
    *(struct notes *)zw_notes(self) =
        (struct notes){sleeper->cancelled, sleeper->own, *sleeper->spare, sleeper->spare};
    sleeper->events++;
    if (event->kind == ALARM)
        return;
    zw_timer forgotten = 0;
    uint64_t choice = zw_random_below(self, 6);
    zw_timer *timers[] = {&sleeper->own, sleeper->spare, &forgotten};
    if (choice < 3)
        zw_timer_set(self, timers[choice], 5, ALARM, NULL, 0);
    else
        sleeper->cancelled += zw_timer_cancel(self, timers[choice % 2]);
    if (choice == 5) {
        zw_free(self, sleeper->spare);
        sleeper->spare = zw_alloc(self, sizeof(zw_timer));
    }
    zw_id to = (zw_id)zw_random_below(self, count);
    send(self, to, 1 + (zw_time)zw_random_below(self, 4), PING);
}

static void reversed_reverse(zw_entity *self, void *state, const zw_event *event) {
    (void)event;
    struct sleeper *sleeper = state;
    const struct notes *notes = zw_notes(self);
    sleeper->events--;
    sleeper->cancelled = notes->cancelled;
    sleeper->spare = notes->spare;
    if (variant == 1) {
        sleeper->own = notes->own;
        *sleeper->spare = notes->in_spare;
    }
}

static void reversed_finish(zw_entity *self, void *state) {
    const struct sleeper *sleeper = state;
    zw_printf(self, "%" PRIu64 " %" PRIu64 "\n", sleeper->events, sleeper->cancelled);
}

static void reversed(zw_sim *sim) {
    const zw_type type = {.state_size = sizeof(struct sleeper),
                          .init = reversed_init,
                          .event = reversed_event,
                          .finish = reversed_finish,
                          .reverse = reversed_reverse};
    zw_add_entities(sim, &type, count);
}

const struct scenario timer_scenarios[] = {{"reversed", reversed, NULL}, {0}};
