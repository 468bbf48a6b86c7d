/* Patterns of delay that defeat simple calendar queues. Each event goes on to a random entity, and
 * the mean delay is a second in all of them. */
#include <math.h>
#include <zerowarp/model.h>

enum pattern { PLAIN, TIES, WIDE, TIDE };

enum { ENTITIES = 4096, DOUBLINGS = 10, LEVEL_BITS = 4 };

#define TIDE_STEP (4 * ZW_SECOND) /* between doublings, or halvings */
#define WIDE_RANGE 1e9

static int pattern = PLAIN;
static uint64_t population = 16384;

static zw_time next_delay(zw_entity *self) {
    if (pattern == TIES)
        return ZW_SECOND;
    if (pattern == WIDE) /* uniform in the logarithm, from 21 ns to 21 s */
        return (zw_time)(log(WIDE_RANGE) * exp(log(WIDE_RANGE) * zw_random_uniform(self)));
    return (zw_time)zw_random_exponential(self, ZW_SECOND);
}

/* In the tide, each first event grows into a family of 2^level, with members numbered from 0. */
static void pass_on(zw_entity *self, uint32_t member, uint32_t level) {
    zw_id to = (zw_id)zw_random_below(self, ENTITIES);
    zw_send(self, to, next_delay(self), member << LEVEL_BITS | level, NULL, 0);
}

static uint32_t tide_level(zw_time now) {
    uint32_t step = (uint32_t)(now / TIDE_STEP % DOUBLINGS);
    return now / TIDE_STEP / DOUBLINGS % 2 == 0 ? step : DOUBLINGS - step;
}

static void on_event(zw_entity *self, void *state, const zw_event *event) {
    (void)state;
    uint32_t member = event->kind >> LEVEL_BITS, level = event->kind % (1U << LEVEL_BITS);
    uint32_t wanted = pattern == TIDE ? tide_level(zw_now(self)) : 0;
    for (; level < wanted; level++)
        pass_on(self, member + (1U << level), level + 1);
    if (member < 1U << wanted)
        pass_on(self, member, wanted);
}

static void start(zw_entity *self, void *state) {
    (void)state;
    uint64_t first_events = pattern == TIDE ? population >> DOUBLINGS : population;
    for (uint64_t i = zw_self(self); i < first_events; i += ENTITIES)
        pass_on(self, 0, 0);
}

static void setup(zw_sim *sim) {
    zw_add_entities(sim, &(zw_type){.name = "relay", .init = start, .event = on_event}, ENTITIES);
}

int main(int argc, char **argv) {
    const zw_option options[] = {
        {"pattern", ZW_OPTION_CHOICE, &pattern, .choices = "plain|ties|wide|tide",
         .help = "exponential delays; equal ones; nine orders of magnitude; or a population that "
                 "grows and shrinks 1024-fold every 80 s"},
        {"population", ZW_OPTION_COUNT, &population, .help = "pending events, at most",
         .min = 1 << DOUBLINGS, .max = 1e9},
        {0}};
    return zw_main(argc, argv,
                   &(zw_model){.about = "A stress test of the event queue.",
                               .options = options,
                               .end = 800 * ZW_SECOND,
                               .setup = setup});
}
