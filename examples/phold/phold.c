/* PHOLD: a fixed population of events, each of which schedules one more. */
#include <time.h>
#include <zerowarp/model.h>

enum { PASS, TIMEOUT };

static uint64_t entities = 8192, population = 1, state_size, data_size;
static double remote = 0.25;
static zw_time lookahead = ZW_SECOND / 10, mean = ZW_SECOND, timeout;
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
    static const char zeros[ZW_MAX_EVENT_DATA];
    (void)state;
    for (uint64_t i = 0; i < population; i++)
        zw_send(self, ZW_SELF, next_delay(self), PASS, zeros, data_size);
}

static void pass_on(zw_entity *self, void *state, const zw_event *event) {
    (void)state;
    if (work)
        for (int64_t since = wall_clock(); wall_clock() - since < work;) {
        }
    zw_id to = zw_random_uniform(self) < remote ? (zw_id)zw_random_below(self, entities) : ZW_SELF;
    zw_send(self, to, next_delay(self), PASS, event->data, event->size);
}

/* The state is its words, and then the timer. Each event changes every word, and passes some on. */
static void work_and_pass_on(zw_entity *self, void *state, const zw_event *event) {
    uint64_t *words = state, data[ZW_MAX_EVENT_DATA / 8];
    size_t count = state_size / 8;
    if (event->kind == TIMEOUT)
        return;
    uint64_t change = event->size ? *(const uint64_t *)event->data : 0;
    for (size_t i = 0; i < count; i++)
        words[i] += change + i + 1;
    for (size_t i = 0; i < data_size / 8; i++)
        data[i] = i < count ? words[i] : change;
    pass_on(self, state, &(zw_event){PASS, event->size, data});
    if (timeout)
        zw_timer_set(self, &words[count], timeout, TIMEOUT, NULL, 0);
}

static void setup(zw_sim *sim) {
    if (lookahead > mean)
        zw_refuse(sim, "--lookahead must not be more than --mean");
    if (state_size % 8 || data_size % 8)
        zw_refuse(sim, "--state and --data must be multiples of 8");
    size_t size = state_size + (timeout ? sizeof(zw_timer) : 0);
    zw_add_entities(sim,
                    &(zw_type){"phold", size, start, .event = size ? work_and_pass_on : pass_on},
                    entities);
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
        {"state", ZW_OPTION_BYTES, &state_size, .help = "that each event changes", .max = 1e9},
        {"data", ZW_OPTION_BYTES, &data_size, .help = "in each event", .max = ZW_MAX_EVENT_DATA},
        {"timer", ZW_OPTION_TIME, &timeout, .help = "that each event sets anew", .max = 1e17},
        {0}};
    return zw_main(argc, argv,
                   &(zw_model){.about = "The PHOLD benchmark.",
                               .options = options,
                               .end = 1000 * ZW_SECOND,
                               .setup = setup});
}
