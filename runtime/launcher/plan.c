#include "runtime/launcher/plan.h"

#include <errno.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

#include "runtime/launcher/cpus.h"
#include "runtime/lp/job/job.h"

char *zw_word(const char *format, ...) {
    char *word;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&word, format, arguments);
    va_end(arguments);
    if (length < 0)
        zw_die("out of memory");
    return word;
}

void zw_become(char **words) {
    execvp(words[0], words);
    int cause = errno;
    bool here = cause == ENOENT && !strchr(words[0], '/') && access(words[0], X_OK) == 0;
    zw_exit(cause == ENOENT ? 127 : 126, "cannot run '%s': %s%s", words[0], strerror(cause),
            here ? "; put ./ before a program in this directory" : "");
}

static uint64_t usual_lps(const struct zw_plan *plan) {
    uint32_t cores = ZW_MIN(zw_cores_given(), ZW_MAX_HOST_LPS);
    uint64_t lps = plan->hosts.count ? 0 : cores;
    for (size_t i = 0; i < plan->hosts.count; i++)
        lps += plan->hosts.at[i].lps ? plan->hosts.at[i].lps : cores;
    return lps;
}

static void count_lps(struct zw_plan *plan) {
    uint64_t total = 0, most = ZW_MAX(plan->hosts.count, 1) * ZW_MAX_HOST_LPS;
    for (size_t i = 0; i < plan->programs.count; i++) {
        struct zw_program *program = &plan->programs.at[i];
        if (!program->lps)
            program->lps = plan->programs.count == 1 ? (uint32_t)usual_lps(plan) : 1;
        total += program->lps;
    }
    if (total > most)
        zw_exit(ZW_EXIT_USAGE, "-n: a host can have at most %u LPs, and this job has %" PRIu64,
                ZW_MAX_HOST_LPS, total);
    plan->lps = (uint32_t)total;
}

/* Hosts with a count get that many, and the others share the rest evenly. */
static void fill_hosts(struct zw_plan *plan) {
    uint32_t counted = 0, open = 0;
    for (size_t i = 0; i < plan->hosts.count; i++) {
        counted += plan->hosts.at[i].lps;
        open += !plan->hosts.at[i].lps;
    }
    if (counted + open > plan->lps || (!open && counted != plan->lps))
        zw_exit(ZW_EXIT_USAGE, "--hosts needs %s%u LPs, and -n gives %u", open ? "at least " : "",
                counted + open, plan->lps);
    for (uint32_t rest = plan->lps - counted, i = 0; open > 0; i++) {
        struct zw_plan_host *host = &plan->hosts.at[i];
        if (host->lps)
            continue;
        host->lps = (rest + open - 1) / open;
        rest -= host->lps;
        open--;
    }
}

void zw_plan_complete(struct zw_plan *plan) {
    count_lps(plan);
    if (plan->hosts.count)
        fill_hosts(plan);
    for (size_t i = 0; i < plan->wrappers.count; i++) {
        uint32_t rank = plan->wrappers.at[i].rank;
        if (rank != ZW_EVERY_LP && rank >= plan->lps)
            zw_exit(ZW_EXIT_USAGE, "cannot wrap LP %u: this job's LPs are 0 to %u", rank,
                    plan->lps - 1);
    }
}

const struct zw_program *zw_plan_program(const struct zw_plan *plan, uint32_t rank) {
    const struct zw_program *program = plan->programs.at;
    for (; rank >= program->lps; program++)
        rank -= program->lps;
    return program;
}

const char *zw_plan_wrapper(const struct zw_plan *plan, uint32_t rank) {
    for (size_t i = plan->wrappers.count; i-- > 0;)
        if (plan->wrappers.at[i].rank == rank || plan->wrappers.at[i].rank == ZW_EVERY_LP)
            return plan->wrappers.at[i].command;
    return NULL;
}

void zw_plan_command(const struct zw_plan *plan, uint32_t rank, zw_words *words) {
    const char *wrapper = zw_plan_wrapper(plan, rank);
    if (wrapper) { /* the shell reads the wrapper, and never the program's arguments */
        ZW_APPEND(*words, "/bin/sh");
        ZW_APPEND(*words, "-c");
        ZW_APPEND(*words, zw_word("exec %s \"$@\"", wrapper));
        ZW_APPEND(*words, "zwrun");
    }
    for (char **word = zw_plan_program(plan, rank)->words; *word; word++)
        ZW_APPEND(*words, *word);
}
