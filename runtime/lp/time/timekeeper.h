/* How far one LP may advance. Its life is a round of
 *
 *     zw_time_observe   read the GSU, then empty the mailbox into the backlog
 *     zw_time_publish   send what is staged, then write the GSU
 *     zw_time_idle      if there is nothing to do, wait for a change
 *
 * Neither of the first two ever blocks, unless ZW_GVT is `blocking`. What does not fit a mailbox
 * holds this LP's published time back until it has left.
 */
#ifndef ZW_LP_TIME_TIMEKEEPER_H
#define ZW_LP_TIME_TIMEKEEPER_H

#include "base/units.h"
#include "runtime/lp/mail/mail.h"
#include "runtime/lp/report/figures.h"
#include "runtime/lp/report/report.h"

/* Bringing the end forward; see stop.c. */
struct zw_stop {
    bool frozen, decided;
    zw_time reached; /* this LP has committed nothing from this time on */
    uint32_t answers, signal;
    zw_time latest;
    enum zw_stop_reason reason;
};

/* See stall.c. */
struct zw_stall {
    int64_t due, since;
    zw_time bound;
    unsigned looks;        /* that have found the bound unmoved */
    char cause[320];       /* from the layer above, if this LP holds time back */
    unsigned explained_at; /* `looks` when the cause was last given */
    const char *errand;    /* what every LP is doing in place of events, or NULL */
};

/* Describes the handler that a signal has interrupted; false if none is running. */
typedef bool zw_describer(char *text, size_t size);

struct zw_timekeeper {
    struct zw_world *world;
    struct zw_mail *mail;
    struct zw_report *report;
    struct zw_job_slot *slot;
    const zw_lp_config *config;
    struct zw_gsu gsu;
    struct zw_cut *cut; /* NULL on one host */
    bool optimistic;
    bool finished;
    bool resting; /* this LP has no events and is sent none, so it keeps out of GVT's rounds */
    bool crowded; /* more LPs than cores, not counting those that rest */
    zw_describer *describe_handler; /* set if a driver runs this LP */

    zw_time end;
    zw_time bound;     /* the GSU's, as of the last time that the mailbox was wholly emptied */
    zw_time next;      /* as last given by the layer above */
    zw_time published; /* with the backlog and what is staged counted in */
    bool behind;       /* the last observation found a batch still being written */
    bool urgent;       /* a cut is wanted now */
    bool restless;     /* this LP's own last step may have moved the bound */

    int64_t now; /* wall clock at the last observation */
    int64_t idle_since, yield_ban;
    int64_t next_probe, probe_ns; /* of the network; the latter is what the last empty one took */
    uint64_t activity;            /* of the GSU, at the last observation */
    uint64_t cuts_when_busy;
    struct zw_stop stop;
    struct zw_stall stall;
    struct zw_text (*print_time)(zw_time time); /* NULL if times are a count of ticks */
};

/* ---- exchange.c ---- */

/* Opens the mail too, which needs the GSU. Across hosts it is collective. */
void zw_time_open(struct zw_timekeeper *time, struct zw_world *world, struct zw_mail *mail,
                  struct zw_report *report);
void zw_time_destroy(struct zw_timekeeper *time);

/* The driver then looks after memory, and does not use items' time to zero. */
void zw_time_hand_to_driver(struct zw_timekeeper *time, zw_describer *describe_handler);

/* Only while time stands at 0, where LBTS and GVT agree. Each LP may change over when it likes. */
void zw_time_set_optimistic(struct zw_timekeeper *time, bool optimistic);

/* For an optimistic job on one host: every LP from rank `awake` on rests. */
void zw_time_rest(struct zw_timekeeper *time, uint32_t awake);

void zw_time_observe(struct zw_timekeeper *time);
void zw_time_publish(struct zw_timekeeper *time, zw_time next);

/* Moves mail both ways, and leaves time alone. */
void zw_time_move_mail(struct zw_timekeeper *time);

/* The same, for an LP that waits for room in a mailbox, and may idle afterwards. */
void zw_time_glance(struct zw_timekeeper *time);

/* This LP sends no more messages, and releases those that reach it. */
void zw_time_retire(struct zw_timekeeper *time);

/* Mark the first event and the last commit. */
void zw_time_start_clock(struct zw_timekeeper *time);
void zw_time_stop_clock(struct zw_timekeeper *time);

static inline void zw_time_hurry(struct zw_timekeeper *time) {
    time->urgent = true;
}

/* Nothing from this time on may be committed, for now. */
static inline zw_time zw_time_limit(const struct zw_timekeeper *time) {
    return time->stop.frozen ? ZW_MIN(time->stop.reached, time->end) : time->end;
}

static inline zw_time zw_time_gvt(const struct zw_timekeeper *time) {
    return ZW_MIN(time->bound, zw_time_limit(time));
}

static inline zw_time zw_time_horizon(const struct zw_timekeeper *time) {
    return ZW_MIN(zw_time_add(time->bound, time->gsu.lookahead), zw_time_limit(time));
}

static inline enum zw_activity zw_time_activity(struct zw_timekeeper *time,
                                                enum zw_activity activity) {
    return zw_report_activity(time->report, activity, time->bound);
}

/* ---- idle.c ---- */

/* After an observation and its publication: returns when something may have changed, at `deadline`,
 * or for no reason. */
void zw_time_idle(struct zw_timekeeper *time, int64_t deadline);

/* Ends a stretch of idling. */
void zw_time_busy(struct zw_timekeeper *time);

/* One round with nothing new to publish, for any loop that waits on other LPs. */
void zw_time_wait(struct zw_timekeeper *time);

/* Wakes the LPs that have something to wake for. */
void zw_time_wake_due(const struct zw_timekeeper *time);

/* ---- stop.c ---- */

void zw_stop_open(struct zw_timekeeper *time);
void zw_stop_poll(struct zw_timekeeper *time);
bool zw_stop_is_wanted(const struct zw_timekeeper *time);

/* What this LP would answer to a request to stop: it has committed nothing from `reached` on. */
static inline void zw_stop_set_reached(struct zw_timekeeper *time, zw_time reached) {
    time->stop.reached = reached;
}

/* For an end that every LP knows of by other means. */
static inline void zw_stop_at(struct zw_timekeeper *time, zw_time end) {
    time->end = ZW_MIN(time->end, end);
}

/* ---- stall.c ---- */

enum zw_culprit { ZW_CULPRIT_SELF, ZW_CULPRIT_NEARBY, ZW_CULPRIT_ELSEWHERE };

/* Once `stall.due` has come. `advancing` is false in a call that does not move time on. */
void zw_stall_look(struct zw_timekeeper *time, int64_t now, bool advancing);
void zw_stall_explain(struct zw_timekeeper *time, const char *cause);
void zw_stall_set_errand(struct zw_timekeeper *time, const char *errand);
void zw_stall_print_times_with(struct zw_timekeeper *time, struct zw_text (*print)(zw_time time));

/* A signal handler may call these two. A stall is announced once on each host. */
enum zw_culprit zw_stall_culprit(const struct zw_timekeeper *time, int64_t now, char *text,
                                 size_t size);
void zw_stall_announce(const struct zw_timekeeper *time, const char *culprit);

/* ---- deadline.c ---- */

void zw_deadline_open(const struct zw_timekeeper *time);
void zw_deadline_on_signal(void);
void zw_deadline_close(const struct zw_timekeeper *time);

#endif
