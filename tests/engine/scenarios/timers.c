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

/* juggle: each entity moves `variant` timers to earlier, later and equal times, with data of any
 * size. It notes what each should do, and fails if one does otherwise. */

struct ball {
    zw_timer timer;
    zw_time due; /* 0 if it is not pending */
    uint64_t hash;
};

static uint64_t hash_of(uint32_t kind, const unsigned char *data, size_t size) {
    uint64_t hash = stir(kind, size);
    for (size_t i = 0; i < size; i++)
        hash = stir(hash, data[i]);
    return hash;
}

static void throw_ball(zw_entity *self, struct ball *balls) {
    static const size_t sizes[] = {0, 0, 0, 3, 8, 24, 25, ZW_MAX_EVENT_DATA};
    uint32_t which = (uint32_t)zw_random_below(self, variant);
    struct ball *ball = &balls[which];
    if (zw_random_below(self, 5) == 0) {
        if (zw_timer_cancel(self, &ball->timer) != (ball->due != 0))
            zw_fail(self, "a cancel was wrong about timer %u", which);
        ball->due = 0;
        return;
    }
    unsigned char data[ZW_MAX_EVENT_DATA];
    size_t size = sizes[zw_random_below(self, 8)];
    for (size_t i = 0; i < size; i++)
        data[i] = (unsigned char)(ball->hash >> i % 32);
    zw_time delay = (zw_time)zw_random_below(self, 1 + zw_random_below(self, 6 * variant + 6));
    zw_timer_set(self, &ball->timer, delay, ALARM + which, data, size);
    *ball = (struct ball){ball->timer, zw_now(self) + delay, hash_of(ALARM + which, data, size)};
}

static void juggle_event(zw_entity *self, void *state, const zw_event *event) {
    struct ball *balls = state;
    for (uint64_t i = 0; i < variant; i++)
        if (balls[i].due && balls[i].due < zw_now(self))
            zw_fail(self, "timer %" PRIu64 " did not fire", i);
    if (event->kind == PING) {
        send(self, (zw_id)zw_random_below(self, count), 1 + (zw_time)zw_random_below(self, 4),
             PING);
        throw_ball(self, balls);
    } else {
        struct ball *ball = &balls[event->kind - ALARM];
        if (ball->due != zw_now(self) ||
            ball->hash != hash_of(event->kind, event->data, event->size))
            zw_fail(self, "timer %u fired wrongly", event->kind - ALARM);
        ball->due = 0;
    }
    if (zw_random_below(self, 2))
        throw_ball(self, balls);
}

static void juggle(zw_sim *sim) {
    zw_add_entities(sim,
                    &(zw_type){.state_size = variant * sizeof(struct ball),
                               .init = start_ticking,
                               .event = juggle_event},
                    count);
}

const struct scenario timer_scenarios[] = {
    {"reversed", reversed, NULL}, {"juggle", juggle, NULL}, {0}};
