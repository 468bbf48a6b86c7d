#include "runtime/lp/job/world.h"

#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
#include <urcu/arch.h>
#include <urcu/futex.h>
#include <zerowarp/lp.h>

#include "base/machine.h"
#include "base/units.h"
#include "bptr/cluster.h"
#include "runtime/lp/job/ranks.h"
#include "runtime/net/own_mpi.h"

static struct zw_world zw_the_world;

/* The kernel kills this process when the launcher's end closes, even with a debugger or a shell in
 * between, and whatever the process is doing. */
static void hold_lifeline(void) {
    uint64_t number = zw_setting_count("ZW_LIFELINE", UINT64_MAX);
    if (number > INT_MAX)
        return;
    int fd = (int)number;
    char byte;
    fcntl(fd, F_SETFD, FD_CLOEXEC);
    fcntl(fd, F_SETOWN, getpid());
    fcntl(fd, F_SETSIG, SIGKILL);
    if (fcntl(fd, F_SETFL, O_ASYNC | O_NONBLOCK) == 0 && read(fd, &byte, 1) == 0)
        raise(SIGKILL);
    unsetenv("ZW_LIFELINE");
}

static void name_lp(char *text, size_t size) {
    snprintf(text, size, "LP %u", zw_the_world.rank);
}

static void settle(struct zw_world *world) {
    zw_fail_context = (struct zw_fail_context){.reported = &world->job.shared->failed,
                                               .where = name_lp,
                                               .end_job = zw_fail_context.end_job,
                                               .on_allocation = zw_fail_context.on_allocation};
    zw_cluster_open(&world->job.store, world->job.shared->settings.checked);
}

void zw_world_go_alone(void) {
    zw_the_world = (struct zw_world){.lps = 1};
    zw_fail_context = (struct zw_fail_context){.on_allocation = zw_fail_context.on_allocation};
    zw_job_create(&zw_the_world.job, 1);
    settle(&zw_the_world);
}

static void join_zwrun(struct zw_world *world, struct zw_launch launch) {
    hold_lifeline();
    world->slot = world->rank;
    world->lps = world->job.shared->settings.lps;
    world->crowded = world->lps > world->job.shared->settings.cores;
    world->supervised = true;
    settle(world);
    if (launch.tasks > 1)
        zw_exit(ZW_EXIT_USAGE,
                "%s says that zwrun was started as one of several tasks, and each would run the "
                "whole model; for one run, start the program without zwrun; " ZW_INDEPENDENT_RUNS,
                launch.source);
    if (world->lps > 1 && !launch.independent)
        zw_own_mpi_forbid();
}

struct zw_world *zw_world_join(void) {
    return zw_the_world.lps ? &zw_the_world : zw_world_join_by(zw_launch_survey());
}

struct zw_world *zw_world_join_by(struct zw_launch launch) {
    struct zw_world *world = &zw_the_world;
    if (zw_job_import(&world->job, &world->rank)) {
        join_zwrun(world, launch);
    } else if (launch.mpi) {
        zw_ranks_join(world, launch);
        settle(world);
    } else if (launch.tasks > 1) {
        zw_exit(
            ZW_EXIT_USAGE,
            "srun started %u tasks without MPI, so each would run the whole model; for one "
            "run, use srun --mpi=pmix with Open MPI or --mpi=pmi2 with MPICH; " ZW_INDEPENDENT_RUNS,
            launch.tasks);
    } else {
        zw_world_go_alone();
    }
    return world;
}

void zw_world_attach(struct zw_world *world) {
    if (atomic_exchange(&zw_world_slot(world)->state, ZW_LP_ATTACHED) != ZW_LP_STARTING)
        zw_die("zw_lp_attach was called a second time, or after zw_main; a process runs one "
               "simulation");
    uint64_t seed = zw_setting_count("ZW_CHAOS", 0);
    world->chaos = seed ? (seed * 1024 + world->rank) * 2 + 1 : 0;
}

void zw_world_wake(const struct zw_world *world, uint32_t slot) {
    _Atomic int32_t *asleep = &world->job.shared->slots[slot].asleep;
    if (atomic_load_explicit(asleep, memory_order_relaxed) && atomic_exchange(asleep, 0))
        futex_async((int32_t *)asleep, FUTEX_WAKE, 1, NULL, NULL, 0);
}

void zw_world_delay_at_random(struct zw_world *world) {
    world->chaos = world->chaos * UINT64_C(6364136223846793005) | 1;
    uint64_t draw = world->chaos >> 32;
    if (draw % 256 == 0)
        zw_nap((int64_t)(draw >> 8) % (200 * ZW_MICROSECOND));
    else if (draw % 8 == 0)
        for (uint64_t spins = (draw >> 8) % 128; spins > 0; spins--)
            caa_cpu_relax();
}

bool zw_world_has_attached(void) {
    const struct zw_world *world = zw_world_join();
    return zw_job_state(&world->job, world->slot) != ZW_LP_STARTING;
}

void zw_world_leave(struct zw_world *world) {
    if (world->net)
        zw_net_close(world->net);
    world->net = NULL;
    atomic_store(&world->job.shared->slots[world->slot].state, ZW_LP_FINISHED);
}

uint32_t zw_lp_rank(void) {
    return zw_world_join()->rank;
}

uint32_t zw_lp_count(void) {
    return zw_world_join()->lps;
}

void zw_lp_fail(int status, const char *format, ...) {
    zw_world_join();
    va_list arguments;
    va_start(arguments, format);
    zw_vexit(status ? status : ZW_EXIT_FAILURE, format, arguments);
}
