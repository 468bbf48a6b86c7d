/* Ping, from Chugh's thesis on adaptive caching: a message is passed among entities, and each visit
 * costs real time. The handler depends on its state and its event alone, so `memoize` is all that
 * --cache needs.
 *
 * There are --states inputs. Each is a pair of digits: the entity keeps the high one, and the
 * message carries the low one. A visit steps from one input to another and deals out its digits
 * again, so that the next entity's input cannot be told from this one's. */
#include <zerowarp/model.h>

#include "work.h"

#define MOST_HIGH_DIGITS 65536

static uint64_t entities = 16, messages = 1, states = 1000;
static int64_t work = 5 * ZW_MICROSECOND;
static uint64_t base, step;

static void init(zw_entity *self, void *state) {
    *(uint64_t *)state = zw_random_below(self, states / base);
    for (uint64_t message = zw_self(self); message < messages; message += entities) {
        uint64_t low = zw_random_below(self, base);
        zw_send(self, ZW_SELF, 0, 0, &low, sizeof low);
    }
}

static void visit(zw_entity *self, void *state, const zw_event *event) {
    uint64_t *high = state;
    uint64_t input = *high * base + *(const uint64_t *)event->data;
    work_for(work);
    uint64_t output = (input + step) % states, low = output % base;
    *high = output / base;
    zw_send(self, (zw_id)(scramble(input) % entities), ZW_SECOND, 0, &low, sizeof low);
}

static uint64_t common_divisor(uint64_t a, uint64_t b) {
    while (b) {
        uint64_t rest = a % b;
        a = b;
        b = rest;
    }
    return a;
}

static void setup(zw_sim *sim) {
    for (uint64_t highs = 1; highs <= MOST_HIGH_DIGITS && highs * highs <= states; highs++)
        if (states % highs == 0)
            base = states / highs;
    /* A step with no factor in common with their number reaches every input. */
    for (step = states * 5 / 8; common_divisor(step, states) != 1;)
        step++;
    const zw_type type = {.name = "player",
                          .state_size = sizeof(uint64_t),
                          .init = init,
                          .event = visit,
                          .memoize = true};
    zw_add_entities(sim, &type, entities);
    zw_set_lookahead(sim, ZW_SECOND);
}

int main(int argc, char **argv) {
    const zw_option options[] = {
        {"entities", ZW_OPTION_COUNT, &entities, .help = "entities in all", .min = 1, .max = 1e9},
        {"messages", ZW_OPTION_COUNT, &messages, .help = "messages in play", .min = 1, .max = 1e8},
        {"states", ZW_OPTION_COUNT, &states, .help = "distinct inputs, which set the hit rate",
         .min = 1, .max = 1e18},
        {"work", ZW_OPTION_DURATION, &work, .help = "real time that each event takes"},
        {0}};
    const zw_model model = {.about = "Passes a message among entities, one hop a second.",
                            .options = options,
                            .end = 100000 * ZW_SECOND,
                            .setup = setup};
    return zw_main(argc, argv, &model);
}
