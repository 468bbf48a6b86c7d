/* Scenarios about memory. */
#include <string.h>

#include "scenario.h"

/* timers: each of two entities sets one timer `count` times, ever later (variant 0) or ever earlier
 * (1). Only the last setting may fire. */

enum { TICK, ALARM };

static void timers_event(zw_entity *self, void *state, const zw_event *event) {
    zw_time now = zw_now(self), total = (zw_time)count;
    if (event->kind == ALARM) {
        zw_printf(self, "alarm at %" PRId64 ", pending %d\n", now, zw_timer_cancel(self, state));
        return;
    }
    zw_timer_set(self, state, variant ? 4 * total - 2 * now : 2 * total, ALARM, NULL, 0);
    if (now < total)
        send(self, ZW_SELF, 1, TICK);
}

static void timers(zw_sim *sim) {
    const zw_type type = {.state_size = 8, .init = start_ticking, .event = timers_event};
    zw_add_entities(sim, &type, 2);
}

/* runaway: entity 1 depends on nobody, and makes a 64 KiB item at each tick, for entity 0, which is
 * slow, 100 ticks later. In variant 1 it keeps blocks for as long instead. */

enum { MAKE, TAKE, LIFETIME = 100, PARCEL = 65536 };

static void runaway_event(zw_entity *self, void *state, const zw_event *event) {
    void **blocks = state;
    zw_time now = zw_now(self);
    if (event->kind == TAKE) {
        if (now % 100 == 0 && zw_payload(self))
            zw_printf(self, "%d\n", ((const unsigned char *)zw_bptr_data(zw_payload(self)))[9]);
        return;
    }
    if ((uint64_t)now < count)
        send(self, ZW_SELF, 1, MAKE);
    if (zw_self(self) == 0) {
        if (now % 4 == 0)
            dawdle();
    } else if (variant == 0) {
        ZW_SCOPED zw_bptr item = zw_bptr_create(PARCEL, 0);
        memset(zw_bptr_data(item), (int)now, PARCEL);
        zw_send_payload(self, 0, LIFETIME, TAKE, NULL, 0, item);
    } else {
        zw_free(self, blocks[now % LIFETIME]);
        blocks[now % LIFETIME] = memset(zw_alloc(self, PARCEL), (int)now, PARCEL);
    }
}

static void runaway(zw_sim *sim) {
    const zw_type type = {
        .state_size = LIFETIME * sizeof(void *), .init = start_ticking, .event = runaway_event};
    zw_add_entities(sim, &type, 2);
}

/* explosion: events (variant 0), items (1) or blocks (2) without bound, or events at one instant
 * (3). */

static void explosion_event(zw_entity *self, void *state, const zw_event *event) {
    (void)state, (void)event;
    for (int i = 0; i < (variant % 3 ? 1 : 2); i++) {
        zw_time delay = lookahead + 1 + (zw_time)zw_random_below(self, 100);
        send(self, variant == 3 ? ZW_SELF : (zw_id)zw_random_below(self, 8),
             variant == 3 ? 0 : delay, 0);
    }
    if (variant == 1)
        zw_bptr_create(10000, 0);
    if (variant == 2)
        zw_alloc(self, 10000);
}

static void explosion(zw_sim *sim) {
    zw_add_entities(sim, &(zw_type){.init = start_ticking, .event = explosion_event}, 8);
}

/* flood: each of four entities prints `count` long lines. Entity 0 is slow at first, so the others'
 * lines would pile up. */

static void flood_event(zw_entity *self, void *state, const zw_event *event) {
    (void)state, (void)event;
    if (zw_self(self) == 0 && zw_now(self) < 1000)
        dawdle();
    zw_printf(self, "%" PRId64 " %*u\n", zw_now(self), zw_now(self) % 1000 ? 1000 : 10000,
              zw_self(self));
    if ((uint64_t)zw_now(self) < count)
        send(self, ZW_SELF, 1, 0);
}

static void flood(zw_sim *sim) {
    zw_add_entities(sim, &(zw_type){.init = start_ticking, .event = flood_event}, 4);
}

/* stout: `count` entities of 200 kB each, all due at every tick, pass events at random. In variant
 * 1 they are small, but still journaled, and hold most of the memory in items. In variant 2 they
 * have 4 MB. */

static void stout_init(zw_entity *self, void *state) {
    *(void **)state = zw_alloc(self, variant == 2 ? 4000000 : variant ? 2000 : 200000);
    start_ticking(self, state);
}

static void stout_event(zw_entity *self, void *state, const zw_event *event) {
    ZW_SCOPED zw_bptr item = zw_bptr_create(variant == 1 ? PARCEL : 0, 0);
    (void)event;
    ++**(uint64_t **)state;
    if (zw_self(self) == 0)
        dawdle();
    zw_send_payload(self, (zw_id)zw_random_below(self, count),
                    lookahead + 1 + (zw_time)zw_random_below(self, 3), 0, NULL, 0, item);
}

static void stout(zw_sim *sim) {
    zw_add_entities(sim, &(zw_type){.state_size = 8, .init = stout_init, .event = stout_event},
                    count);
}

const struct scenario memory_scenarios[] = {
    {"stout", stout, NULL},         {"timers", timers, NULL}, {"runaway", runaway, NULL},
    {"explosion", explosion, NULL}, {"flood", flood, NULL},   {0}};
