#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "runtime/lp/job.h"

/* zwrun -n LPS PROGRAM [ARGS] */
int main(int argc, char **argv) {
    if (argc < 4)
        zw_exit(ZW_EXIT_USAGE, "usage: zwrun -n LPS PROGRAM [ARGS]");
    struct zw_job job;
    uint32_t lps = (uint32_t)strtoul(argv[2], NULL, 10);
    zw_job_create(&job, lps);
    for (uint32_t rank = 0; rank < lps; rank++) {
        int lifeline[2];
        char number[16];
        if (pipe2(lifeline, O_CLOEXEC) != 0)
            zw_die("cannot make a pipe");
        if (fork() == 0) {
            snprintf(number, sizeof number, "%d", dup(lifeline[0]));
            setenv("ZW_LIFELINE", number, 1);
            zw_job_export(&job, rank);
            execvp(argv[3], argv + 3);
            _exit(127);
        }
        close(lifeline[0]);
    }
    for (int status; wait(&status) > 0;)
        if (status)
            return WIFEXITED(status) ? WEXITSTATUS(status) : 1;
    return 0;
}
