/* A job's shared control block on one host: settings, each LP's state, the GSU and the mailboxes.
 * The launcher (or the first LP of a host) creates it, and LPs open it from inherited descriptors.
 *
 * Settings come from the environment, so that they work alike under zwrun, under mpiexec and alone:
 *   ZW_HEAP        SIZE:COUNT,...  size classes that each LP preallocates
 *   ZW_HEAP_LIMIT  BYTES           cap on the host's heaps and what is charged with them
 *   ZW_MAILBOX     BYTES           size of each LP's mailbox
 *   ZW_GRACE       TIME            how long a job may take to stop
 *   ZW_CHECKED     0 or 1          checked handles
 *   ZW_SHM_DIR     DIRECTORY       where POSIX shared memory lives; /dev/shm unless set
 * The launcher also passes
 *   ZW_JOB         set by zw_job_export
 *   ZW_LIFELINE    the read end of a pipe, one for each LP, whose write end only the launcher
 *                  holds. An LP that has joined gets SIGKILL when the pipe closes.
 */
#ifndef ZW_LP_JOB_JOB_H
#define ZW_LP_JOB_JOB_H

#include <stdatomic.h>

#include "gsu/gsu.h"
#include "heap/classes.h"
#include "heap/store.h"
#include "runtime/net/cut.h"

#define ZW_MAX_HOST_LPS 1024U
#define ZW_USUAL_GRACE (10 * ZW_SECOND)

#define ZW_SMALLEST_MAILBOX 8192U

/* See mail/mailbox.h. */
struct zw_mailbox {
    _Alignas(128) _Atomic uint64_t tail; /* writers */
    _Alignas(128) _Atomic uint64_t head; /* the reader */
    _Alignas(128) unsigned char ring[];
};

enum zw_lp_state { ZW_LP_STARTING, ZW_LP_ATTACHED, ZW_LP_FINISHED };

struct zw_job_settings {
    uint32_t lps;
    uint32_t cores; /* that the job may use */
    uint32_t checked;
    uint32_t mailbox_bytes;
    uint64_t secret; /* see mail/mailbox.h */
    struct zw_class_list heaps;
};

/* A program linked statically with an earlier release must run under this zwrun. So a new field in
 * a shared struct goes into padding, and moves no other. */
struct zw_job_slot {
    _Alignas(128) _Atomic uint32_t state; /* enum zw_lp_state; written by the LP */
    _Atomic uint64_t events;              /* run and not undone so far; written by the LP */
    _Atomic uint64_t undone;              /* written by the LP */
    _Atomic int64_t advanced_at, next; /* when it last did, and to what; by the LP, now and then */
    _Alignas(128) _Atomic int32_t asleep; /* futex; set by the LP, cleared by whoever wakes it */
    _Atomic int64_t wake_bound;           /* an LBTS worth waking for, or 0; written by the LP */
};

struct zw_job_shared {
    struct zw_job_settings settings;       /* written once, by the creator */
    _Alignas(128) _Atomic uint32_t failed; /* set by the first to report an error */
    _Atomic uint32_t sleepers;             /* changed by each LP around its sleep */
    /* Set by the LP that announces a stall: one more than its bound, and the wall clock. */
    _Atomic int64_t announced_stall, announced_at;
    _Atomic uint64_t last_table; /* see tables.c; written by the LP in slot 0 */
    struct zw_job_slot slots[];
};

/* One process's view. */
struct zw_job {
    struct zw_store store;
    struct zw_job_shared *shared;
    struct zw_gsu_registers *registers;
    struct zw_cut_registers *cuts;
    unsigned char *mailboxes;
};

/* Exits with status 2 on a bad setting, and 1 when there is no memory. */
void zw_job_create(struct zw_job *job, uint32_t lps);

/* The same for a host that has only a part of a machine. A `memory` of 0 is all that is available.
 */
void zw_job_create_within(struct zw_job *job, uint32_t lps, uint32_t cores, uint64_t memory);
void zw_job_close(struct zw_job *job);

/* Opens the job whose store is in these descriptors; `shm_fd` may be -1. */
void zw_job_open(struct zw_job *job, int memory_fd, int shm_fd);

/* In a forked child, before exec: makes it LP `rank` of the job. */
void zw_job_export(const struct zw_job *job, uint32_t rank);

/* Opens the job that zw_job_export described, if any. */
bool zw_job_import(struct zw_job *job, uint32_t *rank);

struct zw_mailbox *zw_job_mailbox(const struct zw_job *job, uint32_t slot);

static inline enum zw_lp_state zw_job_state(const struct zw_job *job, uint32_t slot) {
    return (enum zw_lp_state)atomic_load(&job->shared->slots[slot].state);
}

/* Whether an LP has already printed why the job fails. */
static inline bool zw_job_failed(const struct zw_job *job) {
    return atomic_load(&job->shared->failed) != 0;
}

#endif
