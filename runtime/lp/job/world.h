/* This process's place in a job, found once: from zwrun, from MPI, or alone. */
#ifndef ZW_LP_JOB_WORLD_H
#define ZW_LP_JOB_WORLD_H

#include "runtime/lp/job/job.h"
#include "runtime/net/launch.h"

struct zw_world {
    struct zw_job job;
    struct zw_net *net; /* NULL unless MPI started the job */
    uint32_t rank, lps;
    uint32_t slot;   /* within the host */
    bool crowded;    /* more LPs than cores */
    bool supervised; /* by zwrun */
    uint64_t chaos;  /* the state of ZW_CHAOS's random numbers, or 0 */
};

struct zw_world *zw_world_join(void);

/* In place of the first call to that, for a layer that knows more than the environment says. */
struct zw_world *zw_world_join_by(struct zw_launch launch);

/* Tells the launcher that this LP has attached. Ends the job if it had already. */
void zw_world_attach(struct zw_world *world);

static inline struct zw_job_slot *zw_world_slot(const struct zw_world *world) {
    return &world->job.shared->slots[world->slot];
}

/* Of the LP in this slot of the host. */
static inline uint32_t zw_world_rank_of(const struct zw_world *world, uint32_t slot) {
    return world->net ? world->net->rank_of[slot] : slot;
}

/* Wakes the LP in this slot of the host, if it is asleep. */
void zw_world_wake(const struct zw_world *world, uint32_t slot);

void zw_world_delay_at_random(struct zw_world *world);

/* With ZW_CHAOS, now and then holds this LP up. It marks where a delay would try a protocol. */
ZW_INLINE void zw_inject_delay(struct zw_world *world) {
    if (ZW_UNLIKELY(world->chaos))
        zw_world_delay_at_random(world);
}

/* Whether this process has attached, even if it has finished since. */
bool zw_world_has_attached(void);

/* In a forked child: leaves the parent's job be, and makes one of a single LP. */
void zw_world_go_alone(void);

/* Tells the launcher that this LP has finished, and ends MPI. */
void zw_world_leave(struct zw_world *world);

#endif
