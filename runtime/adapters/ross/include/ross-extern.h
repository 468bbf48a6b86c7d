/* The globals and calls of ROSS's interface that need no MPI type. */
#ifndef ZEROWARP_ROSS_EXTERN_H
#define ZEROWARP_ROSS_EXTERN_H

#include <ross-types.h>
#include <tw-opts.h>

ZW_ROSS_BEGIN

/* ---- The run ---- */

extern tw_synch g_tw_synchronization_protocol;
extern double g_tw_ts_end, g_tw_lookahead;
extern unsigned long long g_tw_max_opt_lookahead;
extern tw_peid g_tw_mynode, g_tw_masternode;
extern tw_pe *g_tw_pe;
extern unsigned int g_tw_sim_started, g_tw_gvt_done;
extern FILE *g_tw_csv;

/* These tune ROSS, and have no effect. */
extern unsigned int g_tw_events_per_pe, g_tw_events_per_pe_extra, g_tw_mblock, g_tw_gvt_interval,
    g_tw_gvt_threshold;

void tw_run(void);
void tw_end(void);
unsigned tw_nnodes(void);
void tw_net_barrier(void);
void tw_pe_settype(const tw_petype *type);

static inline int tw_ismaster(void) {
    return g_tw_mynode == g_tw_masternode;
}

/* ---- LPs ---- */

extern tw_lp **g_tw_lp;
extern tw_kp **g_tw_kp;
extern tw_lpid g_tw_nlp, g_tw_total_lps, g_tw_lp_offset;
extern tw_kpid g_tw_nkp;
extern tw_lp_map g_tw_mapping;
extern map_custom_f g_tw_custom_initial_mapping;
extern map_local_f g_tw_custom_lp_global_to_local_map;
extern tw_lptype *g_tw_lp_types;
extern tw_typemap_f g_tw_lp_typemap;
extern unsigned int g_tw_nRNG_per_lp, g_tw_nRNG_core_per_lp;
extern tw_lpid g_tw_rng_default;
extern tw_seed g_tw_rng_seed, g_tw_core_rng_seed;

void tw_define_lps(tw_lpid count, size_t message_size);
void tw_lp_settype(tw_lpid index, tw_lptype *type);
void tw_lp_setup_types(void);
tw_lpid map_onetype(tw_lpid gid);
void tw_kp_onpe(tw_kpid index, tw_pe *pe);
void tw_lp_onpe(tw_lpid index, tw_pe *pe, tw_lpid gid);
void tw_lp_onkp(tw_lp *lp, tw_kp *kp);
void tw_rand_init_streams(tw_lp *lp, unsigned int streams, unsigned int core_streams);
tw_lp *tw_getlp(tw_lpid index);
tw_kp *tw_getkp(tw_kpid index);
tw_lp *tw_getlocal_lp(tw_lpid gid);

static inline void *tw_getstate(tw_lp *lp) {
    return lp->cur_state;
}

/* ---- Events ---- */

extern size_t g_tw_msg_sz, zw_ross_message_room;

/* Among events of one time, a lower priority, from 0 to 1, runs first. The default is 1. */
ZW_ROSS_HOT tw_event *tw_event_new(tw_lpid to, tw_stime offset, tw_lp *sender);
ZW_ROSS_HOT tw_event *tw_event_new_user_prio(tw_lpid to, tw_stime offset, tw_lp *sender,
                                             tw_stime priority);
ZW_ROSS_HOT void tw_event_send(tw_event *event);

/* For an event that has not been sent. */
void tw_event_free(tw_pe *pe, tw_event *event);

static inline void *tw_event_data(tw_event *event) {
    return (char *)event - zw_ross_message_room;
}

static inline tw_stime tw_now(const tw_lp *lp) {
    return lp->kp->last_sig.recv_ts;
}

static inline tw_event_sig tw_now_sig(const tw_lp *lp) {
    return lp->kp->last_sig;
}

int tw_event_sig_compare_ptr(const tw_event_sig *first, const tw_event_sig *second);
void tw_copy_event_sig(tw_event_sig *to, const tw_event_sig *from);

/* ---- Rollback ---- */

/* In an optimistic run, the LP skips its events until the running one is undone. */
void tw_lp_suspend(tw_lp *lp, int reverse_this_event, int error_number);

/* The first two go around a handler's writes, and the third undoes those in its reverse handler. */
void tw_snapshot(tw_lp *lp, size_t state_size);
long tw_snapshot_delta(tw_lp *lp, size_t state_size);
void tw_snapshot_restore(tw_lp *lp, size_t state_size);

void crv_add_custom_state_checkpoint(crv_checkpointer *checkpointer);

/* ---- GVT hooks ---- */

extern void (*g_tw_gvt_hook)(tw_pe *pe, bool past_end_time);

void tw_trigger_gvt_hook_at(tw_stime time);
void tw_trigger_gvt_hook_every(int gvts);
void tw_trigger_gvt_hook_when_model_calls(void);
void tw_trigger_gvt_hook_now(tw_lp *lp);
void tw_trigger_gvt_hook_now_rev(tw_lp *lp);
void tw_scheduler_rollback_and_cancel_events_pe(tw_pe *pe);

/* These would edit the queue, so each ends the job. */
tw_event *tw_pq_dequeue(tw_pq *queue);
void tw_pq_enqueue(tw_pq *queue, tw_event *event);
void tw_hash_insert(void *table, tw_event *event, long pe);
tw_event *tw_hash_remove(void *table, tw_event *event, long pe);

/* ---- Instrumentation, which must stay off ---- */

extern int g_st_ev_trace, g_st_model_stats, g_st_engine_stats, g_st_use_analysis_lps;
extern st_model_types *g_st_model_types;

void st_model_settype(tw_lpid index, st_model_types *types);

/* ---- Output, memory and clocks ---- */

#define TW_LOC __FILE__, __LINE__

/* Prints once the running event can no longer be undone. */
int tw_output(tw_lp *lp, const char *format, ...);
void tw_printf(const char *file, int line, const char *format, ...);
void tw_warning(const char *file, int line, const char *format, ...);
void tw_error(const char *file, int line, const char *format, ...) NORETURN;
void tw_fprint_binary_array(FILE *file, const char *prefix, const void *bytes, size_t size);
void *tw_calloc(const char *file, int line, const char *purpose, size_t size, size_t count);

/* tw_clock_read counts nanoseconds. */
extern unsigned long long g_tw_clock_rate;
tw_clock tw_clock_read(void);
void tw_wall_now(tw_wtime *now);
void tw_wall_sub(tw_wtime *difference, tw_wtime *later, tw_wtime *earlier);
double tw_wall_to_double(tw_wtime *time);

ZW_ROSS_END

#endif
