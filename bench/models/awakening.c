/* A model whose start is unlike the rest: one token goes from entity to entity for a while, and
 * then wakes them all, each of which keeps an event of its own going. */
#include <zerowarp/model.h>

#define LOOKAHEAD (ZW_SECOND / 10)

enum { TOKEN, WORK };

static uint64_t entities = 16384, hops = 300000;

static void work_later(zw_entity *self, zw_id to) {
    zw_send(self, to, LOOKAHEAD + (zw_time)zw_random_exponential(self, 9 * LOOKAHEAD), WORK, NULL,
            0);
}

static void start(zw_entity *self, void *state) {
    (void)state;
    if (zw_self(self) == 0)
        zw_send(self, ZW_SELF, LOOKAHEAD, TOKEN, NULL, 0);
}

static void on_event(zw_entity *self, void *state, const zw_event *event) {
    uint64_t *words = state;
    for (int i = 0; i < 8; i++)
        words[i] += zw_random_bits(self);
    if (event->kind == WORK)
        work_later(self, words[0] % 10 ? ZW_SELF : (zw_id)zw_random_below(self, entities));
    else if (zw_now(self) < (zw_time)hops * LOOKAHEAD)
        zw_send(self, (zw_id)zw_random_below(self, entities), LOOKAHEAD, TOKEN, NULL, 0);
    else
        for (zw_id id = 0; id < entities; id++)
            work_later(self, id);
}

static void setup(zw_sim *sim) {
    zw_add_entities(sim, &(zw_type){"sleeper", 8 * sizeof(uint64_t), start, .event = on_event},
                    entities);
    zw_set_lookahead(sim, LOOKAHEAD);
}

int main(int argc, char **argv) {
    const zw_option options[] = {
        {"entities", ZW_OPTION_COUNT, &entities, .help = "entities", .min = 1},
        {"hops", ZW_OPTION_COUNT, &hops, .help = "of the token, ten a second", .max = 1e10},
        {0}};
    return zw_main(argc, argv,
                   &(zw_model){.about = "One token, and then many busy entities.",
                               .options = options,
                               .end = 31000 * ZW_SECOND,
                               .setup = setup});
}
