/* Running the events: which may run now, and exchanges with the other LPs in between. */
#ifndef ZW_ENGINE_SYNC_SYNC_H
#define ZW_ENGINE_SYNC_SYNC_H

#include "runtime/engine/entity/running.h"
#include "runtime/engine/output/ending.h"
#include "runtime/engine/queue/pending.h"
#include "runtime/lp/driver.h"

enum zw_sync { ZW_AUTO, ZW_SEQUENTIAL, ZW_CONSERVATIVE, ZW_OPTIMISTIC };

struct zw_scheduler {
    enum zw_sync sync;
    bool balancing;
    bool solo, cautious;      /* every entity is on LP 0; nothing is speculated */
    uint32_t awake;           /* the LPs of lower rank have all the entities */
    zw_time pause_at;         /* nothing from this time on runs, for now; or ZW_NEVER */
    zw_time lead;             /* the most that the horizon may lie past the bound; or ZW_NEVER */
    zw_time latest_saved;     /* the time of the latest event that has had a step */
    uint64_t saved, absorbed; /* events that have had a step; that came from other LPs */
    bool has_commit_handlers;
    uint64_t aborted, abandoned; /* events that found no memory; that crashed or ran too long */
};

ZW_PRIVATE struct zw_scheduler zw_scheduler;

/* Nothing from this time on may be committed, for now. */
static inline zw_time zw_commit_limit(void) {
    return ZW_MIN(ZW_MIN(zw_status.limit, zw_ending.stop_at), zw_scheduler.pause_at);
}

/* Events before this time can never be undone. */
static inline zw_time zw_horizon(void) {
    bool alone = zw_scheduler.solo && zw_status.rank == 0;
    zw_time horizon = ZW_MIN(zw_status.horizon, zw_time_add(zw_status.bound, zw_scheduler.lead));
    return alone ? zw_commit_limit() : ZW_MIN(horizon, zw_commit_limit());
}

/* Every event here that comes before this key has run, and is final. */
static inline struct zw_key zw_settled(void) {
    const struct zw_packed *event = zw_peek();
    zw_time horizon = zw_horizon();
    return event && event->key.time < horizon ? event->key : (struct zw_key){.time = horizon};
}

/* ---- run.c ---- */

struct zw_run_settings {
    enum zw_sync sync;
    bool checking;
    bool trial;                                    /* commit handlers do not run */
    void (*divert)(const char *text, size_t size); /* takes the output; may be NULL */
};

/* Makes the entities of this LP, without running their init handlers. */
void zw_run_open(struct zw_run_settings settings);
void zw_init_entity(zw_id id);

/* Runs init, the events and finish, and closes all that zw_run_open opened. */
struct zw_figures zw_run(void);

/* ---- direct.c ---- */

/* Runs up to `most` events before `limit` for good, and returns how many it took off the queue. */
size_t zw_run_direct(zw_time limit, size_t most);

/* ---- schedule.c ---- */

/* Queues the events that have arrived. */
void zw_absorb(void);
void zw_schedule(void);

/* What this LP tells the others of its earliest event. */
zw_time zw_next_time(void);

/* Between a commit and the next observation, so that no signal ends the run before that commit. */
void zw_report_commits(void);

/* A batch of events, or a wait, and an exchange. */
void zw_turn(void);
void zw_exchange(void);

/* Whether every event before zw_commit_limit has been committed here. */
bool zw_has_arrived(void);

/* ---- meetings.c ---- */

/* In place of zw_schedule, for a run that balances or saves. */
void zw_schedule_with_meetings(void);

/* ---- pause.c ---- */

/* The earliest time at which this LP could pause. */
zw_time zw_earliest_pause(void);

enum zw_pausing { ZW_PAUSED, ZW_ENDED_FIRST, ZW_NO_ROOM };

/* Collective, for a time no earlier than any LP's earliest. With ZW_PAUSED, every event before it
 * has been committed and its output written, with none in flight and no history left. Until
 * zw_resume, time then stands still and pending events may change LPs. */
enum zw_pausing zw_pause(zw_time at);
void zw_resume(void);

/* Collective, once no LP sends any more: takes in all that is in flight, and cancels what can be.
 */
void zw_drain(void);

/* Before a collective in mid-run, and after it. */
void zw_meeting_begin(void);
void zw_meeting_end(void);

/* ---- optimistic.c ---- */

void zw_optimistic_open(void);
size_t zw_run_optimistic(zw_time pause_at, size_t most);

/* Between an observation and its publication: commits, and adjusts the throttle. */
void zw_optimistic_settle(bool pressed);

/* ---- probe.c ---- */

/* A mode for --sync auto. */
struct zw_verdict {
    enum zw_sync sync;
    char why[160];
    char written[256]; /* what handlers wrote outside their entities, if anything */
    bool has_suspects; /* entities seem to point to their process's own memory */
};

/* Where a model starts if it can move; and, at LP 0, where it stays if it cannot. */
struct zw_verdict zw_usual_sync(void);
struct zw_verdict zw_choose_sync(void);

#endif
