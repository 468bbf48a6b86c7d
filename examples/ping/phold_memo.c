/* P-Hold with a costly step in each event, at the size of Chugh's thesis on adaptive caching.
 *
 * A handler that draws random numbers never repeats, so this one keeps its draws outside and caches
 * the costly step as a section. */
#include <zerowarp/model.h>

#include "work.h"

#define LOOKAHEAD (ZW_SECOND / 10)

static uint64_t entities = 32, population = 20, states = 1000;
static int64_t work = 5 * ZW_MICROSECOND;
static zw_section *section;

static uint64_t costly_step(uint64_t input) {
    const uint64_t *known = zw_cache_begin(section, &input, sizeof input, NULL);
    if (known)
        return *known;
    work_for(work);
    uint64_t result = scramble(input);
    zw_cache_end(section, &result, sizeof result);
    return result;
}

/* Sending the sum puts every result in the run's digest. */
static void pass_on(zw_entity *self, const uint64_t *sum) {
    zw_id to = (zw_id)zw_random_below(self, entities);
    zw_time delay = LOOKAHEAD + (zw_time)zw_random_exponential(self, ZW_SECOND - LOOKAHEAD);
    zw_send(self, to, delay, 0, sum, sizeof *sum);
}

static void init(zw_entity *self, void *state) {
    for (uint64_t i = 0; i < population; i++)
        pass_on(self, state);
}

static void hold(zw_entity *self, void *state, const zw_event *event) {
    (void)event;
    uint64_t *sum = state;
    *sum += costly_step(zw_random_below(self, states));
    pass_on(self, sum);
}

static void setup(zw_sim *sim) {
    section = zw_cache_section(zw_sim_cache(sim), "costly step");
    const zw_type type = {
        .name = "holder", .state_size = sizeof(uint64_t), .init = init, .event = hold};
    zw_add_entities(sim, &type, entities);
    zw_set_lookahead(sim, LOOKAHEAD);
}

int main(int argc, char **argv) {
    const zw_option options[] = {
        {"entities", ZW_OPTION_COUNT, &entities, .help = "entities in all", .min = 1, .max = 1e9},
        {"population", ZW_OPTION_COUNT, &population, .help = "events that each starts with",
         .max = 1e6},
        {"states", ZW_OPTION_COUNT, &states, .help = "distinct inputs of the step", .min = 1},
        {"work", ZW_OPTION_DURATION, &work, .help = "real time that the step takes"},
        {0}};
    const zw_model model = {.about = "P-Hold with a costly step that --cache can skip.",
                            .options = options,
                            .end = 200 * ZW_SECOND,
                            .setup = setup};
    return zw_main(argc, argv, &model);
}
