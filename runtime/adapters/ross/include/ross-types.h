/* The structs that a model sees. Fields that start with zw_ are the adapter's. */
#ifndef ZEROWARP_ROSS_TYPES_H
#define ZEROWARP_ROSS_TYPES_H

#include <ross-random.h>
#include <sys/time.h>

#define ZW_ROSS_NOT_KEPT                                                                           \
    __attribute__((deprecated("Zerowarp does not keep this field; it is there so that GVT hooks "  \
                              "that edit the queue compile, and those fail when they run")))

ZW_ROSS_BEGIN

typedef struct tw_event tw_event;
typedef struct tw_lp tw_lp;
typedef struct tw_kp tw_kp;
typedef struct tw_pe tw_pe;
typedef struct tw_pq tw_pq;
typedef struct timeval tw_wtime;

typedef enum tw_synch_e {
    NO_SYNCH,
    SEQUENTIAL,
    CONSERVATIVE,
    OPTIMISTIC,
    OPTIMISTIC_DEBUG,
    OPTIMISTIC_REALTIME,
    SEQUENTIAL_ROLLBACK_CHECK
} tw_synch;

typedef enum tw_lp_map { LINEAR, ROUND_ROBIN, CUSTOM } tw_lp_map;

/* Cleared before each event, for its handler to tell its reverse handler what it did. */
typedef struct tw_bf {
    unsigned int c0 : 1, c1 : 1, c2 : 1, c3 : 1, c4 : 1, c5 : 1, c6 : 1, c7 : 1, c8 : 1, c9 : 1,
        c10 : 1, c11 : 1, c12 : 1, c13 : 1, c14 : 1, c15 : 1, c16 : 1, c17 : 1, c18 : 1, c19 : 1,
        c20 : 1, c21 : 1, c22 : 1, c23 : 1, c24 : 1, c25 : 1, c26 : 1, c27 : 1, c28 : 1, c29 : 1,
        c30 : 1, c31 : 1;
} tw_bf;

typedef void (*init_f)(void *state, tw_lp *lp);
typedef init_f pre_run_f, final_f;
typedef void (*event_f)(void *state, tw_bf *bits, void *message, tw_lp *lp);
typedef event_f revent_f, commit_f;
typedef tw_peid (*map_f)(tw_lpid gid);
typedef tw_lp *(*map_local_f)(tw_lpid gid);
typedef void (*map_custom_f)(void);
typedef tw_lpid (*tw_typemap_f)(tw_lpid gid);
typedef void (*pe_init_f)(tw_pe *pe);
typedef pe_init_f pe_gvt_f, pe_final_f;

typedef struct tw_lptype {
    init_f init;
    pre_run_f pre_run;
    event_f event;
    revent_f revent;
    commit_f commit;
    final_f final;
    map_f map;
    size_t state_sz;
} tw_lptype;

typedef struct tw_petype {
    pe_init_f pre_lp_init, post_lp_init;
    pe_gvt_f gvt; /* ROSS never calls it, and nor does the adapter */
    pe_final_f final;
} tw_petype;

/* An event's place in the order: its time, its priority, and then a draw for itself after one for
 * each event in the chain of zero delays that led to it. */
typedef struct tw_event_sig {
    tw_stime recv_ts;
    double priority;
    unsigned short tie_lineage_length;
    double event_tiebreaker[MAX_TIE_CHAIN];
} tw_event_sig;

/* The message lies before this. Most events end after their signature's first draw, so that one
 * with a small message is one cache line. */
struct tw_event {
    __extension__ union {
        tw_lp *dest_lp; /* once it has been sent to this rank */
        tw_event *zw_next_free;
    };
    tw_lp *src_lp; /* NULL if that is on another rank */
    tw_lpid dest_lpid;
    __extension__ union {
        tw_event_sig sig;
        __extension__ struct {
            tw_stime recv_ts;
            double zw_priority;
            unsigned short zw_length;
            unsigned char zw_stage, zw_ancestor_count; /* with `cv`, in the signature's padding */
            tw_bf cv;
        };
    };
    tw_event_sig *zw_ancestors;
    tw_event *prev ZW_ROSS_NOT_KEPT, *caused_by_me ZW_ROSS_NOT_KEPT;
    tw_peid send_pe ZW_ROSS_NOT_KEPT;
    tw_eventid event_id ZW_ROSS_NOT_KEPT;
    struct {
        unsigned char remote;
    } state ZW_ROSS_NOT_KEPT;
};

/* What an event needs comes last, and the LP's streams follow it. */
struct tw_lp {
    tw_lpid id; /* its index on this rank */
    tw_pe *pe;
    struct st_model_types *model_types;
    tw_lpid gid;
    tw_kp *kp;
    void *cur_state;
    tw_lptype *type;
    tw_rng_stream *rng;
    uint64_t zw_history;
    int32_t zw_ties[4];
};

/* A KP is only a clock, which its LPs share. */
struct tw_kp {
    __extension__ union {
        tw_event_sig last_sig;
        tw_stime last_time;
    };
    tw_stime zw_committed;
    tw_kpid id;
    tw_pe *pe;
    int lp_count;
};

struct tw_pe {
    tw_event *cur_event, *abort_event; /* the latter stands for any event past the end */
    tw_peid id;
    tw_petype type;
    __extension__ union {
        tw_event_sig GVT_sig;
        tw_stime GVT;
    };
    tw_wtime start_time, end_time;
    tw_rng *rng, *core_rng;
    tw_pq *pq ZW_ROSS_NOT_KEPT;
    void *hash_t ZW_ROSS_NOT_KEPT;
    unsigned avl_tree_size ZW_ROSS_NOT_KEPT;
};

/* How --synch=6 saves, compares and prints the states of one type. All but `lptype` may be 0. */
typedef void (*save_checkpoint_state_f)(void *copy, const void *state);
typedef void (*clean_checkpoint_state_f)(void *copy);
typedef bool (*check_states_f)(void *copy, const void *state);
typedef void (*print_lpstate_f)(FILE *file, const char *prefix, void *state);
typedef print_lpstate_f print_checkpoint_state_f;
typedef void (*print_event_f)(FILE *file, const char *prefix, void *state, void *message);

typedef struct crv_checkpointer {
    tw_lptype *lptype;
    size_t sz_storage;
    save_checkpoint_state_f save_lp;
    clean_checkpoint_state_f clean_lp;
    check_states_f check_lps;
    print_lpstate_f print_lp;
    print_checkpoint_state_f print_checkpoint;
    print_event_f print_event;
} crv_checkpointer;

/* A model may declare its instrumentation. A run that turns it on is refused. */
typedef void (*ev_trace_f)(void *message, tw_lp *lp, char *buffer, int *collect);
typedef void (*model_stat_f)(void *state, tw_lp *lp, char *buffer);
typedef void (*sample_event_f)(void *state, tw_bf *bits, tw_lp *lp, void *sample);
typedef sample_event_f sample_revent_f;

typedef struct st_model_types {
    ev_trace_f ev_trace;
    size_t ev_sz;
    model_stat_f model_stat_fn;
    size_t mstat_sz;
    sample_event_f sample_event_fn;
    sample_revent_f sample_revent_fn;
    size_t sample_struct_sz;
} st_model_types;

ZW_ROSS_END

#endif
