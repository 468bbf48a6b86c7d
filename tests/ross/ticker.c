/* A model for ROSS in which two LPs tick, and do one unusual thing: the word after `--`. LP 0 ticks
 * at each whole time and sends LP 1 a grant, which LP 1 needs by its own tick, half a unit later.
 */
#include <ross.h>

enum kind { TICK, GRANT };

struct state {
    int ticks, grants;
};

static const char *act = "";
static unsigned number, flag;
static unsigned long long big;
static double real;
static char word[8] = "none";
static int suspensions, calls, impure;

static bool is(const char *name) {
    return strcmp(act, name) == 0;
}

static tw_event *make(tw_lpid to, tw_stime offset, tw_lp *lp, enum kind kind) {
    tw_event *event = tw_event_new(to, offset, lp);
    *(enum kind *)tw_event_data(event) = kind;
    return event;
}

static void init(struct state *state, tw_lp *lp) {
    (void)state;
    int one = 1, ranks;
    MPI_Allreduce(&one, &ranks, 1, MPI_INT, MPI_SUM, MPI_COMM_ROSS);
    tw_event_send(make(lp->gid, lp->gid ? 1.5 : ranks / (double)tw_nnodes(), lp, TICK));
}

static void misbehave(tw_lp *lp) {
    tw_event *event;
    if (is("past") || is("nan"))
        make(0, is("nan") ? NAN : -1, lp, GRANT);
    if (is("priority"))
        tw_event_new_user_prio(0, 1, lp, 1.5);
    if (is("stranger") || is("hasty"))
        tw_event_send(is("hasty") ? make(1, 0.01, lp, GRANT) : make(7, 1, lp, GRANT));
    if (is("twice")) {
        tw_event_send(event = make(0, 1, lp, GRANT));
        tw_event_send(event);
    }
    if (is("far"))
        tw_event_send(make(0, 1e30, lp, GRANT));
    while (is("flood"))
        tw_event_send(make(0, 1, lp, GRANT));
    if (is("error"))
        tw_error(TW_LOC, "the model gives up after %d ticks\n", 3);
    while (is("doze"))
        pause();
    if (is("crash"))
        abort();
    if (is("stop"))
        g_tw_ts_end = 3.3;
    if (is("hook-now"))
        tw_trigger_gvt_hook_now(lp);
    if (is("give-up"))
        tw_lp_suspend(lp, 0, 0);
}

static void forward(struct state *state, tw_bf *bits, const enum kind *kind, tw_lp *lp) {
    if (*kind == GRANT) {
        state->grants++;
        if (is("endless"))
            tw_event_send(make(lp->gid, 0, lp, GRANT));
        return;
    }
    if (is("suspend") && lp->gid == 1 && state->grants <= state->ticks) {
        suspensions++;
        tw_lp_suspend(lp, 0, 0);
        return;
    }
    state->ticks++;
    tw_rand_unif(lp->rng);
    if (is("far") && state->ticks > 3)
        return;
    tw_event_send(make(lp->gid, is("impure") ? 1 + impure++ : 1, lp, TICK));
    if (lp->gid == 1)
        return;
    if (is("suspend"))
        usleep(500);
    tw_event_send(make(1, 0.25, lp, GRANT));
    bits->c0 = state->ticks == 3;
    if (bits->c0)
        misbehave(lp);
}

static void backward(struct state *state, tw_bf *bits, const enum kind *kind, tw_lp *lp) {
    if (*kind == GRANT) {
        state->grants -= !is("forgetful") && !is("forgiven");
        return;
    }
    state->ticks--;
    if (!is("undrawn"))
        tw_rand_reverse_unif(lp->rng);
    if (bits->c0 && is("hook-now"))
        tw_trigger_gvt_hook_now_rev(lp);
}

static void finish(struct state *state, tw_lp *lp) {
    printf("result: LP %lu had %d ticks and %d grants\n", lp->gid, state->ticks, state->grants);
    if (suspensions)
        printf("suspended\n");
}

static tw_peid rank_of(tw_lpid gid) {
    return gid / g_tw_nlp;
}

static void hook(tw_pe *pe, bool past_end) {
    int own = 0, ticks;
    tw_scheduler_rollback_and_cancel_events_pe(pe);
    for (tw_lpid i = 0; i < g_tw_nlp; i++)
        own += ((struct state *)g_tw_lp[i]->cur_state)->ticks;
    MPI_Allreduce(&own, &ticks, 1, MPI_INT, MPI_SUM, MPI_COMM_ROSS);
    if (tw_ismaster())
        printf("result: hook at %g after %d ticks%s\n", pe->GVT_sig.recv_ts, ticks,
               past_end ? ", past the end" : "");
    if (is("hook-at"))
        tw_trigger_gvt_hook_at(4 << ++calls);
    if (is("hook-edit"))
        tw_pq_dequeue(NULL);
    if (is("hook-send"))
        tw_event_send(make(0, 1, g_tw_lp[0], GRANT));
}

static bool same_ticks(const struct state *copy, const struct state *state) {
    return copy->ticks == state->ticks;
}

static const tw_optdef options[] = {TWOPT_GROUP("Ticker"),
                                    TWOPT_UINT("number", number, "any number"),
                                    TWOPT_ULONGLONG("big", big, "a larger one"),
                                    TWOPT_DOUBLE("real", real, "any real"),
                                    TWOPT_CHAR("word", word, "a short word"),
                                    TWOPT_FLAG("flag", flag, "a flag"),
                                    TWOPT_END()};

int main(int argc, char **argv) {
    static tw_lptype type = {
        (init_f)init,    NULL,    (event_f)forward,    (revent_f)backward, NULL,
        (final_f)finish, rank_of, sizeof(struct state)};
    g_tw_lookahead = 0.25;
    g_tw_ts_end = 20;
    tw_opt_add(options);
    tw_init(&argc, &argv);
    act = argc > 1 ? argv[1] : "";
    if (is("options"))
        printf("options: %d %llu %g %s %u, then %d\n", (int)number, big, real, word, flag, argc);
    if (is("places"))
        printf("argv[3]: %s\n", argv[3]);
    tw_define_lps(2 / tw_nnodes(), sizeof(enum kind));
    for (tw_lpid i = 0; i < g_tw_nlp && !is("typeless"); i++)
        tw_lp_settype(i, &type);
    if (is("irreversible"))
        type.revent = NULL;
    if (is("forgiven"))
        crv_add_custom_state_checkpoint(
            &(crv_checkpointer){.lptype = &type, .check_lps = (check_states_f)same_ticks});
    g_tw_gvt_hook = hook;
    if (is("hook-every"))
        tw_trigger_gvt_hook_every(1);
    else if (is("hook-now"))
        tw_trigger_gvt_hook_when_model_calls();
    else if (strncmp(act, "hook", 4) == 0)
        tw_trigger_gvt_hook_at(4);
    tw_run();
    tw_end();
    return 0;
}
