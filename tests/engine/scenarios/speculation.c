/* Scenarios in which speculation must leave no trace, and cost no more than it should. */
#include <stdio.h>

#include "scenario.h"

/* astray: at time 1 entity 1 acts before a flag from entity 0, which is slow, and so takes a path
 * that no sequential run has. There it stops the run and fills the mailbox behind the stop (variant
 * 0), or asks for an absurd block (1) or item (2). */

enum { START, FLAG, ACT, TICK, JUNK };

struct walker {
    uint64_t flag, ticks;
};

static void stray(zw_entity *self) {
    static const char junk[ZW_MAX_EVENT_DATA];
    if (variant == 1)
        zw_free(self, zw_alloc(self, SIZE_MAX - 1));
    if (variant == 2)
        zw_bptr_release(zw_bptr_create(SIZE_MAX - 8, 0));
    zw_stop(self);
    for (uint64_t i = 0; i < count; i++)
        zw_send(self, 0, 500, JUNK, junk, sizeof junk);
}

static void astray_event(zw_entity *self, void *state, const zw_event *event) {
    struct walker *walker = state;
    if (event->kind == START) {
        for (int i = 0; i < 300 && zw_self(self) == 0; i++)
            dawdle();
        send(self, 1, 0, zw_self(self) == 0 ? FLAG : ACT);
    }
    if (event->kind == START || event->kind == TICK)
        send(self, ZW_SELF, 100, TICK);
    walker->ticks += event->kind == TICK;
    walker->flag |= event->kind == FLAG;
    if (event->kind == ACT && !walker->flag)
        stray(self);
}

static void astray_finish(zw_entity *self, void *state) {
    zw_printf(self, "%" PRIu64 "\n", ((const struct walker *)state)->ticks);
}

static void astray(zw_sim *sim) {
    const zw_type type = {"walker", sizeof(struct walker), start_ticking, astray_event,
                          .finish = astray_finish};
    zw_add_entities(sim, &type, 2);
}

/* distant: after a long idle stretch, which opens the window wide, entity 0 ticks for ever. Entity
 * 1 has one event, far beyond what entity 0 can reach. */

static void distant_init(zw_entity *self, void *state) {
    (void)state;
    send(self, ZW_SELF, zw_self(self) ? 4200000000000 : 3600000000000, 0);
}

static void distant_event(zw_entity *self, void *state, const zw_event *event) {
    (void)event;
    if (zw_self(self) == 0)
        start_ticking(self, state);
}

static void distant(zw_sim *sim) {
    zw_add_entities(sim, &(zw_type){.init = distant_init, .event = distant_event}, 2);
}

/* crowd: `count` entities have one event, all at one instant, in which they stop the run (variant
 * 0), fail (1) or print a long line (2). After a failure, the next entity would crash. */

static void crowd_event(zw_entity *self, void *state, const zw_event *event) {
    (void)state, (void)event;
    if (variant == 0)
        zw_stop(self);
    else if (variant == 2)
        zw_printf(self, "%999d\n", 1);
    else if (zw_self(self) == 2)
        zw_fail(self, "planted");
    else if (zw_self(self) == 3)
        __builtin_trap();
}

static void crowd_commit(zw_entity *self, const zw_event *event) {
    (void)event;
    if (variant == 1 && zw_self(self) < 4)
        fprintf(stderr, "committed %u\n", zw_self(self));
}

static void crowd(zw_sim *sim) {
    zw_add_entities(sim,
                    &(zw_type){.init = start_ticking, .event = crowd_event, .commit = crowd_commit},
                    count);
}

/* address: entities too large to be saved at each event keep the address of an item's bytes. */

struct keeper {
    zw_bptr item;
    const uint64_t *bytes, **in_block;
    uint64_t hash, padding[1024];
};

static void address_event(zw_entity *self, void *state, const zw_event *event) {
    struct keeper *keeper = state;
    (void)event;
    keeper->hash = keeper->item ? stir(keeper->hash + *keeper->bytes, (*keeper->in_block)[-1])
                                : zw_random_bits(self);
    if (!keeper->item || keeper->hash % 4 == 0) {
        zw_bptr_release(keeper->item);
        zw_free(self, keeper->in_block);
        keeper->item = zw_bptr_create(sizeof keeper->hash, 0);
        *(uint64_t *)zw_bptr_data(keeper->item) = keeper->hash;
        keeper->bytes = zw_bptr_data(keeper->item);
        keeper->in_block = zw_alloc(self, sizeof *keeper->in_block);
        *keeper->in_block = keeper->bytes + 1;
    }
    zw_send(self, (zw_id)zw_random_below(self, count), (zw_time)zw_random_below(self, 5), 0,
            &keeper->hash, sizeof keeper->hash);
}

static void address(zw_sim *sim) {
    const zw_type type = {
        .state_size = sizeof(struct keeper), .init = start_ticking, .event = address_event};
    zw_add_entities(sim, &type, count);
}

const struct scenario speculation_scenarios[] = {{"astray", astray, NULL},
                                                 {"distant", distant, NULL},
                                                 {"crowd", crowd, NULL},
                                                 {"address", address, NULL},
                                                 {0}};
