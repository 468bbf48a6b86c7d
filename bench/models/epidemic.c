/* An epidemic on a graph with hubs. People in towns meet their acquaintances, a few of whom live
 * elsewhere. The ill keep a list of whom they met, and warn them when they test positive; a warning
 * starts a quarantine, or prolongs one. Immunity wanes, so the epidemic goes on. A tick is a
 * second. */
#include <stdio.h>

#include "draws.h"
#include "graph.h"

enum { TOWN = 1024, FRIENDS = 4, HOUR = 3600, DAY = 24 * HOUR, LEAST_DELAY = 600 };
enum health { WELL, EXPOSED, ILL, IMMUNE };
enum { WORSEN, GO_OUT, MEET, TEST, WARN, FREE };

static uint64_t towns = 64;
static const struct graph *graph;

struct contact {
    struct contact *next;
    zw_id who;
};

struct person {
    enum health health;
    bool quarantined;
    uint32_t infections;
    zw_timer outing, test, quarantine;
    struct contact *contacts;
};

/* A newcomer picks ends of the town's edges, so those who know many come to know more. */
static const void *build_graph(zw_sim *sim) {
    size_t people = towns * TOWN, count = 0, each = (size_t)2 * FRIENDS;
    struct edge *edges = edges_for(sim, each * people);
    for (uint32_t person = 0; person < people; person++) {
        for (size_t i = 0, earlier = person % TOWN * each; i < FRIENDS; i++, count += 2) {
            uint32_t other =
                !earlier || draw_below(zw_seed(sim), count, 10) == 0
                    ? draw_below(zw_seed(sim), count + 1, people)
                    : edges[person * each - earlier + draw_below(zw_seed(sim), count + 1, earlier)]
                          .from;
            edges[count] = (struct edge){person, other};
            edges[count + 1] = (struct edge){other, person};
        }
    }
    return graph_of(sim, people, edges, count);
}

static uint32_t acquaintances(zw_entity *self) {
    return graph->starts[zw_self(self) + 1] - graph->starts[zw_self(self)];
}

static zw_time about(zw_entity *self, double mean) {
    return LEAST_DELAY + (zw_time)zw_random_exponential(self, mean);
}

static void plan_outing(zw_entity *self, struct person *person) {
    if (person->health == ILL && !person->quarantined)
        zw_timer_set(self, &person->outing, about(self, (double)DAY / acquaintances(self)), GO_OUT,
                     NULL, 0);
    else
        zw_timer_cancel(self, &person->outing);
}

static void quarantine(zw_entity *self, struct person *person) {
    person->quarantined = true;
    zw_timer_set(self, &person->quarantine, (zw_time)5 * DAY, FREE, NULL, 0);
    plan_outing(self, person);
}

static void empty_contacts(zw_entity *self, struct person *person, bool warn) {
    for (struct contact *contact; (contact = person->contacts); zw_free(self, contact)) {
        person->contacts = contact->next;
        if (warn)
            zw_send(self, contact->who, about(self, DAY), WARN, NULL, 0);
    }
}

static void worsen(zw_entity *self, struct person *person) {
    static const double days[] = {[EXPOSED] = 2, [ILL] = 7, [IMMUNE] = 20};
    person->health = (person->health + 1) % 4;
    person->infections += person->health == EXPOSED;
    if (person->health != WELL)
        zw_send(self, ZW_SELF, about(self, days[person->health] * DAY), WORSEN, NULL, 0);
    if (person->health == ILL) {
        zw_timer_set(self, &person->test, about(self, 14 * DAY), TEST, NULL, 0);
    } else if (person->health == IMMUNE) {
        zw_timer_cancel(self, &person->test);
        empty_contacts(self, person, false);
    }
    plan_outing(self, person);
}

static void go_out(zw_entity *self, struct person *person) {
    struct contact *contact = zw_alloc(self, sizeof *contact);
    uint64_t edge = graph->starts[zw_self(self)] + zw_random_below(self, acquaintances(self));
    *contact = (struct contact){person->contacts, graph->targets[edge]};
    person->contacts = contact;
    zw_send(self, contact->who, about(self, HOUR), MEET, NULL, 0);
    plan_outing(self, person);
}

static void on_event(zw_entity *self, void *state, const zw_event *event) {
    struct person *person = state;
    if (event->kind == GO_OUT) {
        go_out(self, person);
    } else if (event->kind == MEET) {
        if (person->health == WELL && !person->quarantined && zw_random_uniform(self) < 0.3)
            worsen(self, person);
    } else if (event->kind == WORSEN) {
        worsen(self, person);
    } else if (event->kind == FREE) {
        person->quarantined = false;
        plan_outing(self, person);
    } else {
        empty_contacts(self, person, event->kind == TEST);
        quarantine(self, person);
    }
}

static void start(zw_entity *self, void *state) {
    if (zw_random_uniform(self) < 0.05)
        worsen(self, state);
}

static void finish(zw_entity *self, void *state) {
    zw_tally(self, "infections", ((const struct person *)state)->infections);
    zw_tally(self, "acquaintances", acquaintances(self));
}

static void setup(zw_sim *sim) {
    graph = zw_shared_table(sim, "acquaintances", build_graph);
    zw_add_entities(sim,
                    &(zw_type){"person", sizeof(struct person), start, on_event, .finish = finish},
                    towns * TOWN);
    zw_set_lookahead(sim, LEAST_DELAY);
}

static void report(zw_sim *sim) {
    printf("%.0f infections; the largest hub knows %.0f\n", zw_tally_total(sim, "infections").sum,
           zw_tally_total(sim, "acquaintances").max);
}

int main(int argc, char **argv) {
    const zw_option options[] = {
        {"towns", ZW_OPTION_COUNT, &towns, .help = "of 1,024 people", .min = 1, .max = 1e5}, {0}};
    return zw_main(argc, argv,
                   &(zw_model){.about = "An epidemic with contact tracing.",
                               .options = options,
                               .ticks_per_second = 1,
                               .end = (zw_time)60 * DAY,
                               .setup = setup,
                               .report = report});
}
