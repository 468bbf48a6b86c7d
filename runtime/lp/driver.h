/* The interface for a driver: a layer of this library that runs an LP's rounds itself, in place of
 * lp.h's calls. It is all that such a layer may include from this folder. A process has one driver.
 *
 * A round is zw_driver_observe, zw_driver_take until nothing is left, and zw_driver_publish; see
 * time/timekeeper.h. Calls marked collective are made by every LP, and keep rounds going meanwhile.
 */
#ifndef ZW_LP_DRIVER_H
#define ZW_LP_DRIVER_H

#include <zerowarp/lp.h>

#include "base/units.h"
#include "heap/store.h"
#include "runtime/lp/job/tables.h"
#include "runtime/lp/report/figures.h"
#include "runtime/lp/report/result_file.h"
#include "runtime/lp/report/trace.h"
#include "runtime/lp/terms.h"
#include "runtime/net/launch.h"
#include "runtime/net/record.h"

/* What the driver may know of its LP. Every call below that can change it brings it up to date. */
struct zw_lp_status {
    int64_t now, idle_since; /* wall clock: at the last observation; 0 if the LP is busy */
    zw_time bound;           /* LBTS or GVT */
    zw_time limit;           /* nothing from this time on may be committed, for now */
    zw_time horizon;         /* the bound plus the lookahead, but no later than the limit */
    zw_time end;             /* which a signal or the wall limit brings forward */
    uint64_t round;          /* of GVT, last reported */
    uint64_t summons;        /* the number that zw_driver_summon last gave */
    size_t unsent_bytes;
    bool stopping;    /* the LPs are agreeing on an earlier end */
    bool will_report; /* the next publication is a GVT report, so no LP knows a later GVT */
    bool stalled;     /* the bound has stood still for a while */
    bool resting;     /* see zw_driver_rest */
    bool crowded;     /* more LPs than cores, not counting those that rest */

    /* These do not change. */
    uint32_t rank, lps, host_lps, cores;
    bool across_hosts;
    int64_t ticks_per_second;
    zw_time given_end;
    const struct zw_store *store;
};

ZW_PRIVATE struct zw_lp_status zw_status;

struct zw_driver_hooks {
    void (*hear)(uint32_t from, const void *body); /* what zw_driver_tell sent; it must not wait */
    bool (*describe_handler)(char *text, size_t size); /* in a signal handler; false if none runs */
    void (*hear_survey)(const void *body);             /* as `hear`, for zw_driver_survey */
};

/* ---- Starting and ending ---- */

/* zw_lp_parse with a second table, of the driver's own options. */
void zw_driver_parse(int argc, char **argv, const char *about, const zw_option *options,
                     const zw_option *driver_options, zw_lp_config *config);

/* Before any other call, for a driver that has started MPI itself. Returns the host's memory. */
const struct zw_store *zw_driver_join(struct zw_launch launch);

/* Whether this process has attached, even if it has finished since. */
bool zw_driver_is_too_late(void);

/* Calls `setup`, and then attaches with `config` as that leaves it. Ends the job if `setup` read a
 * standard input that not every LP has. */
void zw_driver_attach(void (*setup)(void *context), void *context, const zw_lp_config *config,
                      struct zw_driver_hooks hooks);

/* Before attaching: makes heap numbers differ between hosts, and pass over those that are `taken`,
 * which may be NULL. */
void zw_driver_keep_heaps_apart(const bool *taken);

/* In a forked child: leaves the parent's job be, and becomes a quiet job of one LP like it. */
void zw_driver_go_alone(void);

/* Before the first publication. */
void zw_driver_set_optimistic(bool optimistic);

/* Mark the first event and the last commit. */
void zw_driver_start_clock(void);
void zw_driver_stop_clock(void);

/* For an end that every LP knows of. */
void zw_driver_end_at(zw_time end);

/* Collective. `figures` and `outcome` have what only the driver knows. Returns the status for main.
 */
int zw_driver_finish(const struct zw_figures *figures, struct zw_outcome outcome);

/* ---- Rounds ---- */

void zw_driver_observe(void);

/* The body of the next timed record, or NULL. */
const void *zw_driver_take(void);

/* Nothing here from `reached` on is committed; `kept` and `undone` count events, for display. */
void zw_driver_progress(zw_time reached, uint64_t kept, uint64_t undone);

/* `next` is the earliest time at which this LP may still act. */
void zw_driver_publish(zw_time next);

/* After a publication, with nothing to do: returns when something may have changed. */
void zw_driver_idle(void);

/* Idles and makes a round with nothing new to publish. */
void zw_driver_wait(void);

/* Ends a stretch of idling. */
void zw_driver_busy(void);

/* Asks for the next cut across hosts to come at once. */
void zw_driver_hurry(void);

/* Called by every LP of an optimistic job on one host. Those from rank `awake` on must have no
 * events, and be sent none. They leave the rounds and sleep, but for mail, and their bound stands
 * still until the collective zw_driver_rouse. */
void zw_driver_rest(uint32_t awake);
void zw_driver_rouse(void);

/* Whether a record has been staged, or has come to the mailbox, since the last round. */
bool zw_driver_has_news(void);

/* In this order, a little ahead of a round: ask for the cache lines that it will need. */
void zw_driver_prefetch_registers(void);
void zw_driver_prefetch_mail(void);

/* ---- Records ---- */

/* Each stages a record for another LP, and returns its body of `size` bytes, a multiple of 8, to
 * fill in at once. A timed body starts with its time, and with `has_item` it ends with a handle. */
void *zw_driver_post(uint32_t to, zw_time time, size_t size, bool has_item);
void *zw_driver_tell(uint32_t to, size_t size);
void *zw_driver_survey(uint32_t to, size_t size);

/* A timed record that is no message, and so does not count as one. */
void *zw_driver_post_notice(uint32_t to, zw_time time, size_t size);

/* Collective: as zw_lp_gather; a barrier that gives every LP the largest of their values. */
void *zw_driver_gather(const void *data, size_t size, size_t *total);
int64_t zw_driver_agree(int64_t value);

/* Bytes of any length for one LP, which waits for them and frees them. The two make these calls and
 * the collective ones in the same order. */
void zw_driver_deliver(uint32_t to, const void *data, size_t size);
struct zw_bytes zw_driver_fetch(uint32_t from);

/* At LP 0: gives every other LP a number, with no wait, as a call to make a collective. */
void zw_driver_summon(uint64_t number);

/* Whether records from other hosts have long waited at this LP for room in the heaps. */
bool zw_driver_lacks_room(void);

/* How many records this LP has sent with zw_driver_post. */
uint64_t zw_driver_posted(void);
uint32_t zw_driver_host_of(uint32_t rank);
uint32_t zw_driver_hosts(void);

/* ---- Telling the user ---- */

/* Tells the trace what the LP does from now on. Returns what it did before. */
enum zw_activity zw_driver_activity(enum zw_activity activity);

/* For a driver whose times are not a count of ticks: how a stall's time is to be printed. */
void zw_driver_print_times_with(struct zw_text (*print)(zw_time time));

/* Takes the progress line off the screen, before other output. */
void zw_driver_clear_progress(void);

/* Why this LP holds time back: kept for a while in case the stall lasts, or said now, even by a
 * signal handler. */
void zw_driver_explain_stall(const char *cause);
void zw_driver_announce_stall(const char *cause);

/* Called by every LP: stops the grace time that follows a signal or the wall limit, or starts it
 * anew. */
void zw_driver_reprieve(bool begin);

/* Whether a signal or the wall limit has come, for a wait that makes no rounds. */
bool zw_driver_is_asked_to_stop(void);

#endif
