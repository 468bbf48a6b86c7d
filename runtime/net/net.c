/* Starting and ending a job across hosts. */
#include "runtime/net/net.h"

#include <fcntl.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

#include "base/machine.h"

#define PARTING_PAUSE (100 * ZW_MILLISECOND)

enum { PARTING_SECONDS = 60 };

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
    return (struct identity){XXH3_64bits(facts.boot, sizeof facts.boot),
                             XXH3_64bits(&facts, sizeof facts)};
}

static void find_hosts(struct zw_net *net, const struct identity *all) {
    for (uint32_t rank = 0; rank < net->ranks; rank++) {
        net->machine_lps += all[rank].machine == all[net->rank].machine;
        net->networked |= all[rank].host != all[0].host;
        uint32_t host = 0;
        while (host < net->hosts && (all[net->host[host].leader].host != all[rank].host ||
                                     net->host[host].lps == net->settings.lps_per_host))
            host++;
        if (host == net->hosts)
            net->host[net->hosts++].leader = rank;
        net->host_of[rank] = host;
        net->slot_of[rank] = net->host[host].lps++;
    }
    for (uint32_t rank = 0; rank < net->ranks; rank++) {
        struct zw_host *host = &net->host[net->host_of[rank]];
        if (net->slot_of[rank] == net->slot_of[net->rank] % host->lps)
            host->gateway = rank;
    }
}

struct zw_net *zw_net_open(struct zw_net_settings settings) {
    struct zw_net *net = zw_calloc(1, sizeof *net);
    net->settings = settings;
    net->transport = zw_transport_load();
    net->transport->start(&net->rank, &net->ranks);
    net->host_of = zw_calloc(net->ranks, sizeof *net->host_of);
    net->slot_of = zw_calloc(net->ranks, sizeof *net->slot_of);
    net->host = zw_calloc(net->ranks, sizeof *net->host);
    struct identity mine = identify(), *all = zw_calloc(net->ranks, sizeof *all);
    net->transport->all_gather(&mine, sizeof mine, all);
    find_hosts(net, all);
    free(all);
    net->transport->choose_leaders(net->slot_of[net->rank] == 0);
    return net;
}

static void *watch_parting(void *parted) {
    for (int second = 0; second < PARTING_SECONDS; second++) {
        struct timespec limit;
        clock_gettime(CLOCK_REALTIME, &limit);
        limit.tv_sec++;
        if (sem_timedwait(parted, &limit) == 0)
            return NULL;
    }
    zw_die("the run is complete, but MPI_Finalize has not returned after %d s", PARTING_SECONDS);
}

/* MPICH 4.0 over UCX's TCP hangs in MPI_Finalize if a rank answers a peer's farewell from within an
 * earlier MPI call: the peer then stops listening before this rank's own farewell comes. So the
 * ranks meet, and stay out of MPI until all have left the meeting. */
static void part_over_network(const struct zw_net *net) {
    while (net->transport->unsent_bytes()) {
    }
    char *all = zw_calloc(net->ranks, 1);
    net->transport->all_gather("", 1, all);
    free(all);
    zw_nap(PARTING_PAUSE);
    sem_t parted;
    pthread_t watcher;
    sem_init(&parted, 0, 0);
    bool watched = pthread_create(&watcher, NULL, watch_parting, &parted) == 0;
    net->transport->finish();
    sem_post(&parted);
    if (watched)
        pthread_join(watcher, NULL);
    sem_destroy(&parted);
}

void zw_net_close(struct zw_net *net) {
    if (net->networked)
        part_over_network(net);
    else
        net->transport->finish();
    zw_table_clear(&net->numbers);
    free(net->items.at);
    free(net->arrivals.at);
    free(net->batch.at);
    free(net->host_of);
    free(net->slot_of);
    free(net->host);
    free(net);
}
