#include "runtime/launcher/verdict.h"

#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>

int zw_shell_status(int wait_status) {
    return WIFSIGNALED(wait_status) ? 128 + WTERMSIG(wait_status) : WEXITSTATUS(wait_status);
}

const char *zw_signal_name(int number) {
    static char name[32];
#if __GLIBC_PREREQ(2, 32)
    if (sigabbrev_np(number)) {
        snprintf(name, sizeof name, "SIG%s", sigabbrev_np(number));
        return name;
    }
#endif
    snprintf(name, sizeof name, "signal %d", number);
    return name;
}

struct zw_verdict zw_fatal_verdict(int status, const char *format, ...) {
    struct zw_verdict verdict = {.status = status, .fatal = true};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(verdict.text, sizeof verdict.text, format, arguments);
    va_end(arguments);
    return verdict;
}

static const char *circumstances(const struct zw_job *job, uint32_t rank, int wait_status) {
    if (zw_job_state(job, rank) == ZW_LP_FINISHED)
        return " after finishing";
    if (zw_job_failed(job))
        return "";
    if (WIFSIGNALED(wait_status))
        return WTERMSIG(wait_status) == SIGKILL ? ", by a user or for lack of memory" : "";
    if (zw_job_state(job, rank) == ZW_LP_ATTACHED)
        return " without finishing";
    return WEXITSTATUS(wait_status) ? " before attaching"
                                    : " without attaching; is it a Zerowarp program?";
}

static bool needs_no_words(const struct zw_job *job, uint32_t rank, int wait_status,
                           bool asked_to_stop) {
    int status = zw_shell_status(wait_status);
    if (zw_job_state(job, rank) != ZW_LP_FINISHED) /* wrong usage, or no such program */
        return zw_job_failed(job) && (status == ZW_EXIT_USAGE || status == 126 || status == 127);
    bool stopped_cleanly = status == 128 + SIGINT || status == 128 + SIGTERM;
    return status == 0 || (stopped_cleanly && (WIFEXITED(wait_status) || asked_to_stop));
}

struct zw_verdict zw_judge_exit(const struct zw_job *job, uint32_t rank, const char *program,
                                int wait_status, bool asked_to_stop) {
    struct zw_verdict verdict = {.status = zw_shell_status(wait_status),
                                 .fatal = zw_job_state(job, rank) != ZW_LP_FINISHED};
    if (needs_no_words(job, rank, wait_status, asked_to_stop))
        return verdict;
    char cause[96];
    if (WIFSIGNALED(wait_status))
        snprintf(cause, sizeof cause, "was killed by %s%s", zw_signal_name(WTERMSIG(wait_status)),
                 WCOREDUMP(wait_status) ? " (core dumped)" : "");
    else
        snprintf(cause, sizeof cause, "exited with status %d", verdict.status);
    snprintf(verdict.text, sizeof verdict.text, "LP %u (%.64s) %s%s", rank, basename(program),
             cause, circumstances(job, rank, wait_status));
    if (verdict.status == 0)
        verdict.status = ZW_EXIT_FAILURE;
    return verdict;
}
