/* A line of single-server queues with Poisson arrivals. It has almost no work for each event and
 * little to do in parallel, so it shows what a second LP can cost. */
#include <stdio.h>
#include <zerowarp/model.h>

#define MEAN_GAP ZW_SECOND

static uint64_t stations = 4;
static double load = 0.8;
static zw_time transit = ZW_MILLISECOND;

struct station {
    zw_time free_at;
    uint64_t served;
    double time_spent;
};

static void await_customer(zw_entity *self, void *state) {
    (void)state;
    zw_send(self, ZW_SELF, (zw_time)zw_random_exponential(self, MEAN_GAP), 0, NULL, 0);
}

static void admit(zw_entity *self, void *state, const zw_event *event) {
    (void)event;
    zw_send(self, zw_self(self) + 1, transit, 0, NULL, 0);
    await_customer(self, state);
}

static void serve(zw_entity *self, void *state, const zw_event *event) {
    (void)event;
    struct station *station = state;
    zw_time now = zw_now(self), start = station->free_at > now ? station->free_at : now;
    station->free_at = start + (zw_time)zw_random_exponential(self, load * MEAN_GAP);
    station->served++;
    station->time_spent += (double)(station->free_at - now) / ZW_SECOND;
    if (zw_self(self) < stations)
        zw_send(self, zw_self(self) + 1, station->free_at - now + transit, 0, NULL, 0);
}

static void finish(zw_entity *self, void *state) {
    const struct station *station = state;
    if (station->served)
        zw_tally(self, "stay", station->time_spent / (double)station->served);
}

static void setup(zw_sim *sim) {
    zw_add_entities(sim, &(zw_type){.name = "source", .init = await_customer, .event = admit}, 1);
    const zw_type station = {
        .name = "station", .state_size = sizeof(struct station), .event = serve, .finish = finish};
    zw_add_entities(sim, &station, stations);
    zw_set_lookahead(sim, transit);
}

static void report(zw_sim *sim) {
    printf("mean time in the stations %.3f s; theory gives %.3f s\n",
           zw_tally_total(sim, "stay").sum, (double)stations * load / (1 - load));
}

int main(int argc, char **argv) {
    const zw_option options[] = {
        {"stations", ZW_OPTION_COUNT, &stations, .help = "queues in the line", .min = 1},
        {"load", ZW_OPTION_REAL, &load, .help = "utilisation of each", .max = 0.999},
        {"transit", ZW_OPTION_TIME, &transit, .help = "time between two", .max = 1e15},
        {0}};
    return zw_main(argc, argv,
                   &(zw_model){.about = "A tandem queue with one arrival a second.",
                               .options = options,
                               .end = 1000000 * ZW_SECOND,
                               .setup = setup,
                               .report = report});
}
