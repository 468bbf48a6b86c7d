/* The engine: one model source that runs sequentially, conservatively or optimistically, on any
 * number of LPs, with the same results.
 *
 * Events run in the order of (time, zero-delay depth, sender, sender's send count).
 *
 * A handler may change its entity's state and the blocks that the entity got from zw_alloc, read
 * anything that stays constant during the run, and make the calls here and in bptr.h. It must do
 * nothing else, because it may be undone and run again. A call that fails (a negative delay, say)
 * does nothing and returns; the run ends with its error when the event is committed. A
 * handler that crashes or loops while its event is speculative is undone, and runs again.
 *
 * An item is filled in by the handler that creates it, and is read-only once it is sent or that
 * handler returns, until zw_bptr_edit.
 */
#ifndef ZEROWARP_MODEL_H
#define ZEROWARP_MODEL_H

#include <zerowarp/bptr.h>
#include <zerowarp/cache.h>
#include <zerowarp/options.h>

typedef struct zw_sim zw_sim;       /* the run, in setup and report */
typedef struct zw_entity zw_entity; /* the entity whose handler is running */

/* Entities are numbered from 0 in the order in which they were added. */
typedef uint32_t zw_id;

/* An output file. */
typedef uint32_t zw_file;

#define ZW_STDOUT 0U
#define ZW_SELF UINT32_MAX     /* as a destination: the sender */
#define ZW_MAX_EVENT_DATA 224U /* inline bytes; more go in a payload */
#define ZW_MAX_KIND 65535U
#define ZW_NOTES_SIZE 32U

typedef struct zw_event {
    uint32_t kind;
    uint32_t size;    /* of data */
    const void *data; /* 8-byte aligned */
} zw_event;

/* Whether the engine may move a type's entities between LPs, to balance the load. */
enum {
    ZW_MOVE_IF_SAFE, /* unless the type has a commit handler, the model sets a placement, or the
                      * entity seems to point to memory that is private to its process */
    ZW_MOVE_ALWAYS,  /* whatever those say */
    ZW_MOVE_NEVER
};

/* Only `event` is required. */
typedef struct zw_type {
    const char *name;
    size_t state_size; /* the state starts as zeros */
    void (*init)(zw_entity *self, void *state);
    void (*event)(zw_entity *self, void *state, const zw_event *event);
    void (*finish)(zw_entity *self, void *state);

    /* Instead of automatic state saving: undoes what `event` wrote to the state and to allocated
     * blocks. The engine undoes sends, draws, allocations, references, output and timers, with the
     * zw_timer that holds each. It cannot undo an event that crashes halfway. */
    void (*reverse)(zw_entity *self, void *state, const zw_event *event);

    /* Runs once for each event when it can no longer be undone, in the entity's own order, for
     * effects outside the simulation. It can read the event and zw_notes, and changes no state. LPs
     * run theirs side by side, so write files with zw_file_printf in `event` instead. */
    void (*commit)(zw_entity *self, const zw_event *event);

    bool memoize; /* with --cache, a repeated (state, event) skips the handler */
    __extension__ union {
        uint64_t reserved[8];
        struct {
            uint64_t mobility; /* one of the three above */

            /* For checkpoints, if the entity points to memory that is private to its process. Its
             * state and blocks come back as they were, and `load` then mends the pointers, with the
             * bytes that `save` wrote, if there is one. `save` returns how many it needs, writes
             * them if they fit `room`, and changes nothing else. Neither may make a call that has
             * an effect. */
            size_t (*save)(zw_entity *self, const void *state, void *bytes, size_t room);
            void (*load)(zw_entity *self, void *state, const void *bytes, size_t size);
        };
    };
} zw_type;

typedef struct zw_model {
    const char *about;           /* for --help */
    const zw_option *options;    /* the model's own */
    int64_t ticks_per_second;    /* 0 is 10^9; with 1, a bare time on the command line is ticks */
    zw_time end;                 /* the default of --end; 0 is no end */
    void (*setup)(zw_sim *sim);  /* runs in every LP, once the options are read */
    void (*report)(zw_sim *sim); /* runs once, after every finish handler; it may use stdio */
    uint64_t reserved[8];
} zw_model;

/* Reads the command line, runs the model, and returns the status for main. A process calls it
 * once. */
ZW_API int zw_main(int argc, char **argv, const zw_model *model);

/* ---- In setup ---- */

/* Adds `count` entities and returns the first one's id. `type` is copied. */
ZW_API zw_id zw_add_entities(zw_sim *sim, const zw_type *type, uint64_t count);

/* The least delay between entities of different groups; 0 unless set. Checked in every mode. */
ZW_API void zw_set_lookahead(zw_sim *sim, zw_time lookahead);

/* Keeps entities together: those of one group, 0 to groups - 1, share an LP and may talk with any
 * delay. Unless set, each entity is a group of its own. */
ZW_API void zw_set_groups(zw_sim *sim, uint32_t groups, uint32_t (*group_of)(zw_id entity));

/* Gives the LP of each group. The default is zw_place_block. */
typedef uint32_t zw_placement(uint32_t group, uint32_t groups, uint32_t lps);
ZW_API void zw_set_placement(zw_sim *sim, zw_placement *placement);
ZW_API uint32_t zw_place_block(uint32_t group, uint32_t groups, uint32_t lps);
ZW_API uint32_t zw_place_round_robin(uint32_t group, uint32_t groups, uint32_t lps);

/* The value of --seed, for what a model draws outside its handlers. */
ZW_API uint64_t zw_seed(const zw_sim *sim);

/* This LP's cache, for sections in handlers. It follows --cache, and is the engine's to destroy. */
ZW_API zw_cache *zw_sim_cache(const zw_sim *sim);

/* A file that is created, or emptied, when the run starts. With a NULL path it discards. */
ZW_API zw_file zw_file_open(zw_sim *sim, const char *path);

/* A read-only table that a host's LPs share, at one address. Only one of them runs `build`, and all
 * get what that returns. So `build` keeps its results in memory from zw_shared_alloc, and points
 * only into shared tables: not to globals, functions, string literals or memory from malloc. */
ZW_API const void *zw_shared_table(zw_sim *sim, const char *name,
                                   const void *(*build)(zw_sim *sim));

/* In `build`: zeroed, 16-byte aligned memory, which is read-only once `build` returns. */
ZW_API void *zw_shared_alloc(zw_sim *sim, size_t size);

/* Rejects the options, with status 2. */
ZW_API __attribute__((noreturn))
ZW_PRINTF(2, 3) void zw_refuse(zw_sim *sim, const char *format, ...);

/* ---- In handlers ---- */

/* The running handler's `self`, for code that is not given it, such as an allocator. */
ZW_API zw_entity *zw_running_entity(void);

/* The event's time: 0 in init, and in finish the time at which the run ended (the end time, if
 * there is one, or else the time of the last event). */
ZW_API zw_time zw_now(zw_entity *self);
ZW_API zw_id zw_self(zw_entity *self);
ZW_API zw_id zw_sender(zw_entity *self);

/* The event's payload or ZW_NULL, borrowed until the handler returns. To keep it in the state,
 * retain it. What an entity still holds after its finish handler is released for it. */
ZW_API zw_bptr zw_payload(zw_entity *self);

/* The payload with a reference of your own, to keep, release or change with zw_bptr_edit. From then
 * on zw_payload gives ZW_NULL. */
ZW_API zw_bptr zw_take_payload(zw_entity *self);

/* Schedules an event, with a copy of `size` bytes of `data`. They count in the digest, so they
 * should hold no pointer, handle or uninitialised padding. */
ZW_API void zw_send(zw_entity *self, zw_id to, zw_time delay, uint32_t kind, const void *data,
                    size_t size);

/* The same with a payload, which is shared, never copied: the event takes a reference of its own,
 * and you keep yours. To multicast, send one payload many times. */
ZW_API void zw_send_payload(zw_entity *self, zw_id to, zw_time delay, uint32_t kind,
                            const void *data, size_t size, zw_bptr payload);

/* An event to oneself that can be cancelled. Keep the timer in the state; zero is not set. */
typedef uint64_t zw_timer;

/* Cancels what `*timer` has pending, and schedules it anew. */
ZW_API void zw_timer_set(zw_entity *self, zw_timer *timer, zw_time delay, uint32_t kind,
                         const void *data, size_t size);

/* Returns whether the timer was pending. */
ZW_API bool zw_timer_cancel(zw_entity *self, zw_timer *timer);

/* Zeroed, 16-byte aligned memory that is part of the entity's state. Never NULL. What is left after
 * the finish handler is freed for it. */
ZW_API void *zw_alloc(zw_entity *self, size_t size);
ZW_API void zw_free(zw_entity *self, void *block);

/* ZW_NOTES_SIZE bytes, zero at first, that `event` fills in for `reverse` and `commit` to read. */
ZW_API void *zw_notes(zw_entity *self);

/* The entity's own random stream, fixed by --seed and its id. */
ZW_API uint64_t zw_random_bits(zw_entity *self);
ZW_API double zw_random_uniform(zw_entity *self);                 /* in [0, 1) */
ZW_API uint64_t zw_random_below(zw_entity *self, uint64_t bound); /* in [0, bound), unbiased */
ZW_API double zw_random_exponential(zw_entity *self, double mean);
ZW_API double zw_random_normal(zw_entity *self, double mean, double deviation);
ZW_API double zw_random_pareto(zw_entity *self, double scale, double shape);
ZW_API uint64_t zw_random_poisson(zw_entity *self, double mean);

/* Output: that of init in entity order, of events in event order, then of finish. In setup and
 * report, pass NULL for `self`, and the whole job writes it once. */
ZW_API ZW_PRINTF(2, 3) void zw_printf(zw_entity *self, const char *format, ...);
ZW_API ZW_PRINTF(3, 4) void zw_file_printf(zw_entity *self, zw_file file, const char *format, ...);
ZW_API void zw_file_write(zw_entity *self, zw_file file, const void *bytes, size_t size);

/* Brings the end time forward to one lookahead from now (one tick, if there is no lookahead), which
 * is the earliest time that no LP can have passed. */
ZW_API void zw_stop(zw_entity *self);

/* Ends the run with an error, if this event is committed. Return after it. */
ZW_API ZW_PRINTF(2, 3) void zw_fail(zw_entity *self, const char *format, ...);

/* Adds a finite value to the tally of this name, which has at most 63 bytes. */
ZW_API void zw_tally(zw_entity *self, const char *name, double value);

/* The same for a value that counts `weight` times, as a queue's length does for each tick that it
 * lasted. A weight of 0 adds nothing. */
ZW_API void zw_tally_weighted(zw_entity *self, const char *name, double value, zw_time weight);

/* ---- In report ---- */

/* The time at which the run ended, as zw_now gives it in finish. */
ZW_API zw_time zw_end_time(const zw_sim *sim);

/* The sum, of each value times its weight, is exact before its one rounding. No figure of a tally
 * depends on the order of its values, and all those of an empty one are 0. */
typedef struct zw_total {
    uint64_t count;
    double sum, min, max;
} zw_total;

ZW_API zw_total zw_tally_total(const zw_sim *sim, const char *name);
ZW_API double zw_tally_mean(const zw_sim *sim, const char *name);

/* The standard deviation of the values themselves: its divisor is n, not n - 1. */
ZW_API double zw_tally_deviation(const zw_sim *sim, const char *name);

/* The least value that `fraction` of the weight does not exceed, to within 0.8% of it. */
ZW_API double zw_tally_quantile(const zw_sim *sim, const char *name, double fraction);

#endif
