/* All that Zerowarp asks of MPI. A plug-in exports one of these as `zw_transport_2`. A program
 * that is linked statically with an earlier release loads it as `zw_transport_1`, so calls are only
 * ever added, at the end. */
#ifndef ZW_NET_TRANSPORT_H
#define ZW_NET_TRANSPORT_H

#include <zerowarp/base.h>

/* What the hosts agree on at a cut. */
struct zw_tally_sheet {
    int64_t least;      /* the minimum is taken */
    int64_t unreceived; /* this and the rest are added */
    int64_t staying;    /* LPs that are not yet leaving the job */
    int64_t early;      /* LPs that reported before the agreed time */
};

struct zw_transport {
    void (*start)(uint32_t *rank, uint32_t *ranks);
    void (*finish)(void);

    /* Blocking, over all ranks. */
    void (*all_gather)(const void *mine, size_t size, void *all);
    void (*choose_leaders)(bool leader);

    /* Takes over a malloc'ed block of whole 8-byte words. Blocks between two ranks keep order. */
    bool (*send)(uint32_t to, void *block, size_t size);
    size_t (*unsent_bytes)(void);

    /* A malloc'ed block, or NULL with a size of 0. NULL with a size is a failed malloc. It never
     * waits for a sender. */
    void *(*receive)(size_t *size);

    /* Over the leaders, in place, without blocking. */
    void (*reduce_start)(struct zw_tally_sheet *sheet);
    bool (*reduce_done)(void);

    /* Blocking, over all ranks. A machine's ranks are those that name the same `first`. */
    void (*all_max)(int64_t *values, size_t count);
    void (*choose_machine)(uint32_t first);
    void (*machine_gather)(const void *mine, size_t size, void *all);

    /* Ends every rank. Returns only if MPI has been ended already. */
    void (*abort)(int status);
};

/* `name` is that of an MPI: mpich or openmpi. */
const struct zw_transport *zw_transport_load(const char *name);

#endif
