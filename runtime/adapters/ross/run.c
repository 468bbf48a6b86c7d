/* A run from start to end. Models may call MPI in init, pre_run and final, so the ranks attach to
 * the LP layer after the first two, and finish before the last. */
#include "runtime/adapters/ross/clcg4.h"
#include "runtime/adapters/ross/clock.h"
#include "runtime/adapters/ross/errors.h"
#include "runtime/adapters/ross/history.h"
#include "runtime/adapters/ross/loop.h"
#include "runtime/adapters/ross/options.h"
#include "runtime/adapters/ross/summary.h"
#include "runtime/adapters/ross/wire.h"
#include "runtime/lp/driver.h"

tw_pe *g_tw_pe;
unsigned int g_tw_sim_started;

void zw_ross_begin(int *argc, char ***argv) {
    if (g_tw_pe)
        zw_die("tw_init was called a second time; a process runs one simulation");
    zw_ross_read_settings(argc, argv);
    g_tw_pe = &zw_ross.pe;
    g_tw_pe->id = g_tw_mynode;
    g_tw_pe->rng = &zw_ross_model_family;
    g_tw_pe->core_rng = &zw_ross_tie_family;
    zw_ross_csv_open();
}

void tw_pe_settype(const tw_petype *type) {
    zw_ross.pe.type = *type;
}

static void call_pe(pe_init_f handler) {
    if (handler)
        handler(&zw_ross.pe);
}

static void call_lps(size_t handler_offset) {
    for (tw_lpid i = 0; i < zw_ross_lps.count; i++) {
        tw_lp *lp = g_tw_lp[i];
        init_f handler = *(const init_f *)((const char *)lp->type + handler_offset);
        if (handler)
            handler(lp->cur_state, lp);
    }
}

static enum zw_ross_mode choose_mode(void) {
    switch (g_tw_synchronization_protocol) {
    case SEQUENTIAL:
        return ZW_ROSS_SEQUENTIAL;
    case CONSERVATIVE:
        return ZW_ROSS_CONSERVATIVE;
    case SEQUENTIAL_ROLLBACK_CHECK:
        return ZW_ROSS_CHECKED;
    default:
        return ZW_ROSS_OPTIMISTIC;
    }
}

static void start_lps(void) {
    bool conservative = zw_ross_mode == ZW_ROSS_CONSERVATIVE;
    zw_ross.sends = zw_ross_ranks > 1 || conservative ? ZW_SENDS_ROUTED : ZW_SENDS_ALONE;
    zw_ross.least_offset = conservative ? g_tw_lookahead : 0;
    call_pe(zw_ross.pe.type.pre_lp_init);
    call_lps(offsetof(tw_lptype, init));
    call_pe(zw_ross.pe.type.post_lp_init);
    tw_net_barrier();
    call_lps(offsetof(tw_lptype, pre_run));
    if (conservative)
        zw_ross.least_offset = -zw_ross_largest_over_ranks(-g_tw_lookahead);
}

static void note_terms(void *context) {
    (void)context;
    zw_term(ZW_TERM_NUMBER, g_tw_msg_sz, "the size of a message");
}

/* The crash of a handler is left to the system, as it is in ROSS. */
static bool describe_nothing(char *text, size_t size) {
    (void)size;
    *text = '\0';
    return false;
}

/* Events past the end are never queued, so the LP layer sees a run that drains. */
static void attach(void) {
    zw_lp_config config = {.optimistic = zw_ross_mode == ZW_ROSS_OPTIMISTIC, .quiet = true};
    if (zw_ross_mode == ZW_ROSS_CONSERVATIVE)
        config.lookahead = zw_ross_set_clock(zw_ross.least_offset);
    zw_driver_attach(note_terms, NULL, &config,
                     (struct zw_driver_hooks){.describe_handler = describe_nothing});
    zw_driver_print_times_with(zw_ross_print_ticks);
    zw_ross_wire_connect();
    if (config.optimistic)
        zw_ross.sends = ZW_SENDS_REFUSED;
}

static void run_events(void) {
    static const char *const names[] = {"SEQUENTIAL", "SEQUENTIAL ROLLBACK TEST",
                                        "PARALLEL CONSERVATIVE", "PARALLEL OPTIMISTIC"};
    g_tw_sim_started = 1;
    if (tw_ismaster())
        printf("*** START %s SIMULATION ***\n\n", names[zw_ross_mode]);
    zw_driver_start_clock();
    tw_wall_now(&zw_ross.pe.start_time);
    zw_ross_run_with_hooks();
    tw_wall_now(&zw_ross.pe.end_time);
    zw_driver_stop_clock();
    zw_driver_finish(&(struct zw_figures){0}, (struct zw_outcome){.sync = names[zw_ross_mode]});
    zw_ross_leave();
    if (tw_ismaster())
        printf("*** END SIMULATION ***\n\n");
}

/* In a final handler, tw_now is the time of the last event of the LP's KP. ROSS calls the PE's own
 * final handler first in a parallel run, and last in a sequential one. */
static void finish_lps(void) {
    bool parallel = zw_ross_mode >= ZW_ROSS_CONSERVATIVE;
    for (tw_lpid i = 0; zw_ross_mode == ZW_ROSS_OPTIMISTIC && i < zw_ross_lps.count; i++)
        g_tw_lp[i]->kp->last_time = g_tw_lp[i]->kp->zw_committed;
    zw_ross.sends = ZW_SENDS_DROPPED;
    call_pe(parallel ? zw_ross.pe.type.final : NULL);
    call_lps(offsetof(tw_lptype, final));
    zw_ross_print_summary();
    call_pe(parallel ? NULL : zw_ross.pe.type.final);
}

void tw_run(void) {
    if (g_tw_sim_started)
        zw_die("tw_run was called a second time; a process runs one simulation");
    zw_ross_vet_settings();
    zw_ross_mode = choose_mode();
    bool optimistic = zw_ross_mode == ZW_ROSS_OPTIMISTIC;
    zw_ross_complete_lps(optimistic || zw_ross_mode == ZW_ROSS_CHECKED);
    zw_budget_open(zw_ross_join(), false, NULL);
    zw_queue_init(&zw_ross.queue);
    zw_queue_take_any_keys(&zw_ross.queue);
    zw_ross_pools_open();
    zw_ross_history_open();
    zw_ross_wire_open(optimistic);
    zw_ross_print_configuration();
    start_lps();
    attach();
    run_events();
    zw_queue_destroy(&zw_ross.queue);
    finish_lps();
}

void tw_end(void) {
    zw_ross_csv_close();
    zw_ross_end_mpi();
}
