/* Starting the LPs, and watching them until the job is over. */
#include "runtime/launcher/keeper.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/machine.h"
#include "base/units.h"
#include "runtime/launcher/children.h"
#include "runtime/launcher/feed.h"
#include "runtime/launcher/process.h"
#include "runtime/launcher/verdict.h"
#include "runtime/lp/mail/mailbox.h"

#define POLL_PERIOD (200 * ZW_MILLISECOND)
#define WRAPPER_PATIENCE (500 * ZW_MILLISECOND)
#define NOBODY UINT32_MAX

struct keeper {
    const struct zw_plan *plan;
    struct zw_job job;
    struct zw_spawner spawner;
    struct zw_feed feed;
    int signals; /* a signalfd */
    int64_t wrappers_due;
    struct zw_process *processes; /* by rank */
    uint32_t started, running;
    uint32_t absentee; /* an LP that left without attaching, as after --help, or NOBODY */
    int stop_signal;
    bool continuing; /* LPs that are found stopped must go on, so that they can end */
    int64_t deadline;
    uint32_t reprieve; /* as last seen */
    struct zw_verdict verdict;
};

/* The first verdict stands, unless a later one says more. */
static void record(struct keeper *keeper, struct zw_verdict verdict) {
    struct zw_verdict *so_far = &keeper->verdict;
    if (!so_far->fatal && (verdict.fatal || !so_far->status || (*verdict.text && !*so_far->text)))
        *so_far = verdict;
}

static void start_clock(struct keeper *keeper) {
    int64_t now = zw_clock();
    if (keeper->deadline == ZW_NEVER && keeper->plan->grace < ZW_NEVER - now)
        keeper->deadline = now + keeper->plan->grace;
}

static void start_next(struct keeper *keeper) {
    uint32_t rank = keeper->started++;
    int input = zw_feed_connect(&keeper->feed, rank);
    if (zw_spawn(&keeper->spawner, rank, input, &keeper->processes[rank]))
        keeper->running++;
    else
        record(keeper, zw_fatal_verdict(ZW_EXIT_FAILURE, "cannot start LP %u: %s; check ulimit -u",
                                        rank, strerror(errno)));
    if (input >= 0)
        close(input);
}

static void signal_lps(const struct keeper *keeper, int number) {
    for (uint32_t rank = 0; rank < keeper->started; rank++)
        if (keeper->processes[rank].child)
            kill(zw_process_member(&keeper->processes[rank]), number);
}

static void continue_lps(const struct keeper *keeper) {
    for (uint32_t rank = 0; keeper->continuing && rank < keeper->started; rank++)
        if (keeper->processes[rank].child)
            zw_process_continue(&keeper->processes[rank]);
}

static void on_relayed_signal(struct keeper *keeper, int number) {
    bool stops = number == SIGINT || number == SIGTERM || number == SIGHUP;
    if (number == SIGINT && keeper->stop_signal) {
        record(keeper, zw_fatal_verdict(128 + SIGINT, "killed the job on a second signal"));
    } else if (stops && keeper->started < keeper->plan->lps) {
        record(keeper, zw_fatal_verdict(128 + number, "%s came before the job had started",
                                        zw_signal_name(number)));
    } else {
        signal_lps(keeper, number);
        if (stops && !keeper->stop_signal)
            keeper->stop_signal = number;
        if (stops && !(number == SIGINT && keeper->plan->debugged)) {
            keeper->continuing = true;
            continue_lps(keeper);
            start_clock(keeper);
        }
    }
}

/* Attaching takes a barrier, and so a message to every LP. */
static bool has_had_mail(const struct zw_job *job, uint32_t rank) {
    return zw_mailbox_tail(zw_job_mailbox(job, rank)) != 0;
}

/* A signal to the whole group can end an LP before it has been relayed. The keeper is in that group
 * too, and leaves its own copy pending. */
static bool is_asked_to_stop(const struct keeper *keeper) {
    sigset_t pending;
    sigpending(&pending);
    return keeper->stop_signal || sigismember(&pending, SIGINT) || sigismember(&pending, SIGTERM);
}

static void on_exit_of(struct keeper *keeper, uint32_t rank, int wait_status) {
    struct zw_process *process = &keeper->processes[rank];
    pid_t member = zw_process_member(process);
    siginfo_t ignored;
    /* Ctrl-C also reaches a wrapper, which may die of it while its LP is stopping cleanly. */
    bool interrupted = WIFSIGNALED(wait_status) &&
                       (WTERMSIG(wait_status) == SIGINT || WTERMSIG(wait_status) == SIGTERM);
    if (interrupted && waitid(P_PID, (id_t)member, &ignored, WEXITED | WNOHANG | WNOWAIT) == 0) {
        process->child = member;
        return;
    }
    process->child = 0;
    keeper->running--;
    record(keeper, zw_judge_exit(&keeper->job, rank, zw_plan_program(keeper->plan, rank)->words[0],
                                 wait_status, is_asked_to_stop(keeper)));
    if (keeper->absentee == NOBODY && !has_had_mail(&keeper->job, rank))
        keeper->absentee = rank;
}

static void reap(struct keeper *keeper) {
    int wait_status;
    for (pid_t child; (child = waitpid(-1, &wait_status, WNOHANG)) > 0;)
        for (uint32_t rank = 0; rank < keeper->started; rank++)
            if (keeper->processes[rank].child == child)
                on_exit_of(keeper, rank, wait_status);
}

/* An LP that attaches would wait for the absentee for ever. */
static void check_absentee(struct keeper *keeper) {
    for (uint32_t rank = 0; keeper->absentee != NOBODY && rank < keeper->started; rank++)
        if (zw_job_state(&keeper->job, rank) == ZW_LP_ATTACHED)
            record(keeper, zw_fatal_verdict(ZW_EXIT_USAGE,
                                            "LP %u left without attaching, and LP %u needs it",
                                            keeper->absentee, rank));
}

/* A script that goes on after its LP has died must not hold up the job. It gets a moment to pass
 * the cause on. A tool named with --wrap gets as long as it likes, to report or to be used. */
static void check_wrappers(struct keeper *keeper) {
    for (uint32_t rank = 0; rank < keeper->started; rank++) {
        struct zw_process *process = &keeper->processes[rank];
        if (!process->child || zw_plan_wrapper(keeper->plan, rank) ||
            !zw_process_member_is_gone(process) ||
            zw_job_state(&keeper->job, rank) == ZW_LP_FINISHED)
            continue;
        if (!process->missed_since)
            process->missed_since = zw_clock();
        else if (zw_clock() - process->missed_since > WRAPPER_PATIENCE)
            record(keeper,
                   zw_fatal_verdict(ZW_EXIT_FAILURE, "LP %u ended without finishing, inside %.64s",
                                    rank, zw_plan_program(keeper->plan, rank)->words[0]));
    }
}

static void check_deadline(struct keeper *keeper) {
    if (zw_store_reprieves(&keeper->job.store, &keeper->reprieve) && keeper->running &&
        keeper->deadline != ZW_NEVER)
        keeper->deadline = zw_time_add(zw_clock(), keeper->plan->grace);
    if (zw_clock() < keeper->deadline)
        return;
    struct zw_text grace = zw_format_time(keeper->plan->grace, ZW_SECOND);
    if (keeper->running) {
        record(keeper, zw_fatal_verdict(128 + SIGKILL,
                                        "killed the job, which had not stopped %s after %s; "
                                        "--grace gives it longer",
                                        grace.text, zw_signal_name(keeper->stop_signal)));
    } else if (zw_has_children()) {
        fprintf(stderr, "zwrun: killed processes that outlived the LPs by %s\n", grace.text);
        keeper->verdict.fatal = true;
    }
}

static int open_signals(void) {
    sigset_t awaited;
    sigemptyset(&awaited);
    sigaddset(&awaited, SIGCHLD);
    sigaddset(&awaited, ZW_SIGNAL_RELAY);
    sigaddset(&awaited, ZW_SIGNAL_ORPHANED);
    int fd = signalfd(-1, &awaited, SFD_NONBLOCK | SFD_CLOEXEC);
    if (fd < 0)
        zw_die("cannot wait for signals: %s; check ulimit -n", strerror(errno));
    return fd;
}

static void await_signal(struct keeper *keeper) {
    bool starting = keeper->started < keeper->plan->lps;
    if (!starting)
        zw_feed_pump(&keeper->feed, keeper->signals, POLL_PERIOD);
    struct signalfd_siginfo info;
    int number = read(keeper->signals, &info, sizeof info) > 0 ? (int)info.ssi_signo : 0;
    if (number == SIGCHLD) {
        reap(keeper);
    } else if (number == ZW_SIGNAL_RELAY) {
        on_relayed_signal(keeper, info.ssi_int);
    } else if (number == ZW_SIGNAL_ORPHANED) {
        record(keeper, (struct zw_verdict){.status = ZW_EXIT_FAILURE, .fatal = true});
    } else if (!starting && zw_clock() >= keeper->wrappers_due) {
        check_wrappers(keeper);
        continue_lps(keeper);
        keeper->wrappers_due = zw_clock() + POLL_PERIOD / 2;
    }
}

int zw_keeper_run(const struct zw_plan *plan, const sigset_t *mask) {
    struct keeper keeper = {.plan = plan, .absentee = NOBODY, .deadline = ZW_NEVER};
    zw_job_create(&keeper.job, plan->lps);
    zw_spawner_init(&keeper.spawner, plan, &keeper.job, mask);
    keeper.signals = open_signals();
    zw_feed_open(&keeper.feed, plan->lps);
    keeper.spawner.reserved = keeper.feed.kind == ZW_FEED_STREAM ? plan->lps : 0;
    keeper.processes = zw_calloc(plan->lps, sizeof *keeper.processes);
    while (!keeper.verdict.fatal && (keeper.started < plan->lps || zw_has_children())) {
        if (keeper.started < plan->lps)
            start_next(&keeper);
        else if (!keeper.running) /* what is left may still be writing the job's output */
            start_clock(&keeper);
        await_signal(&keeper);
        check_absentee(&keeper);
        check_deadline(&keeper);
    }
    for (uint32_t rank = 0; rank < keeper.started; rank++)
        if (keeper.processes[rank].child)
            kill(keeper.processes[rank].child, SIGKILL);
    zw_kill_descendants(NULL);
    zw_feed_close(&keeper.feed);
    if (*keeper.verdict.text)
        fprintf(stderr, "%szwrun: %s\n", isatty(STDERR_FILENO) ? "\r\033[K" : "",
                keeper.verdict.text);
    free(keeper.processes);
    return keeper.verdict.status;
}
