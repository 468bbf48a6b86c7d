/* Memoized types that each do one thing which a cache could get wrong. Whatever a handler reads
 * goes into its state and its sends, so a wrong hit changes the digest or the output. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <zerowarp/cache.h>
#include <zerowarp/model.h>

enum { EACH = 12, MOST_TRAITS = 32, VALUES = 6, TIMEOUT = 1 };

struct state {
    uint64_t value;
    union {
        zw_timer timer;
        uint64_t *pointer;
        zw_bptr item;
    };
};

static const char *chosen = "all";
static uint64_t population;
static uint64_t committed[EACH * MOST_TRAITS];
static uint64_t calls;
static zw_section *section;

static uint64_t value_of(const zw_event *event) {
    return *(const uint64_t *)event->data;
}

static uint64_t mix(uint64_t a, uint64_t b) {
    return ((a + 1) * UINT64_C(0x9e3779b97f4a7c15) ^ b) * UINT64_C(0xd1342543de82ef95) >> 32;
}

static void pass_with(zw_entity *self, struct state *state, uint64_t input, zw_bptr payload) {
    uint64_t hash = mix(state->value, input), value = hash / 64 % VALUES;
    state->value = (state->value + input + 1) % VALUES;
    zw_send_payload(self, hash % 5 ? (zw_id)(hash / 8 % population) : ZW_SELF,
                    1 + (zw_time)(hash % 7), 0, &value, sizeof value, payload);
}

static void pass(zw_entity *self, struct state *state, const zw_event *event, uint64_t read) {
    pass_with(self, state, mix(value_of(event), read), ZW_NULL);
}

static void start(zw_entity *self, void *state) {
    (void)state;
    for (uint64_t value = 0; value < 3; value++)
        zw_send(self, ZW_SELF, (zw_time)zw_random_below(self, 5), 0, &value, sizeof value);
}

static void finish(zw_entity *self, void *state) {
    zw_printf(self, "%" PRIu64 " %" PRIu64 " %" PRIu64 "\n", ((struct state *)state)->value,
              committed[zw_self(self)], zw_random_bits(self));
}

static void pure(zw_entity *self, void *state, const zw_event *event) {
    pass(self, state, event, 0);
}

static void reads_time(zw_entity *self, void *state, const zw_event *event) {
    pass(self, state, event, value_of(event) % 2 ? (uint64_t)zw_now(self) : 0);
}

static void reads_self(zw_entity *self, void *state, const zw_event *event) {
    pass(self, state, event, zw_self(self));
}

/* What it reads next depends on what it has read. */
static void reads_sender(zw_entity *self, void *state, const zw_event *event) {
    uint64_t read = zw_sender(self);
    read += read % 2 ? zw_self(self) : 0;
    pass(self, state, event, read % 3 ? read : (uint64_t)zw_now(self));
}

static void draws(zw_entity *self, void *state, const zw_event *event) {
    pass(self, state, event, value_of(event) % 2 ? zw_random_bits(self) : 0);
}

static void uses_timers(zw_entity *self, void *memory, const zw_event *event) {
    struct state *state = memory;
    if (event->kind == TIMEOUT) {
        state->timer = 0;
        return;
    }
    if (value_of(event) == 0)
        zw_timer_set(self, &state->timer, 3, TIMEOUT, NULL, 0);
    pass(self, state, event, value_of(event) == 1 && zw_timer_cancel(self, &state->timer));
}

static void prints(zw_entity *self, void *state, const zw_event *event) {
    if (value_of(event) % 2)
        zw_printf(self, "odd\n");
    pass(self, state, event, 0);
}

/* Between allocating and freeing, it counts in its block with no call to the engine. */
static void allocates(zw_entity *self, void *memory, const zw_event *event) {
    struct state *state = memory;
    if (!state->pointer && value_of(event) % 2)
        state->pointer = zw_alloc(self, sizeof *state->pointer);
    uint64_t count = state->pointer ? ++*state->pointer : 0;
    if (count == 40) {
        zw_free(self, state->pointer);
        state->pointer = NULL;
    }
    pass(self, state, event, count);
}

static void points_at_itself(zw_entity *self, void *memory, const zw_event *event) {
    struct state *state = memory;
    uint64_t read = state->pointer ? *state->pointer : 0;
    state->pointer = state->pointer ? NULL : &state->value;
    pass(self, state, event, read);
}

static zw_bptr item_of(uint64_t value, zw_bptr link) {
    zw_bptr item = zw_bptr_create(sizeof value, 1);
    memcpy(zw_bptr_data(item), &value, sizeof value);
    zw_bptr_set_link(item, 0, link);
    return item;
}

static uint64_t contents(zw_bptr item) {
    uint64_t sum = 0;
    for (; item; item = zw_bptr_link(item, 0))
        sum = mix(sum, *(const uint64_t *)zw_bptr_data(item));
    return sum;
}

/* Makes a payload, forwards one, wraps one in another, or ends one's journey. */
static void uses_payloads(zw_entity *self, void *state, const zw_event *event) {
    uint64_t value = value_of(event);
    zw_bptr payload = value < 2 ? ZW_NULL : zw_payload(self);
    ZW_SCOPED zw_bptr made = value < 3 ? item_of(value, payload) : ZW_NULL;
    pass_with(self, state, value + contents(payload), value == 3 ? payload : made);
}

static void retains(zw_entity *self, void *memory, const zw_event *event) {
    struct state *state = memory;
    uint64_t read = contents(state->item);
    if (value_of(event) == 0)
        zw_bptr_clear(&state->item);
    else if (value_of(event) == 1 && !state->item)
        state->item = item_of(state->value, ZW_NULL);
    pass(self, state, event, read);
}

static void takes_notes(zw_entity *self, void *state, const zw_event *event) {
    *(uint64_t *)zw_notes(self) = ((struct state *)state)->value;
    pass(self, state, event, 0);
}

static void reverse(zw_entity *self, void *state, const zw_event *event) {
    (void)event;
    ((struct state *)state)->value = *(uint64_t *)zw_notes(self);
}

static void commit(zw_entity *self, const zw_event *event) {
    (void)event;
    committed[zw_self(self)] = mix(committed[zw_self(self)], *(uint64_t *)zw_notes(self));
}

/* A section inside a memoized handler, whose stores move the cache's entries. */
static void has_section(zw_entity *self, void *state, const zw_event *event) {
    uint64_t key = value_of(event) % 2 ? zw_random_below(self, 200) : 0, result = mix(key, 0);
    const uint64_t *known = zw_cache_begin(section, &key, sizeof key, NULL);
    if (!known)
        zw_cache_end(section, &result, sizeof result);
    pass(self, state, event, known ? *known : result);
}

/* More payloads than an entry can hold, or more sends than a small cache has room for. */
static void floods(zw_entity *self, void *state, const zw_event *event) {
    if (event->kind == TIMEOUT)
        return;
    for (uint64_t i = 0; i < 70 && value_of(event) < 2; i++) {
        ZW_SCOPED zw_bptr item = value_of(event) ? item_of(i, ZW_NULL) : ZW_NULL;
        zw_send_payload(self, (zw_id)(population - 1), 1, TIMEOUT, NULL, 0, item);
    }
    pass(self, state, event, 0);
}

static void impure_state(zw_entity *self, void *state, const zw_event *event) {
    pass(self, state, event, 0);
    ((struct state *)state)->value = calls++ % VALUES;
}

static void impure_send(zw_entity *self, void *state, const zw_event *event) {
    (void)state;
    zw_send(self, ZW_SELF, (zw_time)++calls, 0, event->data, event->size);
}

static void impure_payload(zw_entity *self, void *state, const zw_event *event) {
    ZW_SCOPED zw_bptr inner = item_of(calls++, ZW_NULL);
    ZW_SCOPED zw_bptr outer = item_of(0, inner);
    pass_with(self, state, value_of(event), outer);
}

static void impure_calls(zw_entity *self, void *state, const zw_event *event) {
    if (++calls > 500)
        zw_random_bits(self);
    pass(self, state, event, 0);
}

static const zw_type types[] = {
    {"pure", .event = pure},
    {"time", .event = reads_time},
    {"self", .event = reads_self},
    {"sender", .event = reads_sender},
    {"random", .event = draws},
    {"timers", .event = uses_timers},
    {"output", .event = prints},
    {"blocks", .event = allocates},
    {"pointer", .event = points_at_itself},
    {"payloads", .event = uses_payloads},
    {"large", .state_size = 1500, .event = uses_payloads}, /* rolled back by replaying */
    {"retains", .event = retains},
    {"notes", .event = takes_notes, .reverse = reverse, .commit = commit},
    {"section", .event = has_section},
    {"floods", .event = floods},
    {"impure-state", .event = impure_state},
    {"impure-send", .event = impure_send},
    {"impure-payload", .event = impure_payload},
    {"impure-calls", .event = impure_calls}};

static void setup(zw_sim *sim) {
    section = zw_cache_section(zw_sim_cache(sim), "mix");
    for (size_t i = 0; i < sizeof types / sizeof *types; i++) {
        zw_type type = types[i];
        if (strcmp(chosen, "all") == 0 ? strstr(type.name, "impure") != NULL
                                       : strcmp(chosen, type.name) != 0)
            continue;
        type.state_size += sizeof(struct state);
        type.init = start;
        type.finish = finish;
        type.memoize = true;
        for (int entity = 0; entity < EACH; entity++)
            population = zw_add_entities(sim, &type, 1) + UINT64_C(1);
    }
    zw_set_lookahead(sim, 1);
    zw_set_placement(sim, zw_place_round_robin);
}

int main(int argc, char **argv) {
    const zw_option options[] = {
        {"trait", ZW_OPTION_TEXT, (void *)&chosen, .help = "a type's name, or all"}, {0}};
    const zw_model model = {.options = options, .ticks_per_second = 1, .end = 600, .setup = setup};
    return zw_main(argc, argv, &model);
}
