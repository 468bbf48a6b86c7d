/* The handle API, for a simulator that has its own event loop. A conservative loop is:
 *
 *     zw_lp *lp = zw_lp_attach(&config);
 *     zw_time horizon;
 *     while (zw_lp_advance(lp, time_of_next_event(), ZW_FOREVER, &horizon)) {
 *         while (zw_lp_receive(lp, &message))
 *             schedule(&message);
 *         while (time_of_next_event() < horizon)
 *             run_next_event();
 *     }
 *     return zw_lp_finish(lp, &result);
 *
 * A process attaches once, and only the thread that attached makes these calls.
 */
#ifndef ZEROWARP_LP_H
#define ZEROWARP_LP_H

#include <zerowarp/bptr.h>
#include <zerowarp/options.h>

typedef struct zw_lp zw_lp;

#define ZW_MAX_INLINE 1024U /* bytes that a message can carry beside its item */

/* Timeouts are nanoseconds of wall time, or one of these. */
#define ZW_NO_WAIT INT64_C(0)
#define ZW_FOREVER INT64_MAX

/* `count` items of up to `size` bytes. */
typedef struct zw_heap_spec {
    uint64_t size, count;
} zw_heap_spec;

/* Every LP of a job must give the same lookahead, end and `optimistic`. */
typedef struct zw_lp_config {
    zw_time lookahead;         /* the least delay of any message */
    zw_time end;               /* events from this time on do not run; 0 is no end, -1 runs none */
    int64_t ticks_per_second;  /* for reading and printing times; 0 is 10^9 */
    bool optimistic;           /* LPs may run past the horizon and roll back */
    bool stop_on_signal;       /* SIGINT and SIGTERM bring the end forward instead of killing */
    bool quiet;                /* no progress and no summary */
    uint64_t seed;             /* for the simulator's own use; zw_lp_parse sets it from --seed */
    int64_t wall_limit;        /* nanoseconds after which the end is brought forward; 0 is none */
    const char *stats;         /* file for the statistics */
    const char *trace;         /* file for the timeline */
    const zw_heap_spec *heaps; /* size classes to preallocate, up to a row with no count */
    uint64_t reserved[8];
} zw_lp_config;

/* Reads the command line into `options` (which may be NULL) and into `config`: --end, --seed,
 * --stats, --trace, --wall-limit and --quiet. Sets stop_on_signal. Exits after --help with status
 * 0, and after wrong usage with 2. */
ZW_API void zw_lp_parse(int argc, char **argv, const char *about, const zw_option *options,
                        zw_lp_config *config);

/* Joins the job that zwrun, mpiexec or srun started, or makes one of a single LP. Returns when
 * every LP has attached. */
ZW_API zw_lp *zw_lp_attach(const zw_lp_config *config);

/* This LP's number and the job's size. Both also work before zw_lp_attach. */
ZW_API uint32_t zw_lp_rank(void);
ZW_API uint32_t zw_lp_count(void);

typedef struct zw_message {
    zw_time time;
    zw_bptr item;     /* or ZW_NULL */
    const void *data; /* copied when sent; when received, 8-byte aligned and valid until the next
                         zw_lp_ call */
    uint32_t size;    /* of data */
    uint32_t from;    /* set when received */
    uint64_t reserved[2];
} zw_message;

/* Sends to LP `to`, which may be this one, and moves your reference to the item to the receiver.
 * If the mailbox stays full for `timeout`, returns false, and the reference is still yours. A
 * waiting sender keeps emptying its own mailbox, so two of them cannot deadlock.
 *
 * Messages from one LP to another arrive in order. They leave in batches, at the latest in the next
 * zw_lp_advance or in a zw_lp_receive that finds nothing. */
ZW_API bool zw_lp_send(zw_lp *lp, uint32_t to, const zw_message *message, int64_t timeout);

/* Sends to `count` LPs, or to none if it returns false. Each receiver gets a reference to the one
 * item, and yours is gone. */
ZW_API bool zw_lp_multicast(zw_lp *lp, const uint32_t *to, size_t count, const zw_message *message,
                            int64_t timeout);

/* The same to every LP, this one included. */
ZW_API bool zw_lp_broadcast(zw_lp *lp, const zw_message *message, int64_t timeout);

/* Takes the next message, in order of arrival, and its reference; false if none has come. */
ZW_API bool zw_lp_receive(zw_lp *lp, zw_message *message);

/* Takes up to `most` messages, and returns how many. Fewer than `most` means that it has taken all
 * that the last zw_lp_advance brought in; one that finds none is as zw_lp_receive. It also starts
 * to fetch each item's first bytes, and the items that it links to, so that the cache misses
 * overlap. */
ZW_API size_t zw_lp_receive_many(zw_lp *lp, zw_message *messages, size_t most);

/* Asks how far this LP may advance. `next` is the time of its earliest pending event, counting
 * every message that it has received, or ZW_NEVER. It is a promise to send nothing earlier than
 * next + lookahead, except in answer to a message received later.
 *
 * Every message earlier than `*horizon` can be received when the call returns, and the horizon is
 * never past the end. The call waits, for at most `timeout`, until `next` is before the horizon or
 * a message has come. With no lookahead it also returns when `next` is the least time in the job,
 * and is the horizon; messages of that same time can still come. An optimistic LP's wait also ends
 * when GVT moves.
 *
 * Returns false once nothing before the end is pending here or can still arrive. */
ZW_API bool zw_lp_advance(zw_lp *lp, zw_time next, int64_t timeout, zw_time *horizon);

/* As of the last zw_lp_advance: no LP will run, or roll back to, an earlier time. */
ZW_API zw_time zw_lp_gvt(const zw_lp *lp);

/* The end time, which a signal or the wall limit brings forward to one time for all LPs. */
ZW_API zw_time zw_lp_end(const zw_lp *lp);

/* Collects results after the last event: every LP calls it, and may not send afterwards. LP 0 gets
 * all LPs' bytes, joined in rank order, in a block to free(), and their number in `*total`. The
 * others get NULL. */
ZW_API void *zw_lp_gather(zw_lp *lp, const void *data, size_t size, size_t *total);

/* The same, but LP 0 gets each LP's number of bytes in `sizes`, which has zw_lp_count() places. The
 * others may pass NULL. */
ZW_API void *zw_lp_gather_sizes(zw_lp *lp, const void *data, size_t size, size_t *sizes);

/* One LP's share of the statistics. Counts and digests are added over the LPs. */
typedef struct zw_lp_result {
    uint64_t committed_events, rolled_back_events;
    uint64_t digest;
    uint64_t cache_hits, cache_misses;
    bool stopped; /* the simulator ended the run itself, so the stop reason is "model" */
    uint64_t reserved[8];
} zw_lp_result;

/* Ends the job with a message and `status`: 2 for wrong usage, otherwise 1. If several LPs of a
 * host fail at once, only one speaks. It also works before zw_lp_attach. */
ZW_API __attribute__((noreturn))
ZW_PRINTF(2, 3) void zw_lp_fail(int status, const char *format, ...);

/* Leaves the job, at any time; release your handles first. The LP holds up no other, but returns
 * only when all have finished, since its heaps are theirs too. Meanwhile it releases the messages
 * that reach it, which the statistics count as undelivered. Flushes standard output, and returns
 * the status for main. `result` may be NULL. */
ZW_API int zw_lp_finish(zw_lp *lp, const zw_lp_result *result);

#endif
