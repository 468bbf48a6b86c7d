/* The tutorial: independent M/M/1 queues, each a source and a server. It compiles as C++ too. */
#include <stdio.h>
#include <zerowarp/model.h>

enum { NEXT_CUSTOMER, ARRIVAL, DEPARTURE };

static uint64_t queues = 16;
static zw_time mean_gap = ZW_SECOND, mean_service = ZW_SECOND / 2;
static const char *log_path;
static zw_file log_file;

static zw_time random_time(zw_entity *self, zw_time mean) {
    return (zw_time)zw_random_exponential(self, (double)mean);
}

static double seconds(zw_time time) {
    return (double)time / ZW_SECOND;
}

/* Sources are entities 0 to queues - 1, and their servers follow in the same order. */
static void source_init(zw_entity *self, void *state) {
    (void)state;
    zw_send(self, ZW_SELF, random_time(self, mean_gap), NEXT_CUSTOMER, NULL, 0);
}

static void source_event(zw_entity *self, void *state, const zw_event *event) {
    (void)event;
    zw_send(self, zw_self(self) + (zw_id)queues, 0, ARRIVAL, NULL, 0);
    source_init(self, state);
}

struct customer {
    struct customer *next;
    zw_time arrived;
};

struct server {
    struct customer *first, *last;
    uint64_t served, length;
    zw_time time_busy, service_began, last_change;
};

static void begin_service(zw_entity *self, struct server *server) {
    server->service_began = zw_now(self);
    zw_send(self, ZW_SELF, random_time(self, mean_service), DEPARTURE, NULL, 0);
}

/* The length counts for as long as it has lasted. */
static void tally_length(zw_entity *self, struct server *server) {
    zw_tally_weighted(self, "length", (double)server->length, zw_now(self) - server->last_change);
    server->last_change = zw_now(self);
}

static void arrive(zw_entity *self, struct server *server) {
    struct customer *customer = (struct customer *)zw_alloc(self, sizeof *customer);
    customer->arrived = zw_now(self);
    if (server->first) {
        server->last->next = customer;
    } else {
        server->first = customer;
        begin_service(self, server);
    }
    server->last = customer;
    server->length++;
}

static void depart(zw_entity *self, struct server *server) {
    struct customer *customer = server->first;
    server->served++;
    server->length--;
    zw_tally(self, "time in system", seconds(zw_now(self) - customer->arrived));
    zw_file_printf(self, log_file, "%u,%.9f,%.9f\n", zw_self(self), seconds(customer->arrived),
                   seconds(zw_now(self)));
    server->time_busy += zw_now(self) - server->service_began;
    server->first = customer->next;
    zw_free(self, customer);
    if (server->first)
        begin_service(self, server);
}

static void server_event(zw_entity *self, void *state, const zw_event *event) {
    tally_length(self, (struct server *)state);
    if (event->kind == ARRIVAL)
        arrive(self, (struct server *)state);
    else
        depart(self, (struct server *)state);
}

static void server_finish(zw_entity *self, void *state) {
    struct server *server = (struct server *)state;
    tally_length(self, server);
    if (server->served > 0)
        zw_tally(self, "utilisation", seconds(server->time_busy) / seconds(zw_now(self)));
}

static uint32_t queue_of(zw_id entity) {
    return entity % (uint32_t)queues;
}

static void setup(zw_sim *sim) {
    if (mean_service >= mean_gap)
        zw_refuse(sim, "--service must be less than --gap, or the queues grow without bound");
    const zw_type source = {.name = "source", .init = source_init, .event = source_event};
    const zw_type server = {.name = "server",
                            .state_size = sizeof(struct server),
                            .event = server_event,
                            .finish = server_finish};
    zw_add_entities(sim, &source, queues);
    zw_add_entities(sim, &server, queues);
    /* A source and its server talk with no delay, and no queue talks to another. */
    zw_set_groups(sim, (uint32_t)queues, queue_of);
    zw_set_lookahead(sim, 1000 * mean_gap);
    log_file = zw_file_open(sim, log_path);
    zw_file_printf(NULL, log_file, "server,arrived,left\n");
}

static void report(zw_sim *sim) {
    double served = (double)zw_tally_total(sim, "time in system").count;
    double load = seconds(mean_service) / seconds(mean_gap);
    double mean = seconds(mean_service) / (1 - load);
    printf("customers served: %.0f\n", served);
    if (served == 0)
        return;
    printf("utilisation: %.4f (theory %.4f)\n",
           zw_tally_total(sim, "utilisation").sum / (double)queues, load);
    printf("mean time in system: %.4f s (theory %.4f s)\n", zw_tally_mean(sim, "time in system"),
           mean);
    printf("99th percentile: %.2f s (theory %.2f s)\n",
           zw_tally_quantile(sim, "time in system", 0.99), mean * 4.60517 /* ln 100 */);
    printf("mean length: %.4f (theory %.4f)\n", zw_tally_mean(sim, "length"), load / (1 - load));
}

int main(int argc, char **argv) {
    const zw_option options[] = {{.name = "queues",
                                  .kind = ZW_OPTION_COUNT,
                                  .value = &queues,
                                  .help = "independent queues",
                                  .min = 1,
                                  .max = 1e9},
                                 {.name = "gap",
                                  .kind = ZW_OPTION_TIME,
                                  .value = &mean_gap,
                                  .help = "mean time between arrivals",
                                  .min = 1000,
                                  .max = 1e15},
                                 {.name = "service",
                                  .kind = ZW_OPTION_TIME,
                                  .value = &mean_service,
                                  .help = "mean time of service",
                                  .min = 1},
                                 {.name = "log",
                                  .kind = ZW_OPTION_TEXT,
                                  .value = &log_path,
                                  .help = "write a CSV row for each customer"},
                                 {.name = NULL}};
    const zw_model model = {.about = "M/M/1 queues, beside their theory.",
                            .options = options,
                            .end = 100000 * ZW_SECOND,
                            .setup = setup,
                            .report = report};
    return zw_main(argc, argv, &model);
}
