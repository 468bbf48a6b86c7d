/* A model for ROSS whose results depend on the order of every tie. Each LP hashes its events in
 * order. Tokens hop on a grid of times with mixed priorities, and with --chains they also set off
 * events with no delay. With --early, those may sort before their cause, by their priority or by a
 * delay that is lost in rounding. */
#include <ross.h>

enum { TRAIL = 4, MOST_DEPTH = 4 };

struct state {
    uint64_t hash, committed;
    uint64_t *trail; /* on the heap, as models often have it */
};

struct message {
    uint64_t word, saved_hash, saved_trail;
    int depth, draws;
    unsigned char tail[];
};

static unsigned lps = 24, tokens = 2, tail_bytes, chains, early, deltas, lines, zeros, half,
                mapping;
static double step = 1, start;
static uint64_t sums[3];
extern unsigned int nkp_per_pe;

static uint64_t mix(uint64_t hash, uint64_t word) {
    hash = (hash ^ word) * UINT64_C(0x9e3779b97f4a7c15);
    return hash ^ hash >> 29;
}

static uint64_t bits_of(double real) {
    uint64_t bits;
    memcpy(&bits, &real, sizeof bits);
    return bits;
}

static long pick(tw_lp *lp, struct message *cause, long choices) {
    cause->draws++;
    return tw_rand_integer(&lp->rng[1], 0, choices - 1);
}

static void pass_on(tw_lp *lp, struct message *cause, tw_stime offset, int depth) {
    const struct state *state = lp->cur_state;
    tw_lpid to = pick(lp, cause, 4) ? (tw_lpid)pick(lp, cause, lps) : lp->gid;
    long urgency = pick(lp, cause, 6);
    if (depth > 0 && !early)
        urgency = ROSS_MAX(urgency, lround(tw_now_sig(lp).priority * 3));
    tw_event *event = urgency < 3 ? tw_event_new_user_prio(to, offset, lp, (double)urgency / 3)
                                  : tw_event_new(to, offset, lp);
    struct message *message = tw_event_data(event);
    for (size_t at = 0; zeros && at < g_tw_msg_sz; at++)
        if (((const char *)message)[at])
            tw_error(TW_LOC, "byte %zu of a new message is not 0", at);
    message->word = state->hash;
    message->depth = depth;
    for (unsigned at = 0; at < tail_bytes; at++)
        message->tail[at] = (unsigned char)(state->hash >> at % 57);
    tw_event_send(event);
}

static void init(struct state *state, tw_lp *lp) {
    state->hash = lp->gid;
    state->trail = tw_calloc(TW_LOC, "trail", sizeof *state->trail, TRAIL);
    if (chains) {
        tw_event_send(tw_event_new(lp->gid, lp->gid % 2 ? 2 * g_tw_ts_end : g_tw_ts_end, lp));
        pass_on(lp, &(struct message){0}, 0, 1);
    }
}

static void pre_run(struct state *state, tw_lp *lp) {
    (void)state;
    for (unsigned i = 0; i < tokens; i++)
        pass_on(lp, &(struct message){0}, start + step, 0);
}

static void forward(struct state *state, tw_bf *bits, struct message *message, tw_lp *lp) {
    if (bits->c3 || bits->c31)
        tw_error(TW_LOC, "the bit field is not clear");
    if (deltas)
        tw_snapshot(lp, sizeof state->hash);
    uint64_t *trail = &state->trail[message->word % TRAIL];
    message->saved_hash = state->hash;
    message->saved_trail = *trail;
    message->draws = 0;
    state->hash = mix(mix(state->hash, message->word), bits_of(tw_now(lp)) + *trail);
    state->hash = mix(state->hash, bits_of(tw_rand_unif(lp->rng)));
    tw_event_sig sig = tw_now_sig(lp);
    for (size_t i = 0; i < sig.tie_lineage_length; i++)
        state->hash = mix(state->hash, bits_of(sig.event_tiebreaker[i] + sig.priority));
    for (unsigned at = 0; at < tail_bytes; at++)
        state->hash = state->hash * 31 + message->tail[at];
    *trail = state->hash;
    bits->c31 = 1;
    bits->c3 = state->hash % 1024 == 0;
    if (lines && bits->c3)
        tw_output(lp, "line: LP %lu at %g\n", lp->gid, tw_now(lp));
    if (message->depth == 0)
        pass_on(lp, message, step * (double)(1 + pick(lp, message, 3)), 0);
    for (int i = 0; chains && message->depth < MOST_DEPTH && i < 2; i++)
        if (pick(lp, message, 3) == 0)
            pass_on(lp, message, pick(lp, message, 4) || !early ? 0 : 1e-30, message->depth + 1);
    if (deltas)
        tw_snapshot_delta(lp, sizeof state->hash);
}

static void backward(struct state *state, tw_bf *bits, struct message *message, tw_lp *lp) {
    if (!bits->c31)
        tw_error(TW_LOC, "the bit field has been lost");
    if (deltas)
        tw_snapshot_restore(lp, sizeof state->hash);
    else
        state->hash = message->saved_hash;
    state->trail[message->word % TRAIL] = message->saved_trail;
    tw_rand_reverse_unif(lp->rng);
    for (int i = 0; i < message->draws; i++)
        tw_rand_reverse_unif(&lp->rng[1]);
}

static void commit(struct state *state, tw_bf *bits, struct message *message, tw_lp *lp) {
    (void)lp;
    state->committed = mix(state->committed, message->saved_hash + bits->c3);
}

static void finish(struct state *state, tw_lp *lp) {
    sums[0] += mix(state->hash, lp->rng[1].count);
    sums[1] += state->committed;
    sums[2] += mix(lp->gid, bits_of(tw_now(lp)));
}

/* The custom mapping deals LPs out from the last rank down, and lists each rank's backwards. */
static tw_peid rank_of(tw_lpid gid) {
    if (g_tw_mapping == LINEAR)
        return gid / g_tw_nlp;
    return g_tw_mapping == CUSTOM ? tw_nnodes() - 1 - gid % tw_nnodes() : gid % tw_nnodes();
}

static tw_lp *find(tw_lpid gid) {
    return tw_getlp(g_tw_nlp - 1 - gid / tw_nnodes());
}

static void place(void) {
    for (tw_lpid gid = 0; gid < lps; gid++) {
        tw_lpid index = g_tw_nlp - 1 - gid / tw_nnodes();
        if (rank_of(gid) != g_tw_mynode)
            continue;
        tw_kp_onpe(index, g_tw_pe);
        tw_lp_onpe(index, g_tw_pe, gid);
        tw_lp_onkp(g_tw_lp[index], g_tw_kp[index]);
    }
}

static tw_lptype types[] = {{(init_f)init, (pre_run_f)pre_run, (event_f)forward, (revent_f)backward,
                             (commit_f)commit, (final_f)finish, rank_of, sizeof(struct state)}};

static const tw_optdef options[] = {
    TWOPT_GROUP("Weave"),
    TWOPT_UINT("lps", lps, "in all"),
    TWOPT_UINT("tokens", tokens, "for each LP"),
    TWOPT_UINT("tail", tail_bytes, "more bytes in a message"),
    TWOPT_UINT("mapping", mapping, "0 linear, 1 round robin, 2 custom"),
    TWOPT_DOUBLE("step", step, "the grid of times, and the lookahead"),
    TWOPT_DOUBLE("start", start, "the time at which tokens set out"),
    TWOPT_FLAG("chains", chains, "also send events with no delay"),
    TWOPT_FLAG("early", early, "let those sort before their cause"),
    TWOPT_FLAG("deltas", deltas, "undo with tw_snapshot"),
    TWOPT_FLAG("lines", lines, "print with tw_output"),
    TWOPT_FLAG("zeros", zeros, "check that messages start as zeros"),
    TWOPT_FLAG("half", half, "as the first option: run on every other rank"),
    TWOPT_END()};

/* Returns whether this rank takes part. */
static bool split_ranks(void) {
    int rank;
    MPI_Comm ranks;
    MPI_Init(NULL, NULL);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_split(MPI_COMM_WORLD, rank % 2, rank, &ranks);
    tw_comm_set(ranks);
    return rank % 2 == 0;
}

int main(int argc, char **argv) {
    if (argc > 1 && strcmp(argv[1], "--half") == 0 && !split_ranks())
        return MPI_Finalize();
    tw_opt_add(options);
    tw_init(&argc, &argv);
    g_tw_lookahead = step;
    g_tw_events_per_pe = 20000;
    g_tw_nRNG_per_lp = 2;
    g_tw_mapping = (tw_lp_map)mapping;
    g_tw_custom_initial_mapping = place;
    g_tw_custom_lp_global_to_local_map = find;
    g_tw_nkp = nkp_per_pe = lps / tw_nnodes();
    tw_define_lps(lps / tw_nnodes(), sizeof(struct message) + tail_bytes);
    g_tw_lp_types = types;
    tw_lp_setup_types();
    tw_run();
    uint64_t all[3];
    MPI_Reduce(sums, all, 3, MPI_UINT64_T, MPI_SUM, 0, MPI_COMM_ROSS);
    if (tw_ismaster())
        printf("result: run %016lx, committed %016lx, ended %016lx\n", all[0], all[1], all[2]);
    tw_end();
    return half ? MPI_Finalize() : 0;
}
