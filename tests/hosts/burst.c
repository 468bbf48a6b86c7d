/* A model whose two sources each send 20 MiB of payloads in one event, spread over a long time. Two
 * sinks print what they get. On four LPs each of these has its own, beside an idler that may move.
 */
#include <inttypes.h>
#include <unistd.h>
#include <zerowarp/model.h>

enum { PAYLOADS = 40, BYTES = 256 << 10, SINKS = 2, SOURCES = 2, GAP = 10 };

static int64_t lateness; /* of the last source, in wall time */
static zw_time lookahead = GAP;

static void start(zw_entity *self, void *state) {
    (void)state;
    zw_send(self, ZW_SELF, 1, 0, NULL, 0);
}

static void burst(zw_entity *self, void *state, const zw_event *event) {
    (void)state, (void)event;
    if (zw_self(self) / 2 == SINKS + SOURCES - 1)
        usleep((useconds_t)(lateness / 1000));
    for (zw_id sink = 0; sink < SINKS; sink++) {
        for (uint64_t number = 0; number < PAYLOADS; number++) {
            zw_bptr payload = zw_bptr_create(BYTES, 0);
            *(uint64_t *)zw_bptr_data(payload) = number * 10 + zw_self(self);
            zw_send_payload(self, 2 * sink, lookahead + GAP * (zw_time)number, 0, NULL, 0, payload);
            zw_bptr_release(payload);
        }
    }
}

static void take(zw_entity *self, void *state, const zw_event *event) {
    (void)state, (void)event;
    zw_printf(self, "%u got %" PRIu64 "\n", zw_self(self),
              *(uint64_t *)zw_bptr_data(zw_payload(self)));
}

static void load(zw_entity *self, void *state, const void *data, size_t size) {
    (void)self, (void)state, (void)data, (void)size;
}

static void setup(zw_sim *sim) {
    const zw_type sink = {"sink", .event = take, .mobility = ZW_MOVE_NEVER, .load = load};
    const zw_type source = {"source", .init = start, .event = burst, .mobility = ZW_MOVE_NEVER,
                            .load = load};
    for (int i = 0; i < SINKS + SOURCES; i++) {
        zw_add_entities(sim, i < SINKS ? &sink : &source, 1);
        zw_add_entities(sim, &(zw_type){"idler", .event = take}, 1);
    }
    zw_set_lookahead(sim, lookahead);
}

int main(int argc, char **argv) {
    static const zw_option options[] = {
        {"late", ZW_OPTION_DURATION, &lateness, .help = "of one source"},
        {"lookahead", ZW_OPTION_TIME, &lookahead, .help = "before the first payload is due"},
        {0}};
    return zw_main(argc, argv,
                   &(zw_model){.ticks_per_second = 1, .options = options, .setup = setup});
}
