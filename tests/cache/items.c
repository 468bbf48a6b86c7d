/* Scenes about the items that a cache keeps. Entity 0 is not memoized, and directs entity 1. */
#include <inttypes.h>
#include <string.h>
#include <zerowarp/model.h>

enum { RECYCLE, ITEMS, BLOCK };
enum { DIRECTOR, ACTOR };
enum { READ, MAKE, REST };
enum { GENERATIONS = 1 << 18, PIECE = 1 << 14, TURNS = 2000, DISTINCT = 40 };

static int scene;
static uint64_t burst, burst_at = DIRECTOR;

static void take_memory(zw_entity *self) {
    if (scene == BLOCK)
        zw_alloc(self, burst);
    for (uint64_t taken = 0; scene == ITEMS && taken < burst; taken += 1 << 18)
        zw_bptr_create(1 << 18, 0);
}

/* The second item would have the first one's very handle, were its place free to be used. */
static void recycle(zw_entity *self, uint64_t turn) {
    for (int i = 1; turn && i < GENERATIONS; i++)
        zw_bptr_release(zw_bptr_create(sizeof turn, 0));
    ZW_SCOPED zw_bptr item = zw_bptr_create(sizeof turn, 0);
    memcpy(zw_bptr_data(item), &turn, sizeof turn);
    zw_send_payload(self, ACTOR, 1, READ, NULL, 0, item);
    if (!turn)
        zw_send(self, ZW_SELF, 5, MAKE, NULL, 0);
}

static void direct(zw_entity *self, void *state, const zw_event *event) {
    uint64_t *turn = state, which = *turn % DISTINCT;
    if (event->kind == READ) {
        zw_printf(self, "read %" PRIu64 "\n", *(const uint64_t *)event->data);
    } else if (event->kind == REST) {
        take_memory(self);
    } else if (scene == RECYCLE) {
        recycle(self, (*turn)++);
    } else if (++*turn < TURNS) {
        zw_send(self, ACTOR, 1, MAKE, &which, sizeof which);
        zw_send(self, ZW_SELF, 1, MAKE, NULL, 0);
    } else {
        zw_send(self, (zw_id)burst_at, 100, REST, NULL, 0);
    }
}

static void act(zw_entity *self, void *state, const zw_event *event) {
    (void)state;
    if (event->kind == REST) {
        take_memory(self);
    } else if (event->kind == MAKE) {
        ZW_SCOPED zw_bptr item = zw_bptr_create(PIECE, 0);
        memcpy(zw_bptr_data(item), event->data, event->size);
        zw_send_payload(self, ZW_SELF, 1, READ, NULL, 0, item);
    } else {
        zw_send(self, DIRECTOR, 1, READ, zw_bptr_data(zw_payload(self)), sizeof(uint64_t));
    }
}

static void start(zw_entity *self, void *state) {
    (void)state;
    zw_send(self, ZW_SELF, 1, MAKE, NULL, 0);
}

static void setup(zw_sim *sim) {
    zw_add_entities(sim, &(zw_type){"director", sizeof(uint64_t), start, .event = direct}, 1);
    zw_add_entities(sim, &(zw_type){"actor", .event = act, .memoize = true}, 1);
    zw_set_lookahead(sim, 1);
}

int main(int argc, char **argv) {
    const zw_option options[] = {
        {"scene", ZW_OPTION_CHOICE, &scene, .choices = "recycle|items|block"},
        {"burst", ZW_OPTION_BYTES, &burst, .help = "memory to take at the end"},
        {"burst-at", ZW_OPTION_COUNT, &burst_at, .help = "the entity that takes it", .max = ACTOR},
        {0}};
    const zw_model model = {.options = options, .ticks_per_second = 1, .setup = setup};
    return zw_main(argc, argv, &model);
}
