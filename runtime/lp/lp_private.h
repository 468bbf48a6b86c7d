/* One LP, as the calls of lp.h and driver.h see it. */
#ifndef ZW_LP_LP_PRIVATE_H
#define ZW_LP_LP_PRIVATE_H

#include <zerowarp/lp.h>

#include "runtime/lp/time/timekeeper.h"

struct zw_lp {
    struct zw_world *world;
    zw_lp_config config; /* with its defaults filled in */
    struct zw_mail mail;
    struct zw_timekeeper time;
    struct zw_report report;
    zw_time promise;   /* the earliest time at which the user may still act */
    bool left_pending; /* it retired with an event at or after the end */

    struct zw_bytes *gathered; /* at LP 0, by rank */
    uint64_t releases;         /* from barriers */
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
void zw_lp_barrier(zw_lp *lp);

/* A barrier that gives every LP the largest of their values. */
int64_t zw_lp_agree(zw_lp *lp, int64_t value);

/* ---- finish.c ---- */

/* This LP sends no more messages, and releases those that reach it. */
void zw_lp_retire(zw_lp *lp);

/* zw_lp_finish, with whatever else the caller knows filled in. */
int zw_lp_conclude(zw_lp *lp, struct zw_figures figures, struct zw_outcome outcome);

#endif
