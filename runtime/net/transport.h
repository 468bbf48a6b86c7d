/* All that Zerowarp asks of MPI. A plug-in exports one of these as `zw_transport_1`. */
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

    /* A malloc'ed block, or NULL with a size of 0. NULL with a size is a failed malloc. */
    void *(*receive)(size_t *size);

    /* Over the leaders, in place, without blocking. */
    void (*reduce_start)(struct zw_tally_sheet *sheet);
    bool (*reduce_done)(void);
};

/* Whether an MPI launcher started this process, as one of several. */
bool zw_transport_expected(void);

/* Loads the plug-in for the MPI that started this process. */
const struct zw_transport *zw_transport_load(void);

#endif
