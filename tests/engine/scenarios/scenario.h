/* Small models that each provoke one behaviour of the engine. `scenario NAME [FLAGS]` runs one. */
#ifndef SCENARIO_H
#define SCENARIO_H

#include <inttypes.h>
#include <time.h>
#include <zerowarp/model.h>

/* From --count, --variant and --lookahead; each scenario says what they mean to it. */
extern uint64_t count;
extern uint64_t variant;
extern zw_time lookahead;

struct scenario {
    const char *name;
    void (*setup)(zw_sim *sim);
    void (*report)(zw_sim *sim);
};

/* Each ends with a row that has no name. */
extern const struct scenario order_scenarios[], error_scenarios[], memory_scenarios[],
    mixed_scenarios[], result_scenarios[], speculation_scenarios[], timer_scenarios[],
    packet_scenarios[], pointer_scenarios[];

static inline void send(zw_entity *self, zw_id to, zw_time delay, uint32_t kind) {
    zw_send(self, to, delay, kind, NULL, 0);
}

/* An init handler. */
static inline void start_ticking(zw_entity *self, void *state) {
    (void)state;
    send(self, ZW_SELF, 1, 0);
}

/* Holds this LP up, so that the others get ahead of it. */
static inline void dawdle(void) {
    nanosleep(&(struct timespec){.tv_nsec = 100000}, NULL);
}

static inline uint64_t stir(uint64_t hash, uint64_t value) {
    hash = (hash ^ value) * UINT64_C(0x9e3779b97f4a7c15) + 1;
    return hash ^ hash >> 29;
}

#endif
