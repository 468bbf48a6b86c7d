#include "runtime/lp/input.h"

#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <stdio_ext.h>
#include <stdlib.h>
#include <sys/inotify.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/same_file.h"
#include "runtime/lp/lp_private.h"

#define ADVICE                                                                                     \
    "a terminal, or the standard input of mpiexec, reaches only LP 0, but setup runs in every "    \
    "LP; "                                                                                         \
    "give zwrun a file or a pipe, or have the model open a file by name"

enum reading { NOTHING, OWN_COPY, TERMINAL };

static struct {
    int events, terminal; /* descriptors, or -1 */
    enum reading reading;
} zw_input;

static bool is_standard_input(const char *path) {
    return zw_is_name_of(path, STDIN_FILENO);
}

static void read_nothing(void) {
    int null = open("/dev/null", O_RDONLY);
    if (null > STDIN_FILENO) {
        dup2(null, STDIN_FILENO);
        close(null);
    }
}

/* MPICH's launcher gives later ranks a pipe that it never writes or closes, so a read would wait
 * for ever. It may come before the program's first call to the library. */
static __attribute__((constructor)) void end_idle_pipe(void) {
    const char *rank = getenv("PMI_RANK"), *socket = getenv("PMI_FD");
    struct ucred launcher;
    struct stat input;
    if (!rank || !socket || strcmp(rank, "0") == 0 || fstat(STDIN_FILENO, &input) != 0 ||
        !S_ISFIFO(input.st_mode) ||
        getsockopt((int)strtol(socket, NULL, 10), SOL_SOCKET, SO_PEERCRED, &launcher,
                   &(socklen_t){sizeof launcher}) != 0)
        return;
    char pattern[64];
    snprintf(pattern, sizeof pattern, "/proc/%d/fd/*", launcher.pid);
    glob_t descriptors;
    if (glob(pattern, GLOB_NOSORT, NULL, &descriptors) != 0)
        return;
    for (size_t i = 0; i < descriptors.gl_pathc; i++)
        if (is_standard_input(descriptors.gl_pathv[i]))
            read_nothing();
    globfree(&descriptors);
}

static bool stdio_has_tried(void) {
    return __fbufsize(stdin) != 0;
}

/* A model that finds no input may well refuse to go on, for a reason of its own. */
static const char *explain_failure(void) {
    return zw_lp_rank() != 0 && stdio_has_tried() && is_standard_input("/dev/null")
               ? "; this LP had no standard input: " ADVICE
               : "";
}

void zw_input_watch(void) {
    const struct zw_world *world = zw_world_join();
    bool terminal = isatty(STDIN_FILENO);
    zw_input.events = zw_input.terminal = -1;
    if (world->lps == 1 || !(terminal || world->net))
        return;
    if (terminal && world->rank != 0) {
        zw_input.terminal = fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
        zw_input.reading = stdio_has_tried() ? TERMINAL : NOTHING;
        read_nothing();
    }
    zw_fail_context.on_failure = explain_failure;
    if (is_standard_input("/dev/null"))
        return;
    /* The kernel tells of any read that gets bytes, however the model makes it. */
    zw_input.events = stdio_has_tried() ? -1 : inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
    if (zw_input.events >= 0 &&
        inotify_add_watch(zw_input.events, "/proc/self/fd/0", IN_ACCESS) < 0) {
        close(zw_input.events);
        zw_input.events = -1;
    }
}

static bool has_read(void) {
    if (zw_input.events < 0)
        return stdio_has_tried() && !is_standard_input("/dev/null");
    char event[sizeof(struct inotify_event) + NAME_MAX + 1];
    bool any = read(zw_input.events, event, sizeof event) > 0;
    close(zw_input.events);
    /* A debugger reads its commands from the same terminal. */
    return any ? stdio_has_tried() || !isatty(STDIN_FILENO) : stdio_has_tried() && !feof(stdin);
}

void zw_input_unwatch(void) {
    if (!zw_fail_context.on_failure)
        return;
    zw_fail_context.on_failure = NULL;
    if (has_read())
        zw_input.reading = isatty(STDIN_FILENO) ? TERMINAL : OWN_COPY;
    if (zw_input.terminal >= 0) {
        dup2(zw_input.terminal, STDIN_FILENO);
        close(zw_input.terminal);
    }
}

void zw_input_compare(zw_lp *lp) {
    uint64_t mine = zw_input.reading;
    uint64_t *all = zw_lp_collect(lp, ZW_GATHER_RUNTIME, &mine, sizeof mine, NULL);
    for (uint32_t rank = 0; all && rank < lp->world->lps; rank++)
        if (all[rank] == TERMINAL || all[rank] != mine)
            zw_exit(ZW_EXIT_USAGE, "the LPs did not all get the same standard input: " ADVICE);
    free(all);
}
