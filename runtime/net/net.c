/* Starting and ending a job across hosts. */
#include "runtime/net/net.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

#include "base/machine.h"
#include "runtime/net/batch.h"
#include "runtime/net/own_mpi.h"
#include "runtime/net/watchdog.h"

#define PARTING_PAUSE (100 * ZW_MILLISECOND)
#define LEAST_PATIENCE (60 * ZW_SECOND) /* since MPI is slow to start and to end */
#define ALL_WINDOWS (UINT64_C(16) << 20)
#define LEAST_WINDOW (UINT64_C(1) << 20)

/* The top of `machine` changes with what ranks tell each other before they attach. */
enum { RELEASE = 0x7a02, RELEASE_SHIFT = 48 };

/* Ranks share heaps if they run under one kernel, as one user, and see the same processes and the
 * same network. So containers and network namespaces count as hosts. */
struct identity {
    uint64_t machine, host;
};

static uint64_t inode_of(const char *path) {
    struct stat status;
    return stat(path, &status) == 0 ? status.st_ino : 0;
}

static struct identity identify(void) {
    struct {
        char boot[64], name[256];
        uint64_t user, processes, network;
    } facts = {.user = geteuid(),
               .processes = inode_of("/proc/self/ns/pid"),
               .network = inode_of("/proc/self/ns/net")};
    gethostname(facts.name, sizeof facts.name - 1);
    int fd = open("/proc/sys/kernel/random/boot_id", O_RDONLY | O_CLOEXEC);
    if (read(fd, facts.boot, sizeof facts.boot) <= 0)
        memcpy(facts.boot, facts.name, sizeof facts.boot);
    close(fd);
    uint64_t machine = XXH3_64bits(facts.boot, sizeof facts.boot) >> (64 - RELEASE_SHIFT);
    return (struct identity){(uint64_t)RELEASE << RELEASE_SHIFT | machine,
                             XXH3_64bits(&facts, sizeof facts)};
}

/* One pass: `filling` leads from a host's identity to the last of its parts, plus one. */
static void find_hosts(struct zw_net *net, const struct identity *all) {
    struct zw_table filling = {0};
    for (uint32_t rank = 0; rank < net->ranks; rank++) {
        net->networked |= all[rank].host != all[0].host;
        uint32_t last = zw_table_get(&filling, 0, all[rank].host | 1);
        if (!last || net->host[last - 1].lps == net->settings.lps_per_host) {
            net->host[net->hosts++].leader = rank;
            zw_table_add(&filling, 0, all[rank].host | 1, net->hosts - last);
            last = net->hosts;
        }
        net->host_of[rank] = last - 1;
        net->slot_of[rank] = net->host[last - 1].lps++;
    }
    zw_table_clear(&filling);
}

static void find_gateways(struct zw_net *net) {
    net->rank_of = zw_calloc(net->host[net->host_of[net->rank]].lps, sizeof *net->rank_of);
    for (uint32_t rank = 0; rank < net->ranks; rank++) {
        struct zw_host *host = &net->host[net->host_of[rank]];
        if (net->slot_of[rank] == net->slot_of[net->rank] % host->lps)
            host->gateway = rank;
        if (net->host_of[rank] == net->host_of[net->rank])
            net->rank_of[net->slot_of[rank]] = rank;
    }
}

/* Returns the machine's first rank. */
static uint32_t find_machine(struct zw_net *net, const struct identity *all) {
    uint32_t first = 0;
    for (uint32_t rank = net->ranks; rank-- > 0;) {
        if (all[rank].machine >> RELEASE_SHIFT != RELEASE)
            zw_die("this job's programs are linked with different releases of Zerowarp");
        if (all[rank].machine == all[net->rank].machine) {
            net->machine_lps++;
            first = rank;
        }
    }
    return first;
}

static void start(struct zw_net *net, struct zw_launch launch) {
    const char *linked = zw_own_mpi_kind(), *name = linked ? linked : launch.mpi;
    zw_launch_prepare();
    if (!launch.transport)
        zw_own_mpi_share();
    net->transport = launch.transport ? launch.transport : zw_transport_load(name);
    net->transport->start(&net->rank, &net->ranks);
    if (net->ranks < launch.tasks)
        zw_exit(ZW_EXIT_USAGE,
                "%s says that several tasks were started, but MPI (%s) sees a world of %u, so "
                "each would run the whole model; use the launcher that belongs to that MPI, or "
                "name another MPI in ZW_MPI; " ZW_INDEPENDENT_RUNS,
                launch.source, name, net->ranks);
    zw_watchdog_use(net->transport);
}

struct zw_net *zw_net_open(struct zw_launch launch, struct zw_net_settings settings) {
    struct zw_net *net = zw_calloc(1, sizeof *net);
    net->settings = settings;
    zw_watchdog_open();
    zw_net_begin_wait(net);
    start(net, launch);
    net->host_of = zw_calloc(net->ranks, sizeof *net->host_of);
    net->slot_of = zw_calloc(net->ranks, sizeof *net->slot_of);
    net->host = zw_calloc(net->ranks, sizeof *net->host);
    struct identity mine = identify(), *all = zw_calloc(net->ranks, sizeof *all);
    net->transport->all_gather(&mine, sizeof mine, all);
    net->transport->choose_machine(find_machine(net, all));
    find_hosts(net, all);
    find_gateways(net);
    free(all);
    net->transport->choose_leaders(net->slot_of[net->rank] == 0);
    zw_net_end_wait();
    net->window = ZW_MAX(ALL_WINDOWS / ZW_MAX(net->hosts - 1, 1), LEAST_WINDOW);
    zw_packing_open(net);
    zw_unpacking_open(net);
    return net;
}

void zw_net_begin_wait(const struct zw_net *net) {
    zw_watchdog_begin(ZW_MAX(net->settings.patience, LEAST_PATIENCE),
                      "another LP or host has not answered, while the job was starting or ending; "
                      "if it is only slow or being debugged, raise ZW_HOST_TIMEOUT");
}

void zw_net_end_wait(void) {
    zw_watchdog_end();
}

void zw_net_agree(const struct zw_net *net, int64_t *values, size_t count) {
    zw_net_begin_wait(net);
    net->transport->all_max(values, count);
    zw_net_end_wait();
}

void *zw_net_gather_nearby(const struct zw_net *net, const void *mine, size_t size) {
    void *all = zw_calloc(net->machine_lps, size);
    zw_net_begin_wait(net);
    net->transport->machine_gather(mine, size, all);
    zw_net_end_wait();
    return all;
}

/* MPICH 4.0 over UCX's TCP hangs in MPI_Finalize if a rank answers a peer's farewell from within an
 * earlier MPI call: the peer then stops listening before this rank's own farewell comes. So the
 * ranks meet, and stay out of MPI until all have left the meeting. On one machine UCX may take TCP
 * once its transports are restricted, as they are in a user namespace. */
static void part(const struct zw_net *net) {
    while (net->transport->unsent_bytes()) {
    }
    net->transport->all_max(&(int64_t){0}, 1);
    if (!net->networked && !getenv("UCX_TLS"))
        return;
    zw_nap(PARTING_PAUSE);
    zw_watchdog_begin(LEAST_PATIENCE,
                      "the run is complete, but MPI_Finalize has not returned after a minute");
}

void zw_net_close(struct zw_net *net) {
    zw_net_begin_wait(net);
    part(net);
    net->transport->finish();
    zw_watchdog_close();
    zw_own_mpi_release();
    zw_packing_close(net);
    zw_unpacking_close(net);
    free(net->host_of);
    free(net->slot_of);
    free(net->rank_of);
    free(net->host);
    free(net);
}
