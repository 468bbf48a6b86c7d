/* One LP, as the calls of lp.h and driver.h see it. */
#ifndef ZW_LP_LP_PRIVATE_H
#define ZW_LP_LP_PRIVATE_H

#include <zerowarp/lp.h>

#include "runtime/lp/time/timekeeper.h"

/* What one LP has sent this one for collectives. */
struct zw_gathered {
    struct zw_bytes bytes;
    size_t read;
};

struct zw_lp {
    struct zw_world *world;
    zw_lp_config config; /* with its defaults filled in */
    struct zw_mail mail;
    struct zw_timekeeper time;
    struct zw_report report;
    zw_time promise;   /* the earliest time at which the user may still act */
    bool left_pending; /* it retired with an event at or after the end */

    struct zw_gathered *gathered; /* by rank */
    uint64_t releases;            /* from barriers */
    int64_t agreed;
};

/* zw_lp_attach for a given place in a job; LPs that are threads each bring their own. */
zw_lp *zw_lp_attach_to(struct zw_world *world, const zw_lp_config *config);

/* ---- collective.c ---- */

enum zw_gathering { ZW_GATHER_USER, ZW_GATHER_RUNTIME };

void zw_collectives_open(zw_lp *lp);
void zw_collectives_close(zw_lp *lp);

/* zw_lp_gather, at any time. */
void *zw_lp_collect(zw_lp *lp, enum zw_gathering kind, const void *data, size_t size,
                    size_t *total);
/* Bytes for one LP, which takes them with zw_lp_fetch, in a vector to free. The two must make these
 * calls and the collective ones in the same order. */
void zw_lp_deliver(zw_lp *lp, uint32_t to, const void *data, size_t size);
struct zw_bytes zw_lp_fetch(zw_lp *lp, uint32_t from);
void zw_lp_barrier(zw_lp *lp);

/* A barrier that gives every LP the largest of their values. */
int64_t zw_lp_agree(zw_lp *lp, int64_t value);

/* ---- finish.c ---- */

/* This LP sends no more messages, and releases those that reach it. */
void zw_lp_retire(zw_lp *lp);

/* zw_lp_finish, with whatever else the caller knows filled in. */
int zw_lp_conclude(zw_lp *lp, struct zw_figures figures, struct zw_outcome outcome);

#endif
