/* A cellular network on a torus. Each cell keeps a list of its calls, and sets a new call's power
 * by the interference from the latest of them. A hand-off takes no time, so there is no lookahead.
 */
#include <stdio.h>
#include <time.h>
#include <zerowarp/model.h>

enum { DIAL, HAND_IN, LEAVE };
enum traffic { EVEN, BAND, MOVING };
enum { CHANNELS = 400, INTERFERERS = 200, QUIETER = 50 };

static uint64_t side = 16;
static zw_time mean_gap = 400 * ZW_MILLISECOND, mean_call = 120 * ZW_SECOND;
static zw_time mean_stay = 300 * ZW_SECOND, lookahead;
static int traffic;
static zw_time lap = 3200 * ZW_SECOND;
static int64_t nap;

struct call {
    struct call *next, **link;
    zw_time ends;
    double power, fading;
};

struct cell {
    struct call *calls;
    uint64_t busy, admitted, blocked;
    struct call *on_channel[CHANNELS];
};

static zw_time random_time(zw_entity *self, zw_time mean) {
    return 1 + (zw_time)zw_random_exponential(self, (double)mean);
}

/* Nearly all calls are made in a band of a quarter of the rows, which may go round the torus. */
static bool is_busy(zw_entity *self) {
    uint64_t shift =
        traffic == MOVING ? (uint64_t)(zw_now(self) % lap / (lap / (zw_time)side + 1)) : 0;
    return traffic == EVEN || (zw_self(self) / side + side - shift) % side < (side + 3) / 4;
}

static void dial_later(zw_entity *self, void *state) {
    (void)state;
    zw_send(self, ZW_SELF, random_time(self, is_busy(self) ? mean_gap : QUIETER * mean_gap), DIAL,
            NULL, 0);
}

static void admit(zw_entity *self, struct cell *cell, zw_time length) {
    if (cell->busy == CHANNELS) {
        cell->blocked++;
        return;
    }
    double interference = 1;
    const struct call *other = cell->calls;
    for (int i = 0; other && i < INTERFERERS; i++, other = other->next)
        interference += other->power * other->fading / (1 + other->power);
    uint64_t channel = cell->admitted++ % CHANNELS;
    while (cell->on_channel[channel])
        channel = (channel + 1) % CHANNELS;
    struct call *call = cell->on_channel[channel] = zw_alloc(self, sizeof *call);
    *call = (struct call){cell->calls, &cell->calls, zw_now(self) + length, interference / CHANNELS,
                          zw_random_exponential(self, 1)};
    if (call->next)
        call->next->link = &call->next;
    cell->calls = call;
    cell->busy++;
    zw_time stay = random_time(self, mean_stay);
    zw_send(self, ZW_SELF, stay < length ? stay : length, LEAVE, &channel, sizeof channel);
}

static zw_id neighbour(zw_entity *self) {
    uint64_t row = zw_self(self) / side, column = zw_self(self) % side;
    uint64_t way = zw_random_below(self, 4), step = way % 2 ? 1 : side - 1;
    return (zw_id)(way < 2 ? (row + step) % side * side + column
                           : row * side + (column + step) % side);
}

static void leave(zw_entity *self, struct cell *cell, uint64_t channel) {
    struct call *call = cell->on_channel[channel];
    zw_time left = call->ends - zw_now(self);
    if (left > 0)
        zw_send(self, neighbour(self), lookahead, HAND_IN, &left, sizeof left);
    *call->link = call->next;
    if (call->next)
        call->next->link = call->link;
    cell->on_channel[channel] = NULL;
    cell->busy--;
    zw_free(self, call);
}

static void on_event(zw_entity *self, void *state, const zw_event *event) {
    if (nap)
        nanosleep(&(struct timespec){nap / ZW_SECOND, nap % ZW_SECOND}, NULL);
    if (event->kind == DIAL) {
        admit(self, state, random_time(self, mean_call));
        dial_later(self, state);
    } else if (event->kind == HAND_IN) {
        admit(self, state, *(const zw_time *)event->data);
    } else {
        leave(self, state, *(const uint64_t *)event->data);
    }
}

static void finish(zw_entity *self, void *state) {
    const struct cell *cell = state;
    zw_tally(self, "admitted", (double)cell->admitted);
    zw_tally(self, "blocked", (double)cell->blocked);
    for (const struct call *call = cell->calls; call; call = call->next)
        zw_tally(self, "power", call->power);
}

static void setup(zw_sim *sim) {
    zw_add_entities(sim,
                    &(zw_type){"cell", sizeof(struct cell), dial_later, on_event, .finish = finish},
                    side * side);
    zw_set_lookahead(sim, lookahead);
}

static void report(zw_sim *sim) {
    printf("%.0f calls admitted, %.0f blocked, mean power %.9f\n",
           zw_tally_total(sim, "admitted").sum, zw_tally_total(sim, "blocked").sum,
           zw_tally_mean(sim, "power"));
}

int main(int argc, char **argv) {
    const zw_option options[] = {
        {"side", ZW_OPTION_COUNT, &side, .help = "cells along the torus", .min = 1, .max = 40000},
        {"gap", ZW_OPTION_TIME, &mean_gap, .help = "mean time between a cell's new calls", .min = 1,
         .max = 1e15},
        {"lookahead", ZW_OPTION_TIME, &lookahead, .help = "time that a hand-off takes"},
        {"traffic", ZW_OPTION_CHOICE, &traffic, .help = "where calls are made",
         .choices = "even|band|moving"},
        {"lap", ZW_OPTION_TIME, &lap, .help = "in which a moving band goes round", .min = 1},
        {"sleep", ZW_OPTION_DURATION, &nap,
         .help = "in each event, to stand in for work on more cores"},
        {0}};
    return zw_main(argc, argv,
                   &(zw_model){.about = "A cellular network with hand-offs.",
                               .options = options,
                               .end = 600 * ZW_SECOND,
                               .setup = setup,
                               .report = report});
}
