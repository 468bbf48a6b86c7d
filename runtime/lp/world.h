/* This process's place in a job, found once: from zwrun, from MPI, or alone. */
#ifndef ZW_LP_WORLD_H
#define ZW_LP_WORLD_H

#include "runtime/lp/job.h"

struct zw_world {
    struct zw_job job;
    struct zw_net *net; /* NULL unless MPI started the job */
    uint32_t rank, lps;
    uint32_t slot;   /* within the host */
    bool crowded;    /* more LPs than cores */
    bool supervised; /* by zwrun */
};

struct zw_world *zw_world_join(void);

/* Whether this process has attached, even if it has finished since. */
bool zw_world_has_attached(void);

/* In a forked child: leaves the parent's job be, and makes one of a single LP. */
void zw_world_go_alone(void);

/* Tells the launcher that this LP has finished, and ends MPI. */
void zw_world_leave(struct zw_world *world);

#endif
