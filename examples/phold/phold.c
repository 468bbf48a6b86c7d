/* PHOLD: a fixed population of events, each of which schedules one more. */
#include <time.h>
#include <zerowarp/model.h>

static uint64_t entities = 8192, population = 1;
static double remote = 0.25;
static zw_time lookahead = ZW_SECOND / 10, mean = ZW_SECOND;
static int64_t work;

static int64_t wall_clock(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * ZW_SECOND + now.tv_nsec;
}

static zw_time next_delay(zw_entity *self) {
    return lookahead + (zw_time)zw_random_exponential(self, (double)(mean - lookahead));
}

static void start(zw_entity *self, void *state) {
    (void)state;
    for (uint64_t i = 0; i < population; i++)
        zw_send(self, ZW_SELF, next_delay(self), 0, NULL, 0);
}

static void pass_on(zw_entity *self, void *state, const zw_event *event) {
    (void)state, (void)event;
    if (work)
        for (int64_t since = wall_clock(); wall_clock() - since < work;) {
        }
    zw_id to = zw_random_uniform(self) < remote ? (zw_id)zw_random_below(self, entities) : ZW_SELF;
    zw_send(self, to, next_delay(self), 0, NULL, 0);
}

static void setup(zw_sim *sim) {
    if (lookahead > mean)
        zw_refuse(sim, "--lookahead must not be more than --mean");
    zw_add_entities(sim, &(zw_type){.name = "phold", .init = start, .event = pass_on}, entities);
    zw_set_lookahead(sim, lookahead);
}

int main(int argc, char **argv) {
    const zw_option options[] = {
        {"entities", ZW_OPTION_COUNT, &entities, .help = "entities in all", .min = 1},
        {"population", ZW_OPTION_COUNT, &population, .help = "events for each", .max = 1e9},
        {"remote", ZW_OPTION_REAL, &remote, .help = "fraction sent to any entity", .max = 1},
        {"lookahead", ZW_OPTION_TIME, &lookahead, .help = "least delay"},
        {"mean", ZW_OPTION_TIME, &mean, .help = "mean delay", .min = 2, .max = 1e17},
        {"work", ZW_OPTION_DURATION, &work, .help = "real time spent in each event"},
        {0}};
    return zw_main(argc, argv,
                   &(zw_model){.about = "The PHOLD benchmark.",
                               .options = options,
                               .end = 1000 * ZW_SECOND,
                               .setup = setup});
}
