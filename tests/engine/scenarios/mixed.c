/* mixed: `count` entities of each of four types, one for each way of being undone, which pass
 * tokens at random and stop the run when they please. Groups of two talk with no lookahead.
 * `variant` chooses the placement. */
#include <stdlib.h>
#include <string.h>

#include "scenario.h"

enum { TOKEN, ALARM, TYPES = 4, CELLS = 131072, SLOTS = 8 };

struct common {
    uint64_t hash, events;
};

static uint64_t look_at(zw_entity *self, const zw_event *event) {
    uint64_t hash = stir(stir((uint64_t)zw_now(self), zw_sender(self)), event->kind);
    for (size_t i = 0; i < event->size; i++)
        hash = stir(hash, ((const unsigned char *)event->data)[i]);
    if (zw_payload(self))
        hash = stir(hash, *(const uint64_t *)zw_bptr_data(zw_payload(self)));
    return hash;
}

static void pass_token(zw_entity *self, uint64_t hash, zw_bptr payload) {
    zw_id to = (zw_id)zw_random_below(self, TYPES * count);
    zw_time delay =
        (zw_time)zw_random_below(self, 4) + (to / 2 == zw_self(self) / 2 ? 0 : lookahead);
    unsigned char data[ZW_MAX_EVENT_DATA];
    size_t size = hash % 4 ? hash / 4 % 20 : hash / 4 % (sizeof data + 1);
    memset(data, (int)(hash >> 32), size);
    zw_send_payload(self, to, delay, TOKEN, data, size, payload);
    if (hash % 97 == 0)
        zw_printf(self, "%" PRId64 " %u %" PRIx64 "\n", zw_now(self), zw_self(self), hash);
    if (hash % 499 == 0 && zw_now(self) > 400)
        zw_stop(self);
}

static void init(zw_entity *self, void *state) {
    (void)state;
    pass_token(self, zw_random_bits(self), ZW_NULL);
    pass_token(self, zw_random_bits(self), ZW_NULL);
}

static void finish(zw_entity *self, void *state) {
    const struct common *common = state;
    zw_printf(self, "%u at %" PRId64 ": %" PRIu64 " %" PRIx64 "\n", zw_self(self), zw_now(self),
              common->events, common->hash);
}

static void small_event(zw_entity *self, void *state, const zw_event *event) {
    struct common *common = state;
    common->hash = stir(common->hash, look_at(self, event));
    common->events++;
    pass_token(self, common->hash, zw_payload(self));
}

static void reversible_event(zw_entity *self, void *state, const zw_event *event) {
    *(uint64_t *)zw_notes(self) = ((struct common *)state)->hash;
    small_event(self, state, event);
}

static void reversible_reverse(zw_entity *self, void *state, const zw_event *event) {
    struct common *common = state;
    (void)event;
    common->hash = *(const uint64_t *)zw_notes(self);
    common->events--;
}

/* The commit handler keeps its own copy of each entity's state, which must end up the same. */
static struct common *committed;

static void committer_commit(zw_entity *self, const zw_event *event) {
    struct common *copy = &committed[zw_self(self)];
    if (*(const uint64_t *)zw_notes(self) != copy->hash)
        zw_fail(self, "committed out of order");
    copy->hash = stir(copy->hash, look_at(self, event));
    copy->events++;
}

static void committer_finish(zw_entity *self, void *state) {
    if (memcmp(&committed[zw_self(self)], state, sizeof(struct common)) != 0)
        zw_fail(self, "not every event was committed exactly once");
    finish(self, state);
}

/* A megabyte of state, and everything that a replay has to get right. */
struct large {
    struct common common;
    zw_timer timer;
    zw_bptr kept;
    uint64_t *blocks[SLOTS];
    uint64_t cells[CELLS];
};

static zw_bptr remake_item(zw_entity *self, struct large *large, uint64_t hash) {
    uint64_t old = large->kept ? *(const uint64_t *)zw_bptr_data(large->kept) : 0;
    zw_bptr_release(large->kept);
    large->kept = zw_bptr_create(sizeof hash, 0);
    uint64_t *value = zw_bptr_data(large->kept);
    *value = 0; /* a replay must not show this to the item's readers */
    *(volatile uint64_t *)value += stir(old, hash + zw_random_bits(self));
    return large->kept;
}

static void large_event(zw_entity *self, void *state, const zw_event *event) {
    struct large *large = state;
    uint64_t hash = stir(large->common.hash, look_at(self, event));
    uint64_t *cell = &large->cells[hash % 64 * (CELLS / 64)],
             **block = &large->blocks[hash % SLOTS];
    *cell = hash = stir(hash, *cell);
    if (*block)
        **block = hash = stir(hash, **block);
    if (hash % 3 == 0) {
        zw_free(self, *block);
        *block = zw_alloc(self, 8 + hash % 3000);
    }
    if (hash % 5 == 0)
        hash += zw_timer_cancel(self, &large->timer);
    else if (hash % 5 == 1)
        zw_timer_set(self, &large->timer, (zw_time)zw_random_below(self, 12), ALARM, NULL, 0);
    large->common.hash = hash;
    large->common.events++;
    if (event->kind == TOKEN)
        pass_token(self, hash, hash % 7 < 2 ? remake_item(self, large, hash) : large->kept);
}

static uint32_t pair_of(zw_id entity) {
    return entity / 2;
}

static uint32_t place_backwards(uint32_t group, uint32_t groups, uint32_t lps) {
    return (groups - 1 - group) / 2 % lps;
}

static void mixed(zw_sim *sim) {
    const size_t size = sizeof(struct common);
    const zw_type types[TYPES] = {
        {"small", size, init, small_event, .finish = finish},
        {"large", sizeof(struct large), init, large_event, .finish = finish},
        {"reversible", size, init, reversible_event, finish, .reverse = reversible_reverse},
        {"committer", size, init, reversible_event, committer_finish, .commit = committer_commit}};
    for (size_t i = 0; i < TYPES; i++)
        zw_add_entities(sim, &types[i], count);
    committed = calloc(TYPES * count, sizeof *committed);
    zw_set_groups(sim, (uint32_t)(TYPES * count / 2), pair_of);
    if (variant)
        zw_set_placement(sim, variant == 1 ? zw_place_round_robin : place_backwards);
}

const struct scenario mixed_scenarios[] = {{"mixed", mixed, NULL}, {0}};
