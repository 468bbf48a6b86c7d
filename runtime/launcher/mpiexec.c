#include "runtime/launcher/mpiexec.h"

#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

/* The two families spell their options differently, and only --version tells them apart. */
static bool is_open_mpi(char *mpiexec) {
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        zw_die("cannot make a pipe: %s; check ulimit -n", strerror(errno));
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDERR_FILENO);
    pid_t child;
    int cause = posix_spawnp(&child, mpiexec, &actions, NULL,
                             (char *[]){mpiexec, "--version", NULL}, environ);
    if (cause)
        zw_exit(cause == ENOENT ? 127 : 126,
                "--hosts: cannot run '%s': %s; install MPICH or Open MPI, or set ZW_MPIEXEC",
                mpiexec, strerror(cause));
    posix_spawn_file_actions_destroy(&actions);
    close(ends[1]);
    char answer[4096] = "";
    size_t length = 0;
    for (ssize_t got; (got = read(ends[0], answer + length, sizeof answer - 1 - length)) > 0;)
        length += (size_t)got;
    close(ends[0]);
    waitpid(child, NULL, 0);
    return strstr(answer, "Open MPI") || strstr(answer, "OpenRTE");
}

static void add_option(zw_words *words, char *name, char *value) {
    ZW_APPEND(*words, name);
    ZW_APPEND(*words, value);
}

/* "a:4,b:2". Both families fill these slots in order, across all programs. */
static char *host_list(const struct zw_plan *plan) {
    char *list;
    size_t size;
    FILE *text = open_memstream(&list, &size);
    if (!text)
        zw_die("out of memory");
    for (size_t i = 0; i < plan->hosts.count; i++)
        fprintf(text, "%s%s:%u", i ? "," : "", plan->hosts.at[i].name, plan->hosts.at[i].lps);
    if (fclose(text) != 0)
        zw_die("out of memory");
    return list;
}

/* Open MPI passes on only the variables that it is told to, for each program anew. */
static void export_settings(zw_words *words) {
    for (char **entry = environ; *entry; entry++)
        if (strncmp(*entry, "ZW_", 3) == 0)
            add_option(words, "-x", zw_word("%.*s", (int)strcspn(*entry, "="), *entry));
}

/* The first rank after `first` that has another command line. */
static uint32_t end_of_run(const struct zw_plan *plan, uint32_t first) {
    uint32_t end = first + 1;
    while (end < plan->lps && zw_plan_program(plan, end) == zw_plan_program(plan, first) &&
           zw_plan_wrapper(plan, end) == zw_plan_wrapper(plan, first))
        end++;
    return end;
}

void zw_mpiexec_hand_over(const struct zw_plan *plan) {
    char *chosen = getenv("ZW_MPIEXEC"), *mpiexec = chosen && *chosen ? chosen : "mpiexec";
    bool open_mpi = is_open_mpi(mpiexec);
    zw_words words = {0};
    ZW_APPEND(words, mpiexec);
    if (plan->unbound)
        add_option(&words, open_mpi ? "--bind-to" : "-bind-to", "none");
    if (!open_mpi) {
        add_option(&words, "-hosts", host_list(plan));
        ZW_APPEND(words, "-genvall");
    }
    for (uint32_t first = 0, end; first < plan->lps; first = end) {
        end = end_of_run(plan, first);
        if (open_mpi) {
            add_option(&words, "--host", host_list(plan));
            export_settings(&words);
        }
        add_option(&words, "-n", zw_word("%u", end - first));
        zw_plan_command(plan, first, &words);
        ZW_APPEND(words, end < plan->lps ? ":" : NULL);
    }
    zw_become(words.at);
}
