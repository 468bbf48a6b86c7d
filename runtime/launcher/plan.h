/* What the command line asks for. */
#ifndef ZW_LAUNCHER_PLAN_H
#define ZW_LAUNCHER_PLAN_H

#include <zerowarp/base.h>

#include "base/vector.h"

#define ZW_EVERY_LP UINT32_MAX

struct zw_program {
    char **words; /* up to a NULL */
    uint32_t lps;
};

struct zw_wrapper {
    uint32_t rank; /* or ZW_EVERY_LP */
    const char *command;
};

struct zw_plan_host {
    char *name;
    uint32_t lps;
};

typedef ZW_VECTOR(char *) zw_words;

struct zw_plan {
    ZW_VECTOR(struct zw_program) programs;
    ZW_VECTOR(struct zw_wrapper) wrappers;
    ZW_VECTOR(struct zw_plan_host) hosts; /* none for a job on this host */
    uint32_t lps;
    bool unbound;
    bool debugged; /* Ctrl-C may then be meant for gdb, and sets no deadline */
    int64_t grace; /* nanoseconds that a job may take to stop */
};

/* Exits after --help and wrong usage. Flags that LPs read become environment settings. */
void zw_plan_read(struct zw_plan *plan, int argc, char **argv);

/* Decides what was left open: how many LPs each program and each host has. */
void zw_plan_complete(struct zw_plan *plan);

const struct zw_program *zw_plan_program(const struct zw_plan *plan, uint32_t rank);

/* The shell command to put before this LP's program, or NULL. */
const char *zw_plan_wrapper(const struct zw_plan *plan, uint32_t rank);

/* Appends the command line of one LP. */
void zw_plan_command(const struct zw_plan *plan, uint32_t rank, zw_words *words);

/* A formatted string that lasts until exec or exit. */
ZW_PRINTF(1, 2) char *zw_word(const char *format, ...);

/* Status 127 or 126, as from a shell, if the program cannot be run. */
_Noreturn void zw_become(char **words);

#endif
