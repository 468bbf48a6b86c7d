/* What the end of an LP's process means for the job, and how to say it. */
#ifndef ZW_LAUNCHER_VERDICT_H
#define ZW_LAUNCHER_VERDICT_H

#include "runtime/lp/job/job.h"

struct zw_verdict {
    int status;     /* for zwrun to exit with */
    bool fatal;     /* the other LPs cannot go on */
    char text[256]; /* empty if there is nothing to add */
};

/* `asked_to_stop` is whether the user has sent the job a signal that stops it. */
struct zw_verdict zw_judge_exit(const struct zw_job *job, uint32_t rank, const char *program,
                                int wait_status, bool asked_to_stop);

ZW_PRINTF(2, 3) struct zw_verdict zw_fatal_verdict(int status, const char *format, ...);

/* The exit status, or 128 plus the signal. */
int zw_shell_status(int wait_status);

/* Such as "SIGSEGV"; valid until the next call. */
const char *zw_signal_name(int number);

#endif
