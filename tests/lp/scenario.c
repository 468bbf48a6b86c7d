#include "scenario.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>

static zw_bptr steps_item;
static _Atomic int *steps;

int64_t wall_clock(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * ZW_SECOND + now.tv_nsec;
}

void nap(int64_t nanoseconds) {
    nanosleep(&(struct timespec){nanoseconds / ZW_SECOND, nanoseconds % ZW_SECOND}, NULL);
}

void send_item(zw_lp *lp, uint32_t to, zw_time time, zw_bptr item) {
    EXPECT(zw_lp_send(lp, to, &(zw_message){.time = time, .item = item}, ZW_FOREVER));
}

void send_to_others(zw_lp *lp, zw_time time, zw_bptr item) {
    uint32_t *others = calloc(zw_lp_count(), sizeof *others), count = 0;
    for (uint32_t rank = 0; rank < zw_lp_count(); rank++)
        if (rank != zw_lp_rank())
            others[count++] = rank;
    zw_message message = {.time = time, .item = item};
    EXPECT(zw_lp_multicast(lp, others, count, &message, ZW_FOREVER));
    free(others);
}

void push(zw_lp *lp) {
    zw_message message;
    EXPECT(!zw_lp_receive(lp, &message));
}

zw_message next_message(zw_lp *lp) {
    zw_message message;
    while (!zw_lp_receive(lp, &message))
        nap(50 * ZW_MICROSECOND);
    return message;
}

void steps_open(zw_lp *lp) {
    if (zw_lp_rank() == 0) {
        steps_item = zw_bptr_create(2 * sizeof *steps, 0);
        steps = zw_bptr_data(steps_item);
        steps[0] = steps[1] = 0;
        send_to_others(lp, 10, zw_bptr_retain(steps_item));
        push(lp);
    } else {
        steps_item = next_message(lp).item;
        steps = zw_bptr_data(steps_item);
    }
    for (steps[1]++; steps[1] < (int)zw_lp_count();)
        nap(50 * ZW_MICROSECOND);
}

void step_done(int step) {
    *steps = step;
}

bool step_is_done(int step) {
    return *steps >= step;
}

void step_await(int step) {
    while (!step_is_done(step))
        nap(50 * ZW_MICROSECOND);
}

static const struct scenario *find(const char *name) {
    const struct scenario *tables[] = {item_scenarios,   message_scenarios, time_scenarios,
                                       misuse_scenarios, packet_scenarios,  pressure_scenarios};
    for (size_t i = 0; i < sizeof tables / sizeof(const struct scenario *); i++)
        for (const struct scenario *at = tables[i]; at->name; at++)
            if (strcmp(at->name, name) == 0)
                return at;
    fprintf(stderr, "there is no scenario '%s'\n", name);
    _exit(3);
}

int main(int argc, char **argv) {
    EXPECT(argc > 1);
    const struct scenario *scenario = find(argv[1]);
    zw_lp_config config = scenario->config;
    const zw_option options[] = {{"optimistic", ZW_OPTION_FLAG, &config.optimistic, .help = ""},
                                 {0}};
    argv[1] = argv[0];
    zw_lp_parse(argc - 1, argv + 1, "", options, &config);
    /* Heaps then lie at other addresses in each LP, even without address randomisation. */
    for (uint32_t i = 0; i < zw_lp_rank() % 8 * 64; i++)
        EXPECT(mmap(NULL, 16384, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) != MAP_FAILED);
    zw_lp *lp = zw_lp_attach(&config);
    scenario->run(lp);
    zw_bptr_release(steps_item);
    return zw_lp_finish(lp, NULL);
}
