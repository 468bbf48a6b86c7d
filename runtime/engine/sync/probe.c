/* The mode of a model that cannot move, which has to be chosen before its entities are placed. A
 * forked copy of LP 0 runs the start of the model sequentially for a few milliseconds, with its
 * output thrown away. It looks for what would pin the entities, and estimates what each mode would
 * take. A parallel mode is chosen only if it promises a clear gain. The answer is the same in any
 * mode, so a wrong guess costs only time.
 */
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/machine.h"
#include "runtime/engine/entity/route.h"
#include "runtime/engine/move/move.h"
#include "runtime/engine/sync/sync.h"
#include "runtime/engine/undo/malloced.h"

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
enum { DEADLINE_MS = 250, MOST_WATCHED = 4 << 20 };

struct trial {
    uint32_t lps;
    double crowding; /* LPs to a core, at least 1 */
    double event_cost;
};

static bool has_time(int64_t start, uint64_t events) {
    return zw_clock() - start < (events < FEWEST_EVENTS ? SLOW_PHASE_TIME : PHASE_TIME);
}

/* Returns the fraction of the entities that it got through. */
static double initialise(void) {
    int64_t start = zw_clock();
    for (zw_id id = 0; id < zw_layout.entities; id++) {
        if (zw_pending.queue.count > MOST_PENDING ||
            (id % 64 == 0 && zw_clock() - start > INIT_TIME))
            return (double)ZW_MAX(id, 1) / zw_layout.entities;
        zw_init_entity(id);
    }
    return 1;
}

/* Too large to try: what counts is how many of its first events lie within one lookahead. */
static struct zw_verdict judge_large(struct trial *trial, double fraction) {
    struct zw_queue *queue = &zw_pending.queue;
    size_t sample = queue->count / 4;
    zw_time first = zw_queue_time(queue);
    for (size_t i = 0; i < sample; i++)
        zw_queue_pop(queue, zw_queue_peek(queue));
    double span = sample ? (double)(zw_queue_time(queue) - first) + 1 : 1;
    double window = (double)sample / fraction * ZW_MIN((double)zw_layout.lookahead / span, 4);
    if (window >= 256 * trial->lps * trial->crowding)
        return (struct zw_verdict){ZW_CONSERVATIVE,
                                   .why = "a large model, with many events in a lookahead"};
    return (struct zw_verdict){ZW_OPTIMISTIC,
                               .why = "a large model, with few events in a lookahead"};
}

/* The best batch of the last half, since the first events are slowed by cold caches. */
static void time_events(struct trial *trial) {
    int64_t start = zw_clock();
    trial->event_cost = 1e9;
    for (size_t batch = 1;
         zw_running.events < TIMED_EVENTS && has_time(start, zw_running.events);) {
        int64_t before = zw_clock();
        size_t count = zw_run_direct(zw_routes.end, batch);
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
    const struct zw_core *core = zw_core_at(event.to);
    uint64_t sends = core->sends | 1;
    zw_run_direct(zw_routes.end, 1);
    uint32_t lp = zw_owner_among(event.to, trial->lps);
    bool remote = lp != zw_owner_among((zw_id)event.key.origin, trial->lps);
    double cost = trial->event_cost + (remote ? 2 * MESSAGE_COST : 0);
    if (event.key.time >= estimate->window_end) {
        if (estimate->events)
            close_window(trial, estimate);
        estimate->window_end = zw_time_add(event.key.time, zw_layout.lookahead);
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

static struct zw_verdict judge_trace(struct trial *trial) {
    struct estimate estimate = {.window_load = zw_calloc(trial->lps, sizeof(double)),
                                .clock = zw_calloc(trial->lps, sizeof(double))};
    for (int64_t start = zw_clock();
         estimate.events < TRACED_EVENTS && has_time(start, estimate.events);) {
        if (zw_queue_time(&zw_pending.queue) >= zw_ending.stop_at)
            return (struct zw_verdict){ZW_SEQUENTIAL,
                                       .why = "the whole run takes a few milliseconds"};
        trace_event(trial, &estimate, *zw_queue_peek(&zw_pending.queue));
    }
    close_window(trial, &estimate);
    double sequential = trial->event_cost * (double)estimate.events;
    double optimistic = estimate.work * trial->crowding / trial->lps;
    for (uint32_t lp = 0; lp < trial->lps; lp++)
        optimistic = ZW_MAX(optimistic, estimate.clock[lp]);
    optimistic *= 1.1; /* for rollbacks */
    /* A trace that covers a window or two shows their size, but says little about their balance. */
    bool wide = estimate.windows <= 4 && zw_pending.queue.count >= 512 * (size_t)trial->lps &&
                trial->crowding <= 2;
    bool conservative = zw_layout.lookahead > 0 && (wide || estimate.conservative <= optimistic);
    double gain = sequential / (conservative ? estimate.conservative : optimistic);
    struct zw_verdict verdict = {.sync = gain < CLEAR_GAIN && !(wide && conservative)
                                             ? ZW_SEQUENTIAL
                                         : conservative ? ZW_CONSERVATIVE
                                                        : ZW_OPTIMISTIC};
    snprintf(verdict.why, sizeof verdict.why,
             "an event takes %.0f ns, and a lookahead holds %s%.0f%s", trial->event_cost,
             wide ? "over " : "", (double)estimate.events / (double)estimate.windows,
             verdict.sync == ZW_SEQUENTIAL ? "; too little to share out" : "");
    return verdict;
}

static _Noreturn void run_trial(int pipe_end) {
    struct trial trial = {0};
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    alarm(2);
    int null = open("/dev/null", O_RDWR);
    dup2(null, STDIN_FILENO);
    dup2(null, STDOUT_FILENO);
    dup2(null, STDERR_FILENO);
    trial.lps = zw_status.lps;
    trial.crowding = ZW_MAX((double)trial.lps / zw_status.cores, 1);
    zw_driver_go_alone();
    struct zw_snapshot outside = {.most_watched = MOST_WATCHED, .most_copied = MOST_WATCHED};
    zw_malloced_watch_all(&outside);
    zw_malloced_close();
    bool has_room = zw_entities_reserve();
    zw_run_open((struct zw_run_settings){.sync = ZW_SEQUENTIAL, .trial = true});
    double fraction = initialise();
    if (fraction == 1)
        time_events(&trial);
    struct zw_verdict verdict = fraction < 1 ? judge_large(&trial, fraction) : judge_trace(&trial);
    struct zw_changes changes = {""};
    zw_malloced_survey(&outside);
    zw_snapshot_compare(&outside, &changes);
    memcpy(verdict.written, changes.text, sizeof verdict.written);
    verdict.has_suspects = fraction == 1 && (!has_room || *zw_find_suspects(NULL, NULL).why);
    _exit(write(pipe_end, &verdict, sizeof verdict) != sizeof verdict);
}

static void ask_trial(struct zw_verdict *verdict) {
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return;
    pid_t child = fork();
    if (child == 0)
        run_trial(ends[1]);
    close(ends[1]);
    struct zw_verdict answer;
    if (child > 0 && poll(&(struct pollfd){.fd = ends[0], .events = POLLIN}, 1, DEADLINE_MS) > 0 &&
        read(ends[0], &answer, sizeof answer) == sizeof answer)
        *verdict = answer;
    close(ends[0]);
    if (child > 0) {
        kill(child, SIGKILL);
        waitpid(child, NULL, 0);
    }
}

struct zw_verdict zw_usual_sync(void) {
    struct zw_verdict verdict = {zw_layout.lookahead ? ZW_CONSERVATIVE : ZW_OPTIMISTIC, .why = ""};
    snprintf(verdict.why, sizeof verdict.why, "the model has %s lookahead",
             zw_layout.lookahead ? "a" : "no");
    return verdict;
}

struct zw_verdict zw_choose_sync(void) {
    struct zw_verdict verdict = zw_usual_sync();
    if (zw_group_count() < 2)
        verdict = (struct zw_verdict){ZW_SEQUENTIAL, .why = "the model is all one group"};
    else if (!zw_status.across_hosts) /* a job across hosts is taken to need them */
        ask_trial(&verdict);
    return verdict;
}
