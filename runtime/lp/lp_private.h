/* One LP, as the handle API and the engine see it. Its life is a round of
 *
 *     zw_lp_observe   read the GSU, then empty the mailbox into the backlog
 *     zw_lp_publish   send what is staged, then write the GSU
 *     zw_lp_idle      if there is nothing to do, wait for a change
 *
 * Neither of the first two ever blocks. What does not fit a mailbox stays staged, and holds this
 * LP's published time back until it has left.
 */
#ifndef ZW_LP_LP_PRIVATE_H
#define ZW_LP_LP_PRIVATE_H

#include <zerowarp/lp.h>

#include "bptr/item.h"
#include "runtime/lp/share.h"
#include "runtime/lp/trace.h"
#include "runtime/lp/world.h"

/* Records staged for one LP. */
struct zw_outbox {
    struct zw_bytes records;
    zw_time least;    /* of their times */
    size_t announced; /* bytes already counted in TMC */
    bool listed;      /* in `staged` */
    uint32_t slot;
    struct zw_mailbox_end mailbox; /* `shared` is NULL for another host's LP */
};

/* Records that have arrived. */
struct zw_backlog {
    struct zw_bytes records;
    size_t read;
    unsigned char *lent; /* an earlier buffer, with the data of a message that is being resent */
    zw_time least;       /* no later than any timed record that is unread */
};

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
    unsigned looks;  /* that have found the bound unmoved */
    char cause[320]; /* from the layer above, if this LP holds time back */
};

struct zw_progress {
    int64_t due, last_clock;
    uint64_t last_events;
    bool terminal, on_screen;
};

struct zw_lp {
    struct zw_world *world;
    zw_lp_config config;
    zw_time end;
    struct zw_gsu gsu;
    struct zw_cut *cut; /* NULL on one host */
    zw_time bound;      /* the GSU's, as of the last time that the mailbox was wholly emptied */
    bool behind;        /* the last observation found a batch still being written */
    bool urgent;        /* a cut is wanted now */
    bool finished;

    struct zw_job_slot *slot;
    struct zw_mailbox_end mailbox;
    struct zw_backlog backlog;
    struct zw_outbox *outboxes; /* by rank */
    ZW_VECTOR(uint32_t) staged; /* ranks */
    size_t unsent_bytes;        /* as of the last flush */

    zw_time next;      /* as last given by the user */
    zw_time published; /* with the backlog and what is staged counted in */
    zw_time promise;   /* the earliest time at which the user may still act */

    int64_t now; /* wall clock at the last observation */
    int64_t attached_at, started_at, ended_at;
    int64_t idle_since, yield_ban;
    uint64_t activity; /* of the GSU, at the last observation */
    uint64_t cuts_when_busy;
    bool restless; /* this LP's own last step may have moved the bound */
    uint64_t chaos;

    struct zw_bytes *gathered; /* at LP 0, by rank */
    uint64_t releases;
    int64_t agreed;
    struct zw_stop stop;
    struct zw_stall stall;
    struct zw_progress progress;
    struct zw_trace *trace;
    struct zw_share share;

    /* Set by the engine. The handler may stage records but must not wait. */
    void (*on_output)(void *context, const struct zw_record *record);
    bool (*describe_handler)(char *text, size_t size); /* false if none is running */
    void *engine;
    const char *sync, *choice;
};

/* zw_lp_attach for a given place in a job; LPs that are threads each bring their own. */
zw_lp *zw_lp_attach_to(struct zw_world *world, const zw_lp_config *config);

/* ---- outbox.c ---- */

void zw_outboxes_open(zw_lp *lp);
void zw_outbox_list(zw_lp *lp, uint32_t to);

/* Stages a record and returns its body, of `size` bytes, a multiple of 8, to fill in at once. */
ZW_INLINE void *zw_lp_stage(zw_lp *lp, uint32_t to, enum zw_channel channel, zw_time time,
                            size_t size, bool has_item) {
    struct zw_outbox *outbox = &lp->outboxes[to];
    if (ZW_UNLIKELY(!outbox->listed))
        zw_outbox_list(lp, to);
    outbox->least = ZW_MIN(outbox->least, time);
    struct zw_record *record = zw_bytes_extend(&outbox->records, sizeof *record + size);
    *record = (struct zw_record){(uint16_t)(sizeof *record + size), (uint8_t)channel, has_item,
                                 lp->world->rank};
    return record->body;
}

/* Stages an untimed record; `size` is rounded up to 8. */
void zw_lp_tell(zw_lp *lp, uint32_t to, enum zw_channel channel, const void *body, size_t size);

/* Stages records that came from another host. */
void zw_lp_forward(void *context, uint32_t to, const unsigned char *records, size_t size);

/* Each sends what fits. The second returns the least time that is still staged. */
void zw_lp_flush_one(zw_lp *lp, uint32_t to);
zw_time zw_lp_flush(zw_lp *lp);

/* ---- inbox.c ---- */

/* Takes in what has arrived, and acts on control records. Returns whether that was everything sent
 * to this LP, within the host, before the call. Pointers into the backlog do not survive it. */
bool zw_lp_drain(zw_lp *lp);

/* Releases the unread timed records. */
void zw_lp_discard(zw_lp *lp);

/* The next timed record, or NULL. */
ZW_INLINE const struct zw_record *zw_lp_take(zw_lp *lp) {
    struct zw_backlog *backlog = &lp->backlog;
    while (backlog->read < backlog->records.count) {
        const struct zw_record *record = (struct zw_record *)(backlog->records.at + backlog->read);
        backlog->read += record->size;
        if (ZW_LIKELY(record->channel == ZW_CHANNEL_TIMED))
            return record;
    }
    backlog->least = ZW_NEVER;
    return NULL;
}

/* ---- exchange.c ---- */

void zw_lp_observe(zw_lp *lp);
void zw_lp_publish(zw_lp *lp, zw_time next);

/* Wherever an LP that runs no engine may wait: another may be waiting for its memory. */
static inline void zw_lp_heed_pressure(zw_lp *lp) {
    if (ZW_UNLIKELY(zw_holder_under_pressure())) {
        zw_holder_trim();
        lp->urgent = true;
    }
}

/* Nothing from this time on may be committed, for now. */
static inline zw_time zw_lp_limit(const zw_lp *lp) {
    return lp->stop.frozen ? ZW_MIN(lp->stop.reached, lp->end) : lp->end;
}

static inline zw_time zw_lp_horizon(const zw_lp *lp) {
    return ZW_MIN(zw_time_add(lp->bound, lp->gsu.lookahead), zw_lp_limit(lp));
}

/* In this order, a little ahead of an exchange: ask for the cache lines that it will need. */
void zw_lp_prefetch_registers(const zw_lp *lp);
void zw_lp_prefetch_mail(const zw_lp *lp);

/* Mark the first event and the last commit. */
void zw_lp_start_clock(zw_lp *lp);
void zw_lp_stop_clock(zw_lp *lp);

static inline enum zw_activity zw_lp_switch(zw_lp *lp, enum zw_activity activity) {
    if (ZW_LIKELY(!lp->trace) || lp->ended_at)
        return ZW_RUNNING;
    return zw_trace_switch(lp->trace, activity, lp->bound, zw_holder->pool.bytes);
}

/* For the progress line. */
static inline void zw_lp_count_events(zw_lp *lp, uint64_t kept, uint64_t undone) {
    atomic_store_explicit(&lp->slot->events, kept, memory_order_relaxed);
    atomic_store_explicit(&lp->slot->undone, undone, memory_order_relaxed);
}

/* ---- idle.c ---- */

/* After an observation and its publication: returns when something may have changed, at `deadline`,
 * or for no reason. */
void zw_lp_idle(zw_lp *lp, int64_t deadline);

/* Ends a stretch of idling. */
void zw_lp_busy(zw_lp *lp);

/* One round with nothing new to publish, for any loop that waits on other LPs. */
void zw_lp_wait(zw_lp *lp);

void zw_lp_wake(const zw_lp *lp, uint32_t slot);

/* Wakes the LPs that have something to wake for. */
void zw_lp_wake_due(const zw_lp *lp);

/* With ZW_CHAOS, now and then holds this LP up. */
void zw_lp_stumble(zw_lp *lp);

/* ---- collective.c ---- */

enum zw_gathering { ZW_GATHER_USER, ZW_GATHER_RUNTIME };

/* zw_lp_gather, at any time. */
void *zw_lp_collect(zw_lp *lp, enum zw_gathering kind, const void *data, size_t size,
                    size_t *total);
void zw_lp_barrier(zw_lp *lp);

/* A barrier that gives every LP the largest of their values. */
int64_t zw_lp_agree(zw_lp *lp, int64_t value);

void zw_lp_on_collective(zw_lp *lp, const struct zw_record *record);

/* ---- finish.c ---- */

/* This LP sends no more messages, and releases those that reach it. */
void zw_lp_retire(zw_lp *lp);

/* ---- stop.c ---- */

void zw_stop_catch_signals(bool supervised);
void zw_stop_poll(zw_lp *lp);
void zw_stop_on_record(zw_lp *lp, const struct zw_record *record);

bool zw_stop_is_wanted(const zw_lp *lp);

/* ---- stall.c ---- */

enum zw_culprit { ZW_CULPRIT_SELF, ZW_CULPRIT_NEARBY, ZW_CULPRIT_ELSEWHERE };

/* Once `stall.due` has come. `advancing` is false in a call that does not move time on. */
void zw_stall_look(zw_lp *lp, int64_t now, bool advancing);

/* A signal handler may call these two. A stall is announced once on each host. */
enum zw_culprit zw_stall_culprit(const zw_lp *lp, int64_t now, char *text, size_t size);
void zw_stall_announce(const zw_lp *lp, const char *culprit);

/* ---- deadline.c ---- */

void zw_deadline_open(const zw_lp *lp);
void zw_deadline_on_signal(void);
void zw_deadline_close(const zw_lp *lp);

/* ---- progress.c, at LP 0 ---- */

void zw_progress_start(zw_lp *lp);
void zw_progress_show(zw_lp *lp);

/* Takes the line off the screen, before other output. */
void zw_progress_clear(zw_lp *lp);

#endif
