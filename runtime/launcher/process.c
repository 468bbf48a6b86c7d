#include "runtime/launcher/process.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

/* Descriptors left free for reading /proc, and for a child on its way to exec. */
enum { SPARE_DESCRIPTORS = 4 };

void zw_spawner_init(struct zw_spawner *spawner, const struct zw_plan *plan,
                     const struct zw_job *job, const sigset_t *mask) {
    *spawner = (struct zw_spawner){.plan = plan, .job = job, .mask = mask};
    spawner->topology = plan->unbound ? NULL : zw_cpus_survey(plan->lps);
    getrlimit(RLIMIT_NOFILE, &spawner->open_files);
    rlim_t most = spawner->open_files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){most, most});
}

/* The write end stays open for as long as this process lives. When descriptors run out an LP goes
 * without, since its lifeline is only the last of the ways in which it is ended. */
static int make_lifeline(const struct zw_spawner *spawner) {
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return -1;
    if ((rlim_t)ends[1] + SPARE_DESCRIPTORS + spawner->reserved < spawner->open_files.rlim_max)
        return ends[0];
    close(ends[0]);
    close(ends[1]);
    return -1;
}

static _Noreturn void become_lp(const struct zw_spawner *spawner, uint32_t rank, int lifeline) {
    zw_fail_context.reported = &spawner->job->shared->failed;
    if (spawner->topology)
        zw_cpus_bind(spawner->topology, rank, spawner->plan->lps);
    zw_job_export(spawner->job, rank);
    if (lifeline >= 0 && fcntl(lifeline, F_SETFD, 0) == 0)
        setenv("ZW_LIFELINE", zw_word("%d", lifeline), 1);
    else
        unsetenv("ZW_LIFELINE");
    zw_words words = {0};
    zw_plan_command(spawner->plan, rank, &words);
    ZW_APPEND(words, NULL);
    setrlimit(RLIMIT_NOFILE, &spawner->open_files);
    sigprocmask(SIG_SETMASK, spawner->mask, NULL);
    zw_become(words.at);
}

bool zw_spawn(const struct zw_spawner *spawner, uint32_t rank, int input,
              struct zw_process *process) {
    int lifeline = make_lifeline(spawner);
    pid_t keeper = getpid(), child = fork();
    if (child != 0) {
        *process = (struct zw_process){.child = ZW_MAX(child, 0), .lifeline = lifeline};
        return child > 0;
    }
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (getppid() != keeper || (input >= 0 && dup2(input, STDIN_FILENO) < 0))
        _exit(ZW_EXIT_FAILURE);
    become_lp(spawner, rank, lifeline);
}

/* An LP that joins makes itself the owner of the read end, which this process shares. */
pid_t zw_process_member(const struct zw_process *process) {
    pid_t owner = process->lifeline < 0 ? 0 : fcntl(process->lifeline, F_GETOWN);
    return owner > 0 ? owner : process->child;
}

void zw_process_continue(const struct zw_process *process) {
    pid_t member = zw_process_member(process);
    char path[32], text[128] = "";
    snprintf(path, sizeof path, "/proc/%d/stat", member);
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    const char *name_end =
        fd >= 0 && read(fd, text, sizeof text - 1) > 0 ? strrchr(text, ')') : NULL;
    if (fd >= 0)
        close(fd);
    if (!name_end || strncmp(name_end, ") T", 3) == 0)
        kill(member, SIGCONT);
}

bool zw_process_member_is_gone(const struct zw_process *process) {
    if (process->lifeline < 0 || !(fcntl(process->lifeline, F_GETFL) & O_ASYNC))
        return false;
    pid_t owner = fcntl(process->lifeline, F_GETOWN);
    return owner == 0 || (owner > 0 && kill(owner, 0) != 0 && errno == ESRCH);
}
