/* Starting one LP's process, and reaching it afterwards. */
#ifndef ZW_LAUNCHER_PROCESS_H
#define ZW_LAUNCHER_PROCESS_H

#include <signal.h>
#include <sys/resource.h>

#include "runtime/launcher/cpus.h"
#include "runtime/launcher/plan.h"
#include "runtime/lp/job/job.h"

struct zw_spawner {
    const struct zw_plan *plan;
    const struct zw_job *job;
    const sigset_t *mask;
    hwloc_topology_t topology; /* or NULL */
    struct rlimit open_files;  /* as zwrun found it */
    uint32_t reserved;         /* descriptors that lifelines must leave free */
};

struct zw_process {
    pid_t child;          /* the LP or its wrapper; 0 once reaped */
    int lifeline;         /* the read end, or -1 */
    int64_t missed_since; /* when its member was first found gone, or 0 */
};

void zw_spawner_init(struct zw_spawner *spawner, const struct zw_plan *plan,
                     const struct zw_job *job, const sigset_t *mask);

/* False, with errno, if the system refuses another process. `input` is the LP's standard input, or
 * -1. */
bool zw_spawn(const struct zw_spawner *spawner, uint32_t rank, int input,
              struct zw_process *process);

/* The process that has joined the job, even behind a wrapper; until one has, the child. */
pid_t zw_process_member(const struct zw_process *process);

/* Lets the member go on, if it is stopped. One that is not gets no SIGCONT, which would cancel the
 * SIGSTOP of a tracer that is attaching, and so hang LeakSanitizer at the LP's exit. */
void zw_process_continue(const struct zw_process *process);

/* Whether a process has joined the job as this LP, and has since died and been reaped. */
bool zw_process_member_is_gone(const struct zw_process *process);

#endif
