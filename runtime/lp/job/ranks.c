#include "runtime/lp/job/ranks.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "base/machine.h"
#include "base/units.h"
#include "runtime/lp/job/neighbours.h"
#include "runtime/net/watchdog.h"

#define HOST_TIMEOUT (600 * ZW_SECOND)

static struct {
    const struct zw_world *world;
    pid_t process; /* a forked child inherits the exit handler */
    uint32_t watched_slot;
    char obituary[128];
} zw_ranks;

/* A launcher may pass on an early exit's status of 0, or leave the other ranks waiting. */
static void on_early_exit(int status, void *unused) {
    (void)unused;
    if (!zw_ranks.world->net || getpid() != zw_ranks.process)
        return;
    if (status % 256 == 0)
        zw_die("exited without calling zw_lp_finish");
    fflush(NULL);
    if (zw_first_to_fail())
        zw_say("LP %u exited with status %d", zw_ranks.world->rank, status & 255);
    zw_watchdog_abort(status & 255);
}

/* Each LP locks one byte of the shared memory, and the kernel unlocks it when the LP is gone. */
static struct flock lock_of(uint32_t slot) {
    return (struct flock){.l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = slot, .l_len = 1};
}

static const char *look_at_neighbour(void) {
    const struct zw_job *job = &zw_ranks.world->job;
    struct flock lock = lock_of(zw_ranks.watched_slot);
    bool gone =
        fcntl(job->store.fd[ZW_BACKING_MEMFD], F_GETLK, &lock) == 0 && lock.l_type == F_UNLCK;
    return gone && zw_job_state(job, zw_ranks.watched_slot) != ZW_LP_FINISHED ? zw_ranks.obituary
                                                                              : NULL;
}

/* The LPs of a host watch each other in a ring. */
static void watch_neighbour(const struct zw_world *world) {
    struct flock lock = lock_of(world->slot);
    int64_t refused = fcntl(world->job.store.fd[ZW_BACKING_MEMFD], F_SETLK, &lock) != 0;
    zw_net_agree(world->net, &refused, 1);
    zw_ranks.watched_slot = (world->slot + 1) % world->job.shared->settings.lps;
    snprintf(zw_ranks.obituary, sizeof zw_ranks.obituary,
             "LP %u has crashed, been killed or exited without finishing, so the job was ended",
             zw_world_rank_of(world, zw_ranks.watched_slot));
    if (!refused && zw_ranks.watched_slot != world->slot)
        zw_watchdog_watch(look_at_neighbour);
}

static void lead_host(struct zw_world *world, const struct zw_neighbour *all,
                      const struct zw_neighbour *own, int listener) {
    const struct zw_net *net = world->net;
    zw_job_create_within(&world->job, net->host[own->host].lps,
                         zw_neighbours_cores(all, net->machine_lps),
                         zw_neighbours_memory(all, net->machine_lps, own, zw_machine_memory()));
    pid_t *takers = zw_calloc(net->machine_lps, sizeof *takers);
    size_t count = 0;
    for (uint32_t i = 0; i < net->machine_lps; i++)
        if (all[i].host == own->host && all[i].offer.pid != own->offer.pid)
            takers[count++] = all[i].offer.pid;
    if (count)
        zw_descriptors_give(listener, world->job.store.fd, takers, count);
    free(takers);
}

static void follow_leader(struct zw_world *world, const struct zw_neighbour *all) {
    while (all->host != world->net->host_of[world->rank])
        all++;
    int fd[2];
    zw_descriptors_take(&all->offer, fd);
    zw_job_open(&world->job, fd[ZW_BACKING_MEMFD], fd[ZW_BACKING_SHM]);
}

static void meet_neighbours(struct zw_world *world) {
    const struct zw_net *net = world->net;
    struct zw_neighbour own = {
        .host = net->host_of[net->rank], .offer.pid = getpid(), .memory = zw_cgroup_memory("")};
    if (sched_getaffinity(0, sizeof own.cpus, &own.cpus) != 0) /* it has over 1,024 CPUs */
        memset(&own.cpus, 0xff, sizeof own.cpus);
    bool offers = world->slot == 0 && net->host[own.host].lps > 1;
    int listener = offers ? zw_descriptors_offer(&own.offer) : -1;
    struct zw_neighbour *all = zw_net_gather_nearby(net, &own, sizeof own);
    world->crowded = zw_neighbours_crowd(all, net->machine_lps, &own);
    zw_net_begin_wait(net);
    if (world->slot == 0)
        lead_host(world, all, &own, listener);
    else
        follow_leader(world, all);
    zw_net_end_wait();
    free(all);
}

void zw_ranks_join(struct zw_world *world, struct zw_launch launch) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    uint64_t lps_per_host = zw_setting_count("ZW_LPS_PER_HOST", 0);
    zw_fail_context.end_job = zw_watchdog_abort;
    struct zw_net *net = world->net = zw_net_open(
        launch,
        (struct zw_net_settings){.patience = zw_setting_duration("ZW_HOST_TIMEOUT", HOST_TIMEOUT),
                                 .lps_per_host = (uint32_t)ZW_MIN(lps_per_host, UINT32_MAX),
                                 .delay = zw_setting_duration("ZW_NET_DELAY", 0)});
    zw_ranks.world = world;
    zw_ranks.process = getpid();
    on_exit(on_early_exit, NULL);
    world->rank = net->rank;
    world->lps = net->ranks;
    world->slot = net->slot_of[net->rank];
    meet_neighbours(world);
    zw_fail_context.reported = &world->job.shared->failed;
    watch_neighbour(world);
}
