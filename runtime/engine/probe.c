/* --sync auto. A forked copy of LP 0 runs the start of the model sequentially for a few
 * milliseconds, with its output thrown away, and estimates what each mode would take. A parallel
 * mode is chosen only if it promises a clear gain. The answer is the same in any mode, so a wrong
 * guess costs only time.
 */
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "heap/machine.h"
#include "runtime/engine/engine.h"

/* Nanoseconds, as measured on a small server. Only their rough sizes matter. */
#define MESSAGE_COST 25.0  /* for each of sender and receiver */
#define WINDOW_COST 900.0  /* of one conservative exchange */
#define SWITCH_COST 4000.0 /* for each LP that shares a core, in each exchange */
#define LATENCY 1200.0     /* from an optimistic send to its receipt */
#define SAVING_COST 35.0   /* of an event that may be undone, with its share of exchanges */
#define CLEAR_GAIN 1.15

#define INIT_TIME (40 * ZW_MILLISECOND)
#define PHASE_TIME ZW_MILLISECOND
#define SLOW_PHASE_TIME (15 * ZW_MILLISECOND)

enum { MOST_PENDING = 32768, TIMED_EVENTS = 8192, TRACED_EVENTS = 4096, FEWEST_EVENTS = 256 };
enum { DEADLINE_MS = 250 };

struct verdict {
    enum zw_sync sync;
    char why[160];
};

struct trial {
    struct zw_engine engine;
    uint32_t lps;
    double crowding; /* LPs to a core, at least 1 */
    double event_cost;
};

static bool has_time(int64_t start, uint64_t events) {
    return zw_clock() - start < (events < FEWEST_EVENTS ? SLOW_PHASE_TIME : PHASE_TIME);
}

/* Returns the fraction of the entities that it got through. */
static double initialise(struct trial *trial) {
    struct zw_engine *engine = &trial->engine;
    int64_t start = zw_clock();
    for (zw_id id = 0; id < engine->population; id++) {
        if (engine->queue.count > MOST_PENDING || (id % 64 == 0 && zw_clock() - start > INIT_TIME))
            return (double)ZW_MAX(id, 1) / engine->population;
        zw_engine_init_entity(engine, id);
    }
    return 1;
}

/* Too large to try: what counts is how many of its first events lie within one lookahead. */
static struct verdict judge_large(struct trial *trial, double fraction) {
    struct zw_queue *queue = &trial->engine.queue;
    size_t sample = queue->count / 4;
    zw_time first = zw_queue_time(queue);
    for (size_t i = 0; i < sample; i++)
        zw_queue_pop(queue, zw_queue_peek(queue));
    double span = sample ? (double)(zw_queue_time(queue) - first) + 1 : 1;
    double window =
        (double)sample / fraction * ZW_MIN((double)trial->engine.sim->lookahead / span, 4);
    if (window >= 256 * trial->lps * trial->crowding)
        return (struct verdict){ZW_CONSERVATIVE, "a large model, with many events in a lookahead"};
    return (struct verdict){ZW_OPTIMISTIC, "a large model, with few events in a lookahead"};
}

/* The best batch of the last half, since the first events are slowed by cold caches. */
static void time_events(struct trial *trial) {
    struct zw_engine *engine = &trial->engine;
    int64_t start = zw_clock();
    trial->event_cost = 1e9;
    for (size_t batch = 1; engine->events < TIMED_EVENTS && has_time(start, engine->events);) {
        int64_t before = zw_clock();
        size_t count = zw_run_direct(engine, engine->end, batch);
        if (!count)
            return;
        double cost = (double)(zw_clock() - before) / (double)count;
        trial->event_cost = batch < 512 ? cost : ZW_MIN(trial->event_cost, cost);
        batch = ZW_MIN(2 * batch, 512);
    }
}

/* Wall time that each mode would take over the traced events. */
struct estimate {
    double *window_load, *clock; /* by LP */
    double conservative, window_peak, work;
    zw_time window_end;
    uint64_t events, windows;
    struct zw_table sent_at; /* by (sender, serial), on the optimistic clock */
};

static void close_window(const struct trial *trial, struct estimate *estimate) {
    double sum = 0, peak = 0;
    for (uint32_t lp = 0; lp < trial->lps; lp++) {
        sum += estimate->window_load[lp];
        peak = ZW_MAX(peak, estimate->window_load[lp]);
        estimate->window_load[lp] = 0;
    }
    estimate->conservative += ZW_MAX(peak, sum * trial->crowding / trial->lps) + WINDOW_COST +
                              (trial->crowding > 1 ? SWITCH_COST * trial->crowding : 0);
    estimate->windows++;
}

static void trace_event(struct trial *trial, struct estimate *estimate, struct zw_packed event) {
    struct zw_engine *engine = &trial->engine;
    const struct zw_core *core = zw_core_in(zw_range_of(&engine->entities, event.to), event.to);
    uint64_t sends = core->sends | 1;
    zw_run_direct(engine, engine->end, 1);
    uint32_t lp = zw_owner_among(engine->sim, event.to, trial->lps);
    bool remote = lp != zw_owner_among(engine->sim, (zw_id)event.key.origin, trial->lps);
    double cost = trial->event_cost + (remote ? 2 * MESSAGE_COST : 0);
    if (event.key.time >= estimate->window_end) {
        if (estimate->events)
            close_window(trial, estimate);
        estimate->window_end = zw_time_add(event.key.time, engine->sim->lookahead);
    }
    estimate->window_load[lp] += cost;
    /* In units of an event's cost, with a sixteenth's resolution, to fit the table. */
    double unit = trial->event_cost / 16,
           latency = LATENCY + (trial->crowding - 1) * 4 * SWITCH_COST;
    double sent =
        unit * zw_table_get(&estimate->sent_at, (zw_id)event.key.origin, event.key.serial);
    double *clock = &estimate->clock[lp];
    *clock = ZW_MAX(*clock, remote && sent > 0 ? sent + latency : 0) + cost + SAVING_COST;
    estimate->work += cost + SAVING_COST;
    for (uint64_t serial = sends + 2; serial <= (core->sends | 1); serial += 2)
        zw_table_add(&estimate->sent_at, event.to, serial,
                     (uint32_t)ZW_MIN(*clock / unit + 1, 4e9));
    estimate->events++;
}

static struct verdict judge_trace(struct trial *trial) {
    struct zw_engine *engine = &trial->engine;
    struct estimate estimate = {.window_load = zw_calloc(trial->lps, sizeof(double)),
                                .clock = zw_calloc(trial->lps, sizeof(double))};
    for (int64_t start = zw_clock();
         estimate.events < TRACED_EVENTS && has_time(start, estimate.events);) {
        if (zw_queue_time(&engine->queue) >= engine->stop_at)
            return (struct verdict){ZW_SEQUENTIAL, "the whole run takes a few milliseconds"};
        trace_event(trial, &estimate, *zw_queue_peek(&engine->queue));
    }
    close_window(trial, &estimate);
    double sequential = trial->event_cost * (double)estimate.events;
    double optimistic = estimate.work * trial->crowding / trial->lps;
    for (uint32_t lp = 0; lp < trial->lps; lp++)
        optimistic = ZW_MAX(optimistic, estimate.clock[lp]);
    optimistic *= 1.1; /* for rollbacks */
    /* A trace that covers a window or two shows their size, but says little about their balance. */
    bool wide = estimate.windows <= 4 && engine->queue.count >= 512 * (size_t)trial->lps &&
                trial->crowding <= 2;
    bool conservative = engine->sim->lookahead > 0 && (wide || estimate.conservative <= optimistic);
    double gain = sequential / (conservative ? estimate.conservative : optimistic);
    struct verdict verdict = {.sync = gain < CLEAR_GAIN && !(wide && conservative) ? ZW_SEQUENTIAL
                                      : conservative                               ? ZW_CONSERVATIVE
                                                                                   : ZW_OPTIMISTIC};
    snprintf(verdict.why, sizeof verdict.why,
             "an event takes %.0f ns, and a lookahead holds %s%.0f%s", trial->event_cost,
             wide ? "over " : "", (double)estimate.events / (double)estimate.windows,
             verdict.sync == ZW_SEQUENTIAL ? "; too little to share out" : "");
    return verdict;
}

zw_lp *zw_attach_alone(const zw_lp *parent, const zw_sim *sim) {
    zw_lp_config config = {.lookahead = sim->lookahead,
                           .end = parent->config.end ? parent->config.end : -1,
                           .ticks_per_second = parent->config.ticks_per_second,
                           .quiet = true};
    unsetenv("ZW_HEAP");
    zw_cluster_close();
    zw_world_go_alone();
    return zw_lp_attach_to(zw_world_join(), &config);
}

static _Noreturn void run_trial(const zw_lp *parent, zw_sim *sim, int pipe_end) {
    struct trial trial = {0};
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    alarm(2);
    int null = open("/dev/null", O_RDWR);
    dup2(null, STDIN_FILENO);
    dup2(null, STDOUT_FILENO);
    dup2(null, STDERR_FILENO);
    trial.lps = parent->world->lps;
    uint32_t cores = parent->world->net ? (uint32_t)sysconf(_SC_NPROCESSORS_ONLN)
                                        : parent->world->job.shared->settings.cores;
    trial.crowding = ZW_MAX((double)trial.lps / cores, 1);
    trial.engine.probing = true;
    zw_engine_open(&trial.engine, zw_attach_alone(parent, sim), sim, ZW_SEQUENTIAL);
    double fraction = initialise(&trial);
    if (fraction == 1)
        time_events(&trial);
    struct verdict verdict = fraction < 1 ? judge_large(&trial, fraction) : judge_trace(&trial);
    _exit(write(pipe_end, &verdict, sizeof verdict) != sizeof verdict);
}

static void ask_trial(zw_lp *lp, zw_sim *sim, struct verdict *verdict) {
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return;
    pid_t child = fork();
    if (child == 0)
        run_trial(lp, sim, ends[1]);
    close(ends[1]);
    struct verdict answer;
    if (child > 0 && poll(&(struct pollfd){.fd = ends[0], .events = POLLIN}, 1, DEADLINE_MS) > 0 &&
        read(ends[0], &answer, sizeof answer) == sizeof answer)
        *verdict = answer;
    close(ends[0]);
    if (child > 0) {
        kill(child, SIGKILL);
        waitpid(child, NULL, 0);
    }
}

enum zw_sync zw_choose_sync(zw_lp *lp, zw_sim *sim, char *why, size_t size) {
    struct verdict verdict = {sim->lookahead ? ZW_CONSERVATIVE : ZW_OPTIMISTIC, ""};
    snprintf(verdict.why, sizeof verdict.why, "the model has %s lookahead",
             sim->lookahead ? "a" : "no");
    if ((sim->group_of ? sim->groups : sim->entities) < 2)
        verdict = (struct verdict){ZW_SEQUENTIAL, "the model is all one group"};
    else if (!lp->cut) /* a job across hosts is taken to need them */
        ask_trial(lp, sim, &verdict);
    snprintf(why, size, "%s", verdict.why);
    return verdict.sync;
}
