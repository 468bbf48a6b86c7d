/* A model whose last two entities each send 20 MiB of payloads in one event, spread over a long
 * time. The first two print what they get. */
#include <inttypes.h>
#include <unistd.h>
#include <zerowarp/model.h>

enum { PAYLOADS = 40, BYTES = 256 << 10, SINKS = 2, LOOKAHEAD = 10 };

static int64_t lateness; /* of the last entity, in wall time */

static void start(zw_entity *self, void *state) {
    (void)state;
    zw_send(self, ZW_SELF, 1, 0, NULL, 0);
}

static void burst(zw_entity *self, void *state, const zw_event *event) {
    (void)state, (void)event;
    if (zw_self(self) == SINKS + 1)
        usleep((useconds_t)(lateness / 1000));
    for (zw_id sink = 0; sink < SINKS; sink++) {
        for (uint64_t number = 0; number < PAYLOADS; number++) {
            zw_bptr payload = zw_bptr_create(BYTES, 0);
            *(uint64_t *)zw_bptr_data(payload) = number * 10 + zw_self(self);
            zw_send_payload(self, sink, LOOKAHEAD * (zw_time)(number + 1), 0, NULL, 0, payload);
            zw_bptr_release(payload);
        }
    }
}

static void take(zw_entity *self, void *state, const zw_event *event) {
    (void)state, (void)event;
    zw_printf(self, "%u got %" PRIu64 "\n", zw_self(self),
              *(uint64_t *)zw_bptr_data(zw_payload(self)));
}

static void setup(zw_sim *sim) {
    zw_add_entities(sim, &(zw_type){"sink", .event = take}, SINKS);
    zw_add_entities(sim, &(zw_type){"source", .init = start, .event = burst}, 2);
    zw_set_lookahead(sim, LOOKAHEAD);
}

int main(int argc, char **argv) {
    static const zw_option options[] = {
        {"late", ZW_OPTION_DURATION, &lateness, .help = "of one source"}, {0}};
    return zw_main(argc, argv,
                   &(zw_model){.ticks_per_second = 1, .options = options, .setup = setup});
}
