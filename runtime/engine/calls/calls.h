/* What the calls that a model makes have in common, and what a run needs of them. */
#ifndef ZW_ENGINE_CALLS_CALLS_H
#define ZW_ENGINE_CALLS_CALLS_H

#include "runtime/engine/entity/running.h"

/* The run, as setup and report see it. What setup declares goes into zw_layout. */
struct zw_sim {
    uint64_t seed;
    bool sealed;   /* setup has returned */
    bool building; /* a shared table */
    zw_time ended_at;
    zw_time least_delay; /* of any send between groups, so far */
};

ZW_PRIVATE struct zw_sim zw_the_sim;

/* ---- setup.c ---- */

void zw_run_setup(void (*setup)(zw_sim *sim), uint64_t seed);
void zw_require_setup(const zw_sim *sim, const char *call);
void zw_set_end_time(zw_time ended_at);

/* ---- context.c ---- */

/* Whether the handler's calls are to have effects. Ends the job if they are not allowed at all. */
bool zw_takes_effect(const char *call);

/* ---- print.c ---- */

void zw_print_close(void);

/* ---- send.c ---- */

/* A send's arguments. */
struct zw_order {
    zw_id to;
    zw_time delay;
    uint32_t kind, flags;
    const void *data;
    size_t size;
    zw_bptr payload;
};

/* Any send at all, with the shield up. Returns its serial, or 0 if nothing was sent. */
uint64_t zw_send_carefully(struct zw_order order);

/* ---- handles.c ---- */

/* Between these, the calls of bptr.h are for handlers, and are undone with them. */
void zw_handles_open(void);
void zw_handles_close(void);

/* Before the shield goes up: fails now if a speculative handler gave a handle that is not live. */
void zw_vet_handle(zw_bptr item, const char *use);

/* ---- random.c ---- */

void zw_random_open(void);

#endif
