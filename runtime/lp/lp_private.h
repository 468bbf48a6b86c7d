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

/* See barrier.c. */
struct zw_barrier {
    uint32_t arrivals, fences_sent, fences_heard; /* for the barrier that is under way */
    int64_t largest;                              /* of the arrivals' values */
    uint64_t releases;
    int64_t agreed; /* these two are of the last release */
    bool direct;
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
    struct zw_barrier barrier;
};

/* zw_lp_attach for a given place in a job; LPs that are threads each bring their own. */
zw_lp *zw_lp_attach_to(struct zw_world *world, const zw_lp_config *config);

/* Maps the pages of preallocated heaps: its own, and on a host of few LPs the others' too. */
void zw_lp_touch_heaps(const zw_lp *lp);

/* ---- collective.c ---- */

enum zw_gathering { ZW_GATHER_USER, ZW_GATHER_RUNTIME };

void zw_collectives_open(zw_lp *lp);
void zw_collectives_close(zw_lp *lp);

/* Waits until all that is staged has left, except messages that wait for another host's memory. */
void zw_lp_flush(zw_lp *lp);

/* zw_lp_gather, at any time. */
void *zw_lp_collect(zw_lp *lp, enum zw_gathering kind, const void *data, size_t size,
                    size_t *total);
/* Bytes for one LP, which takes them with zw_lp_fetch, in a vector to free. The two must make these
 * calls and the collective ones in the same order. */
void zw_lp_deliver(zw_lp *lp, uint32_t to, const void *data, size_t size);
struct zw_bytes zw_lp_fetch(zw_lp *lp, uint32_t from);

/* ---- barrier.c ---- */

void zw_barrier_open(zw_lp *lp);
void zw_lp_barrier(zw_lp *lp);

/* A barrier that gives every LP the largest of their values. */
int64_t zw_lp_agree(zw_lp *lp, int64_t value);

/* ---- finish.c ---- */

/* This LP sends no more messages, and releases those that reach it. */
void zw_lp_retire(zw_lp *lp);

/* zw_lp_finish, with whatever else the caller knows filled in. */
int zw_lp_conclude(zw_lp *lp, struct zw_figures figures, struct zw_outcome outcome);

#endif
