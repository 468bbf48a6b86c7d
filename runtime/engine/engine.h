/* One LP's engine. docs/architecture.md tells how the parts fit. */
#ifndef ZW_ENGINE_ENGINE_H
#define ZW_ENGINE_ENGINE_H

#include "heap/shield.h"
#include "heap/table.h"
#include "runtime/engine/entities.h"
#include "runtime/engine/globals.h"
#include "runtime/engine/guard.h"
#include "runtime/engine/history.h"
#include "runtime/engine/output.h"
#include "runtime/engine/queue.h"
#include "runtime/lp/lp_private.h"

enum zw_sync { ZW_AUTO, ZW_SEQUENTIAL, ZW_CONSERVATIVE, ZW_OPTIMISTIC };

/* How the handler's calls are treated. With no bit set they take effect for good. */
enum {
    ZW_LOGGING = 1, /* effects go into the history */
    ZW_REPLAYING =
        2, /* the event has run before: results come from its step, and nothing is done */
    ZW_MEMOIZING = 4,  /* sends are told to the cache */
    ZW_FINISHING = 8,  /* in a finish handler */
    ZW_OBSERVING = 16, /* in a reverse or commit handler, which may only read */
    ZW_ABANDONED = 32, /* the event has failed or found no memory, and sends nothing more */
};

/* What a handler has used, beside its state and its event's kind and data. Only the cache clears
 * it. */
enum {
    ZW_USED_TIME = 1,
    ZW_USED_SELF = 2,
    ZW_USED_SENDER = 4,
    ZW_USED_PAYLOAD = 8,
    ZW_USED_TIMERS = 16,
    ZW_USED_OUTPUT = 32, /* also zw_stop and any failure */
    ZW_USED_BLOCKS = 64,
    ZW_USED_HANDLES = 128, /* created, retained, released or linked one */
    ZW_USED_NOTES = 256,
};

/* The running handler. Its random draws show as a change in the core. */
struct zw_entity {
    const struct zw_packed *event; /* made up for init and finish; NULL outside handlers */
    struct zw_core *core;
    uint32_t mode, used;
    bool reversed;      /* its type has a reverse handler, and the event may be undone */
    bool payload_moved; /* the event's own reference has gone on with a send */
};

/* In front of each block from zw_alloc. */
struct zw_block {
    struct zw_block *next, **link; /* `link` is NULL once it is freed */
    uint64_t size;
    uint32_t owner; /* index */
    uint32_t magic;
};

/* The parts of an entity that many never have, kept apart so that those pay nothing. */
struct zw_extras {
    struct zw_block *blocks;
    uint64_t block_bytes; /* with their headers */
    struct zw_journal *journal;
    uint64_t holdings; /* references that it holds */
};

/* How far an optimistic LP lets itself go; see optimistic.c. */
struct zw_throttle {
    zw_time latest; /* of any event that was logged */
    double stride;  /* what GVT has lately gained in a round */
    double strides; /* how many of those the LP may run past the horizon */
    zw_time last_gvt;
    uint64_t last_round;
    size_t batch, most_log_bytes;
    uint64_t judged_run, judged_undone;
    zw_time hungry_at;   /* an event at this time found no memory */
    zw_time faulted_at;  /* one at this time was abandoned, and waits until it is at GVT or safe */
    struct zw_key crash; /* one that crashed at GVT with no lookahead; at ZW_NEVER if none did */
    int64_t starved_since, cautious_until, thrashing_since, dropped_at;
    uint64_t starved_round, thrashed_bytes, thrashed_from; /* the last is a count of events */
    zw_time judged_gvt;
    bool roomy; /* a lookahead holds many events */
    bool relief_due;
};

struct zw_engine {
    struct zw_entity self; /* first, so that a handler's pointer is the engine's */
    uint64_t events;       /* run so far, undone or not */
    zw_time run_before;    /* ends zw_run_direct, and a stop or an error brings it forward */
    zw_time last_time;     /* of a committed event */
    zw_time end;           /* as given; events from it on are never queued */
    zw_time least_delay;   /* between groups, so far */
    uint32_t population;   /* entities in all */
    uint32_t handles;      /* at the end of an event with a payload */
    struct zw_entities entities;
    struct zw_queue queue;
    zw_lp *lp;
    zw_sim *sim;
    enum zw_sync sync;
    bool checking, probing;
    bool twin;    /* of --check, whose output is only compared */
    bool failed;  /* an error is on its way to LP 0 */
    bool closing; /* the run is over, and undoing sends nothing */
    struct zw_budget budget;

    struct zw_extras *extras; /* by index, once any entity needs them */
    struct zw_table holdings; /* (entity, handle) */
    struct zw_table timers;   /* (entity, serial), while pending */
    size_t queued_timers;     /* pending or cancelled */
    size_t queued_antis, purged_waste;
    ZW_VECTOR(zw_bptr) created; /* by the handler that ran as event `created_in` */
    uint64_t created_in;
    uint64_t calls;        /* of init, finish and replayed handlers */
    struct zw_table stops; /* the times from zw_stop, counted, since any may yet be undone */
    zw_time stop_at;       /* the least of them */
    ZW_VECTOR(struct zw_key) errors; /* of events whose errors are not yet committed */
    struct zw_key first_error;       /* the least of them; at ZW_NEVER if there is none */
    zw_time firm_stop;               /* the least of this LP's own that cannot be */
    _Alignas(16) unsigned char notes[ZW_NOTES_SIZE];
    struct zw_output output;
    struct zw_memo *memo;

    struct zw_history history;
    uint64_t *last_steps; /* by index; none, if it is before the history's head */
    uint64_t undone, journals;
    bool has_commit_handlers;
    struct zw_throttle throttle;
    struct zw_replay *replay;
    ZW_VECTOR(uint64_t) scratch;
};

/* There is one to a process. */
extern __attribute__((visibility("hidden"))) struct zw_engine *zw_the_engine;

ZW_INLINE struct zw_engine *zw_engine_of(zw_entity *self) {
    return (struct zw_engine *)self;
}

ZW_INLINE uint32_t zw_current_index(const struct zw_engine *engine) {
    return zw_index_of(&engine->entities, engine->self.event->to);
}

/* Events in init are sent at time 0, though their output is keyed before it. */
ZW_INLINE zw_time zw_current_time(const struct zw_engine *engine) {
    return engine->self.event->key.time;
}

ZW_INLINE zw_event zw_view_of(const struct zw_packed *event) {
    return (zw_event){event->kind, event->size, event + 1};
}

/* ---- main.c ---- */

/* Makes the entities of this LP, without running their init handlers. */
void zw_engine_open(struct zw_engine *engine, zw_lp *lp, zw_sim *sim, enum zw_sync sync);
void zw_engine_init_entity(struct zw_engine *engine, zw_id id);

/* ---- schedule.c ---- */

/* Runs up to `most` events before `limit` for good, and returns how many it took off the queue. */
size_t zw_run_direct(struct zw_engine *engine, zw_time limit, size_t most);

/* Queues the events that have arrived. */
void zw_absorb(struct zw_engine *engine);
void zw_schedule(struct zw_engine *engine);

/* Nothing from this time on may be committed, for now. */
static inline zw_time zw_engine_limit(const struct zw_engine *engine) {
    return ZW_MIN(zw_lp_limit(engine->lp), engine->stop_at);
}

/* Every event here that comes before this key has run, and is final. */
struct zw_key zw_settled(struct zw_engine *engine);

/* An event that comes after an error does not run, unless the error is undone. */
ZW_INLINE bool zw_follows_error(const struct zw_engine *engine, const struct zw_packed *event) {
    return zw_key_before(&engine->first_error, &event->key);
}

/* ---- optimistic.c ---- */

void zw_optimistic_open(struct zw_engine *engine);
size_t zw_run_optimistic(struct zw_engine *engine, zw_time pause_at, size_t most);

/* Between an observation and its publication: commits, and adjusts the throttle. */
void zw_optimistic_settle(struct zw_engine *engine);

/* Pays for a costly rollback, begun at `start`, with a spell of no speculation. */
void zw_optimistic_repent(struct zw_engine *engine, int64_t start);

/* Once the output has advanced: a crash that GVT has passed is the model's, and ends the run. */
void zw_optimistic_face_crash(struct zw_engine *engine);
void zw_optimistic_close(struct zw_engine *engine);

/* ---- history.c ---- */

void zw_history_open(struct zw_engine *engine);
void zw_history_close(struct zw_engine *engine);
void zw_history_grow(struct zw_engine *engine, size_t size);

/* Room at the log's tail. It may move the log. */
ZW_INLINE void *zw_history_extend(struct zw_engine *engine, size_t size) {
    struct zw_history *history = &engine->history;
    if (ZW_UNLIKELY(history->tail + size > history->limit))
        zw_history_grow(engine, size);
    history->tail += size;
    return zw_step_at(history, history->tail - size);
}

/* Adds an effect to the current step, and returns its body, of `size` bytes, a multiple of 8. */
ZW_INLINE void *zw_log_effect(struct zw_engine *engine, enum zw_effect_kind kind, size_t size) {
    size += offsetof(struct zw_effect, value);
    struct zw_effect *effect = zw_history_extend(engine, size);
    effect->kind = kind;
    effect->size = (uint32_t)size;
    if (kind == ZW_RELEASED || kind == ZW_FREED)
        zw_step_at(&engine->history, engine->history.current)->flags |= ZW_STEP_WORK;
    return zw_effect_body(effect);
}

/* These two log only if the event may be undone. */
ZW_INLINE void zw_log_value(struct zw_engine *engine, enum zw_effect_kind kind, uint64_t value) {
    if (engine->self.mode & ZW_LOGGING)
        *(uint64_t *)zw_log_effect(engine, kind, sizeof value) = value;
}

ZW_INLINE void zw_log_pointer(struct zw_engine *engine, enum zw_effect_kind kind, void *pointer) {
    if (engine->self.mode & ZW_LOGGING)
        *(void **)zw_log_effect(engine, kind, sizeof pointer) = pointer;
}

/* Runs a popped event so that it can be undone. False if it found no memory, and must be. */
bool zw_speculate(struct zw_engine *engine, const struct zw_packed *event, uint32_t index,
                  bool certain);

/* Ends the step of a handler that was abandoned, and returns it. */
const struct zw_step *zw_step_cut_short(struct zw_engine *engine);

/* Commits the steps at the log's head that come before `key`. */
void zw_commit_before(struct zw_engine *engine, struct zw_key key);

/* Lets go of all that a committed step kept. */
void zw_step_retire(struct zw_engine *engine, const struct zw_step *step);

/* Calls a reverse or commit handler on a step's event, with its notes. */
void zw_step_observe(struct zw_engine *engine, const struct zw_step *step, bool reverse);

/* ---- rollback.c ---- */

/* Undoes the entity's steps from `key` on, and queues their events again. */
void zw_roll_back(struct zw_engine *engine, uint32_t index, const struct zw_key *key);
void zw_roll_back_all(struct zw_engine *engine, zw_time from);

/* After a reverse handler: puts back what the engine wrote to the entity's timers. */
void zw_restore_timers(const struct zw_engine *engine, const struct zw_step *step);

/* Deals with the anti-message at the front of the queue. */
void zw_annihilate(struct zw_engine *engine);

/* Accounts for an event that leaves the queue without running. */
void zw_discard(struct zw_engine *engine, const struct zw_packed *event);

/* ---- purge.c ---- */

/* Takes cancelled timers and cancelled events out of the queue. */
void zw_purge(struct zw_engine *engine);
void zw_purge_if_wasteful(struct zw_engine *engine);

/* ---- journal.c ---- */

/* A copy of an entity's state and blocks. */
struct zw_image {
    size_t size; /* of all this */
    size_t count;
    struct zw_image_part {
        void *home;
        size_t size;
    } parts[]; /* the state first; their bytes follow */
};

struct zw_image *zw_image_take(struct zw_engine *engine, uint32_t index);
void zw_image_restore(const struct zw_image *image);
void zw_image_free(struct zw_engine *engine, struct zw_image *image);

/* Running a step's event again, with the results that it had and no effects. */
struct zw_replay {
    const struct zw_step *step;
    const struct zw_effect *cursors[ZW_EFFECT_KINDS];
    void (*on_send)(struct zw_engine *engine, const struct zw_packed *event); /* may be NULL */
};

/* Leaves stand-ins for the items that the handler created. */
void zw_replay(struct zw_engine *engine, struct zw_replay *replay);

/* A replayed handler may have kept the address of an item's bytes. This points the entity at the
 * real items in place of the stand-ins, and drops those. */
void zw_replace_stand_ins(struct zw_engine *engine, uint32_t index);

/* The step's next effect of this kind, or NULL. */
const struct zw_effect *zw_replay_next(struct zw_engine *engine, enum zw_effect_kind kind);

/* Before a step: takes a checkpoint if one is due. False if one is needed and there is no room. */
bool zw_journal_prepare(struct zw_engine *engine, uint32_t index, struct zw_image **checkpoint);
void zw_journal_commit(struct zw_engine *engine, uint32_t index, const struct zw_step *step);

/* Brings the state back to what it was before `step`, whose effects are already undone. */
void zw_journal_restore(struct zw_engine *engine, uint32_t index, const struct zw_step *step);
void zw_journal_checkpoint_lost(struct zw_engine *engine, uint32_t index);
bool zw_journal_checkpoint_due(const struct zw_engine *engine, uint32_t index);

/* For an entity that has no step in the history. */
void zw_journal_drop(struct zw_engine *engine, uint32_t index);

/* ---- check.c ---- */

size_t zw_run_checked(struct zw_engine *engine, zw_time limit, size_t most);

/* ---- send.c ---- */

/* Sends a copy of an event, with the serial given, to whichever LP has its destination. */
void zw_send_anti(struct zw_engine *engine, const struct zw_packed *event);

/* Adds a stop here and at the other LPs, or takes it back. */
void zw_broadcast_stop(struct zw_engine *engine, zw_time time, bool add);
void zw_receive_stop(struct zw_engine *engine, const struct zw_packed *stop);

/* ---- context.c ---- */

/* Whether the handler's calls are to have effects. Ends the job if they are not allowed at all. */
bool zw_takes_effect(struct zw_engine *engine, const char *call);

/* "entity 3 (router) at time 2s" */
void zw_describe_event(const struct zw_engine *engine, char *text, size_t size);

/* ---- blocks.c ---- */

struct zw_extras *zw_extras_of(struct zw_engine *engine, uint32_t index);
void zw_block_link(struct zw_engine *engine, struct zw_block *block);
void zw_block_unlink(struct zw_engine *engine, struct zw_block *block);
void zw_block_destroy(struct zw_engine *engine, struct zw_block *block);
void zw_extras_close(struct zw_engine *engine);

/* ---- holdings.c ---- */

void zw_holdings_open(struct zw_engine *engine);
void zw_holdings_close(struct zw_engine *engine);
void zw_hold(struct zw_engine *engine, zw_id id, zw_bptr item);
bool zw_unhold(struct zw_engine *engine, zw_id id, zw_bptr item);

/* Zeroed, with room for `size` bytes, and on the list; it has no handle yet. */
struct zw_stand_in *zw_add_stand_in(const struct zw_engine *engine, size_t size);
void zw_drop_stand_ins(void);

/* Before the shield goes up: fails now if a speculative handler gave a handle that is not live. */
void zw_vet_handle(const struct zw_engine *engine, zw_bptr item, const char *use);

/* ---- output.c and merge.c ---- */

void zw_output_open(struct zw_engine *engine);
void zw_output_close(struct zw_engine *engine);
void zw_output_add(struct zw_engine *engine, enum zw_note_kind kind, const char *text, size_t size);
void zw_output_crash(struct zw_engine *engine, struct zw_key key);
void zw_output_undo(struct zw_engine *engine, struct zw_line *line);

/* Passes on the lines before `mark`; none earlier will follow. `urgent` if this LP is about to wait
 * for others. */
void zw_output_advance(struct zw_engine *engine, struct zw_key mark, bool urgent);

void zw_merge_accept(struct zw_engine *engine, uint32_t from, const struct zw_note *note,
                     const char *text);
void zw_merge(struct zw_engine *engine);
void zw_merge_write(struct zw_engine *engine, const struct zw_note *note, const char *text);

/* ---- random.c ---- */

void zw_random_open(void);
void zw_random_seed(struct zw_core *core, uint64_t seed, zw_id id);
uint64_t zw_mix(uint64_t value);

/* ---- tally.c ---- */

/* Collective: leaves the whole job's tallies at LP 0. */
void zw_tallies_gather(zw_lp *lp, zw_sim *sim);
uint64_t zw_tallies_hash(const zw_sim *sim);
void zw_tallies_free(zw_sim *sim);

/* ---- probe.c ---- */

/* In a forked child: an LP like `parent`, in a job of its own. */
zw_lp *zw_attach_alone(const zw_lp *parent, const zw_sim *sim);

/* At LP 0: the mode for --sync auto, with the reason in `why`. */
enum zw_sync zw_choose_sync(zw_lp *lp, zw_sim *sim, char *why, size_t size);

#endif
