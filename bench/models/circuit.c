/* A clocked circuit at gate level: blocks of a row of flip-flops and rows of two-input gates, whose
 * last row feeds flip-flops of this block or another. A gate takes 1 to 3 ticks, and every
 * flip-flop has the one clock, so thousands of events tie. */
#include <stdio.h>

#include "draws.h"
#include "graph.h"

enum { WIDTH = 64, ROWS = 8, BLOCK = WIDTH * ROWS, PERIOD = 4 * ROWS };
enum { CLOCK = 4 }; /* any other kind is a pin times 2, plus its new level */

static uint64_t blocks = 128;
static const struct graph *wires; /* a target is a gate times 2, plus its pin */

struct gate {
    bool pins[2], output;
    uint32_t toggles;
};

static const void *build_wires(zw_sim *sim) {
    size_t pins = 2 * blocks * BLOCK;
    struct edge *edges = edges_for(sim, pins);
    for (uint32_t pin = 0; pin < pins; pin++) {
        uint32_t block = pin / 2 / BLOCK, row = pin / 2 % BLOCK / WIDTH;
        if (row == 0 && pin % 2)
            block = draw_below(zw_seed(sim), pins + pin, blocks);
        uint32_t source = (row + ROWS - 1) % ROWS * WIDTH + draw_below(zw_seed(sim), pin, WIDTH);
        edges[pin] = (struct edge){block * BLOCK + source, pin};
    }
    return graph_of(sim, pins / 2, edges, pins);
}

static bool is_flip_flop(zw_id id) {
    return id % BLOCK < WIDTH;
}

static void drive(zw_entity *self, struct gate *gate, bool level) {
    zw_id id = zw_self(self);
    if (level == gate->output)
        return;
    gate->output = level;
    gate->toggles++;
    for (uint32_t wire = wires->starts[id]; wire < wires->starts[id + 1]; wire++)
        zw_send(self, wires->targets[wire] / 2, 1 + id % 3, wires->targets[wire] % 2 * 2 + level,
                NULL, 0);
}

static void evaluate(zw_entity *self, struct gate *gate) {
    bool a = gate->pins[0], b = gate->pins[1];
    const bool levels[] = {!(a && b), !(a || b), a != b, a == b};
    drive(self, gate, levels[zw_self(self) % 4]);
}

static void on_event(zw_entity *self, void *state, const zw_event *event) {
    struct gate *gate = state;
    if (event->kind == CLOCK) {
        drive(self, gate, gate->pins[0] != gate->pins[1]);
        zw_send(self, ZW_SELF, PERIOD, CLOCK, NULL, 0);
        return;
    }
    gate->pins[event->kind / 2] = event->kind % 2;
    if (!is_flip_flop(zw_self(self)))
        evaluate(self, gate);
}

static void start(zw_entity *self, void *state) {
    if (is_flip_flop(zw_self(self)))
        zw_send(self, ZW_SELF, PERIOD, CLOCK, NULL, 0);
    else
        evaluate(self, state);
}

static void finish(zw_entity *self, void *state) {
    zw_tally(self, "toggles", ((const struct gate *)state)->toggles);
}

static void setup(zw_sim *sim) {
    wires = zw_shared_table(sim, "wires", build_wires);
    zw_add_entities(sim, &(zw_type){"gate", sizeof(struct gate), start, on_event, .finish = finish},
                    blocks * BLOCK);
    zw_set_lookahead(sim, 1);
}

static void report(zw_sim *sim) {
    printf("%.0f toggles\n", zw_tally_total(sim, "toggles").sum);
}

int main(int argc, char **argv) {
    const zw_option options[] = {
        {"blocks", ZW_OPTION_COUNT, &blocks, .help = "of 512 gates", .min = 1, .max = 1e6}, {0}};
    return zw_main(argc, argv,
                   &(zw_model){.about = "A clocked circuit at gate level.",
                               .options = options,
                               .ticks_per_second = 1,
                               .end = (zw_time)100 * PERIOD,
                               .setup = setup,
                               .report = report});
}
