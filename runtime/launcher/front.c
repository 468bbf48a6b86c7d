/* The process that the user started; see keeper.h. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/machine.h"
#include "runtime/launcher/children.h"
#include "runtime/launcher/keeper.h"
#include "runtime/launcher/verdict.h"

/* Programs such as timeout signal a process and then its group: that is one request, not two. */
#define ECHO_TIME (20 * ZW_MILLISECOND)

/* No pipe may take the number of a closed stream. LPs find the stream closed again. */
static void fill_standard_streams(void) {
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0 && open("/dev/null", O_RDWR | O_CLOEXEC) < 0)
            return;
}

static sigset_t signals_to_await(void) {
    static const int always[] = {SIGCHLD, SIGINT, SIGTERM, SIGQUIT, SIGUSR1, SIGUSR2};
    sigset_t set;
    sigemptyset(&set);
    for (size_t i = 0; i < sizeof always / sizeof *always; i++)
        sigaddset(&set, always[i]);
    struct sigaction hangup;
    if (sigaction(SIGHUP, NULL, &hangup) == 0 && hangup.sa_handler != SIG_IGN) /* as by nohup */
        sigaddset(&set, SIGHUP);
    return set;
}

static pid_t start_keeper(const struct zw_plan *plan, const sigset_t *awaited) {
    sigset_t blocked = *awaited, original;
    sigaddset(&blocked, SIGPIPE);
    sigaddset(&blocked, ZW_SIGNAL_RELAY);
    sigaddset(&blocked, ZW_SIGNAL_ORPHANED);
    sigprocmask(SIG_BLOCK, &blocked, &original);
    signal(SIGCHLD, SIG_DFL); /* if it is ignored, exit statuses are lost */
    pid_t front = getpid(), keeper = fork();
    if (keeper < 0)
        zw_die("cannot start a process: %s; check ulimit -u", strerror(errno));
    if (keeper > 0)
        return keeper;
    prctl(PR_SET_NAME, "zw-keeper");
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    prctl(PR_SET_PDEATHSIG, ZW_SIGNAL_ORPHANED);
    _exit(getppid() == front ? zw_keeper_run(plan, &original) : ZW_EXIT_FAILURE);
}

/* Returns the keeper's wait status. */
static int relay_signals(pid_t keeper, const sigset_t *awaited) {
    int last = 0, status = 0;
    int64_t last_at = 0;
    while (waitpid(keeper, &status, WNOHANG) == 0) {
        int number = sigwaitinfo(awaited, NULL);
        if (number < 0 || number == SIGCHLD || (number == last && zw_clock() - last_at < ECHO_TIME))
            continue;
        last = number;
        sigqueue(keeper, ZW_SIGNAL_RELAY, (union sigval){.sival_int = number});
        last_at = zw_clock();
    }
    return status;
}

int zw_front_run(const struct zw_plan *plan) {
    fill_standard_streams();
    /* A shell can leave children of its own to the program that it executes, as in > >(tee log). */
    zw_pids inherited = {0};
    zw_list_children(&inherited, NULL);
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    sigset_t awaited = signals_to_await();
    int status = relay_signals(start_keeper(plan, &awaited), &awaited);
    zw_kill_descendants(&inherited);
    free(inherited.at);
    if (WIFSIGNALED(status))
        fprintf(stderr, "zwrun: the process that watches the LPs was killed by %s\n",
                zw_signal_name(WTERMSIG(status)));
    return zw_shell_status(status);
}
