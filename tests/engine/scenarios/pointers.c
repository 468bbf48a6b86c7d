/* pointers: entities whose state points somewhere, by variant, and who print what they find there.
 * Only the first half of them do, so that the rest are free to move. */
#include <stdlib.h>
#include <string.h>
#include <zerowarp/lp.h>

#include "scenario.h"

enum {
    TO_ITSELF,
    TO_A_SHARED_TABLE,
    TO_A_LARGE_BLOCK,
    LOOKALIKE_OVERRULED,
    PLACED_OVERRULED, /* These are pinned: */
    TO_A_SETUP_TABLE,
    TO_A_FUNCTION,
    TO_AN_ITEM,
    UNALIGNED,
    IN_A_BLOCK,
    IN_AN_EVENT,
    IN_A_TIMER,
    LOOKALIKE,
    NEVER,
    COMMITS,
    PLACED,
    WRITES_A_GLOBAL,
    WRITES_A_SETUP_TABLE,
    WRITES_UNSEEN /* by the forked copy, which is a job of one LP */
};

enum { STEP, CARRY, LARGE = 100000 };

struct holder {
    uint64_t sum;
    const uint64_t *pointer, **in_block;
    uint64_t (*function)(uint64_t hash, uint64_t value);
    zw_timer timer;
    unsigned char packed[16];
};

static uint64_t *setup_table;
static const uint64_t *shared_table;
static uint64_t visits[1000];

static void point(zw_entity *self, void *state) {
    struct holder *holder = state;
    const uint64_t *own = &setup_table[zw_self(self)];
    send(self, ZW_SELF, 1, STEP);
    visits[zw_self(self)] += variant == WRITES_UNSEEN && zw_lp_count() > 1;
    if (zw_self(self) >= count / 2)
        return;
    holder->pointer = variant == TO_ITSELF           ? &holder->sum
                      : variant == TO_A_SHARED_TABLE ? shared_table
                      : variant == TO_A_SETUP_TABLE  ? own
                                                     : NULL;
    holder->function = variant == TO_A_FUNCTION ? stir : NULL;
    if (variant == TO_AN_ITEM)
        holder->pointer = memset(zw_bptr_data(zw_bptr_create(8, 0)), (int)zw_self(self), 8);
    else if (variant == IN_A_BLOCK)
        *(holder->in_block = zw_alloc(self, sizeof own)) = own;
    else if (variant == UNALIGNED || variant == LOOKALIKE || variant == LOOKALIKE_OVERRULED)
        memcpy(holder->packed + 3, &own, sizeof own);
    else if (variant == IN_AN_EVENT)
        zw_send(self, ZW_SELF, 250, CARRY, &own, sizeof own);
    else if (variant == IN_A_TIMER)
        zw_timer_set(self, &holder->timer, 250, CARRY, &own, sizeof own);
}

static void follow(zw_entity *self, void *state, const zw_event *event) {
    struct holder *holder = state;
    const uint64_t *pointer = holder->in_block ? *holder->in_block : holder->pointer;
    if (variant == UNALIGNED || event->kind == CARRY)
        memcpy(&pointer, event->kind == CARRY ? event->data : holder->packed + 3, sizeof pointer);
    uint64_t found = pointer ? *pointer : zw_sender(self);
    holder->sum = (holder->function ? holder->function : stir)(holder->sum, found);
    if (variant == TO_A_LARGE_BLOCK && holder->sum % 16 == 0) {
        zw_free(self, (void *)holder->pointer);
        holder->pointer = memset(zw_alloc(self, LARGE + holder->sum % LARGE), (int)zw_now(self), 8);
    }
    visits[zw_self(self)] += variant == WRITES_A_GLOBAL;
    setup_table[zw_self(self)] += variant == WRITES_A_SETUP_TABLE;
    if (event->kind == STEP)
        send(self, (zw_id)zw_random_below(self, count), 2 + (zw_time)zw_random_below(self, 3),
             STEP);
}

static void tell(zw_entity *self, void *state) {
    zw_printf(self, "%" PRIu64 " %" PRIu64 " %" PRIu64 "\n", ((struct holder *)state)->sum,
              visits[zw_self(self)], setup_table[zw_self(self)]);
}

static void commit_nothing(zw_entity *self, const zw_event *event) {
    (void)self, (void)event;
}

static const void *build(zw_sim *sim) {
    return memset(zw_shared_alloc(sim, 8), 7, 8);
}

static void pointers(zw_sim *sim) {
    setup_table = calloc(count + LARGE, sizeof *setup_table);
    for (uint64_t i = 0; setup_table && i < count; i++)
        setup_table[i] = i * i;
    shared_table = zw_shared_table(sim, "seven", build);
    zw_type type = {"holder", sizeof(struct holder), point, follow, .finish = tell};
    type.commit = variant == COMMITS ? commit_nothing : NULL;
    type.mobility = variant == NEVER ? ZW_MOVE_NEVER
                    : variant == LOOKALIKE_OVERRULED || variant == PLACED_OVERRULED
                        ? ZW_MOVE_ALWAYS
                        : ZW_MOVE_IF_SAFE;
    zw_add_entities(sim, &type, count / 2);
    type = (zw_type){"walker", sizeof(struct holder), point,
                     follow,   .finish = tell,        .mobility = variant == PLACED_OVERRULED};
    zw_add_entities(sim, &type, count - count / 2);
    if (variant == PLACED || variant == PLACED_OVERRULED)
        zw_set_placement(sim, zw_place_round_robin);
}

const struct scenario pointer_scenarios[] = {{"pointers", pointers, NULL}, {0}};
