/* zwrun's command line. */
#include <argp.h>
#include <ctype.h>
#include <errno.h>
#include <stdlib.h>

#include "base/units.h"
#include "runtime/launcher/ns3.h"
#include "runtime/launcher/plan.h"
#include "runtime/lp/job/job.h"
#include "runtime/lp/report/result_file.h"

enum key {
    LPS = 'n',
    HELP = 'h',
    HEAP = 256,
    HEAP_LIMIT,
    MAILBOX,
    CHECKED,
    BIND,
    GRACE,
    HOSTS,
    GVT,
    WRAP,
    GDB,
    VALGRIND,
    NS3,
    COMPARE,
    VERSION
};

static const struct argp_option options[] = {
    {"lps", LPS, "LPS", 0, "LPs of this program (the cores given; 1 among several programs)", 1},
    {"np", LPS, NULL, OPTION_ALIAS | OPTION_HIDDEN, NULL, 1},
    {"bind", BIND, "auto|none", 0, "give each LP its own share of the CPUs (auto)", 1},
    {"grace", GRACE, "TIME", 0, "time to stop after a signal or the wall limit (10s)", 1},
    {"heap", HEAP, "SIZE:COUNT,...", 0, "items that each LP preallocates", 2},
    {"heap-limit", HEAP_LIMIT, "BYTES", 0, "cap on a host's memory (3/4 of what is available)", 2},
    {"mailbox", MAILBOX, "BYTES", 0, "size of each LP's mailbox, 8K to 1G", 2},
    {"hosts", HOSTS, "A[:LPS],...", 0, "run across these hosts, through mpiexec", 3},
    {"gvt", GVT, "clock|blocking", 0, "how hosts agree on GVT (clock)", 3},
    {"ns3", NS3, NULL, 0, "PROGRAM is a stock ns-3 script; divide its nodes among the LPs", 4},
    {"compare", COMPARE, NULL, 0, "with --ns3: run on 1 LP too, and compare all output", 4},
    {"checked", CHECKED, NULL, 0, "catch misused handles and list leaks", 5},
    {"wrap", WRAP, "LP=COMMAND", 0, "run one LP, or 'all', under a shell command", 5},
    {"gdb", GDB, "LP", 0, "run one LP under gdb", 5},
    {"valgrind", VALGRIND, "LP", 0, "run one LP, or 'all', under valgrind", 5},
    {"help", HELP, NULL, 0, "show this list", 6},
    {"usage", HELP, NULL, OPTION_ALIAS, NULL, 6},
    {"version", VERSION, NULL, 0, "show Zerowarp's release", 6},
    {0}};

/* A function that takes a flag's value returns NULL, or says what is wrong with it. */

static const char *take_lps(const char *text, uint32_t *lps) {
    uint64_t count = 0;
    const char *wrong = zw_parse_count(text, &count);
    *lps = (uint32_t)count;
    if (wrong)
        return wrong;
    return count == 0 ? "there must be at least 1 LP" : count > INT32_MAX ? "too many LPs" : NULL;
}

static const char *take_setting(const char *name, const char *text, const char *wrong) {
    if (!wrong && setenv(name, text, 1) != 0)
        return strerror(errno);
    return wrong;
}

static const char *check_bytes(const char *text, uint64_t least, uint64_t most, const char *range) {
    uint64_t bytes = 0;
    const char *wrong = zw_parse_bytes(text, &bytes);
    return wrong ? wrong : bytes < least || bytes > most ? range : NULL;
}

static bool is_either(const char *text, const char *one, const char *other) {
    return strcmp(text, one) == 0 || strcmp(text, other) == 0;
}

/* mpiexec hands a name to ssh, which must not take it for an option or a command. */
static bool is_host_name(const char *name) {
    for (const char *at = name; *at; at++)
        if (!isalnum((unsigned char)*at) && !strchr("._-", *at))
            return false;
    return isalnum((unsigned char)*name);
}

static const char *take_hosts(struct zw_plan *plan, const char *text) {
    for (char *rest = zw_word("%s", text); rest;) {
        char *count = strsep(&rest, ",");
        struct zw_plan_host host = {.name = strsep(&count, ":")};
        const char *wrong = count ? take_lps(count, &host.lps) : NULL;
        ZW_APPEND(plan->hosts, host);
        if (wrong)
            return wrong;
        if (host.lps > ZW_MAX_HOST_LPS)
            return "too many LPs for one host";
        if (!is_host_name(host.name))
            return "expected host names, such as a,b or a:8,b:4";
    }
    return NULL;
}

static const char *take_wrapper(struct zw_plan *plan, const char *lp, const char *command) {
    uint64_t rank = ZW_EVERY_LP;
    if (strcmp(lp, "all") != 0 && (zw_parse_count(lp, &rank) || rank >= ZW_EVERY_LP))
        return "expected an LP's number, or all";
    ZW_APPEND(plan->wrappers, (struct zw_wrapper){(uint32_t)rank, command});
    return NULL;
}

static const char *take_wrap(struct zw_plan *plan, const char *text) {
    const char *equals = strchr(text, '=');
    if (!equals || !equals[1 + strspn(equals + 1, " \t")])
        return "expected LP=COMMAND, such as 1='gdb --args'";
    char *lp = zw_word("%.*s", (int)(equals - text), text);
    const char *wrong = take_wrapper(plan, lp, equals + 1);
    free(lp);
    return wrong;
}

static const char *take(struct zw_plan *plan, enum key key, const char *text) {
    struct zw_class_list heaps = {0};
    switch (key) {
    case LPS:
        return take_lps(text, &plan->programs.at[plan->programs.count - 1].lps);
    case BIND:
        plan->unbound = strcmp(text, "none") == 0;
        return is_either(text, "auto", "none") ? NULL : "must be auto or none";
    case GRACE:
        return take_setting("ZW_GRACE", text, zw_parse_time(text, ZW_SECOND, &plan->grace));
    case HEAP:
        return take_setting("ZW_HEAP", text, zw_parse_heaps(text, &heaps));
    case HEAP_LIMIT:
        return take_setting("ZW_HEAP_LIMIT", text,
                            check_bytes(text, 1, UINT64_MAX, "must be more than 0"));
    case MAILBOX:
        return take_setting(
            "ZW_MAILBOX", text,
            check_bytes(text, ZW_SMALLEST_MAILBOX, 1U << 30, "must be from 8K to 1G"));
    case GVT:
        return take_setting("ZW_GVT", text,
                            is_either(text, "clock", "blocking") ? NULL
                                                                 : "must be clock or blocking");
    case HOSTS:
        return take_hosts(plan, text);
    case WRAP:
        return take_wrap(plan, text);
    case GDB:
        plan->debugged = true;
        return take_wrapper(plan, text, "gdb -quiet --args");
    case VALGRIND:
        return take_wrapper(plan, text, "valgrind --quiet --error-exitcode=1");
    case NS3:
        zw_ns3_request()->wanted = true;
        return NULL;
    case COMPARE:
        zw_ns3_request()->compare = true;
        return NULL;
    default:
        return take_setting("ZW_CHECKED", "1", NULL);
    }
}

static _Noreturn void answer(const struct argp *argp, bool help) {
    if (help)
        argp_help(argp, stdout, ARGP_HELP_SHORT_USAGE | ARGP_HELP_LONG | ARGP_HELP_DOC, "zwrun");
    else
        printf("zwrun, of Zerowarp %s\n", zw_version());
    zw_flush_standard_output();
    exit(0);
}

static error_t on_option(int key, char *text, struct argp_state *state) {
    if (key == LPS && strcmp(text, "p") == 0) /* -np, as mpiexec spells it */
        text = state->next < state->argc ? state->argv[state->next++] : "";
    if (key == HELP || key == VERSION)
        answer(state->root_argp, key == HELP);
    const struct argp_option *option = options;
    while (option->name && option->key != key)
        option++;
    if (!option->name)
        return ARGP_ERR_UNKNOWN;
    const char *wrong = take(state->input, (enum key)key, text);
    if (wrong)
        zw_exit(ZW_EXIT_USAGE, "%s%s '%s': %s", key == LPS ? "-" : "--",
                key == LPS ? "n" : option->name, text, wrong);
    return 0;
}

/* Reads the words after argv[0]: options, then a program and its arguments. */
static void read_program(struct zw_plan *plan, int argc, char **argv) {
    static const struct argp argp = {
        .options = options,
        .parser = on_option,
        .args_doc = "PROGRAM [ARGS] [: [-n LPS] PROGRAM [ARGS]]...",
        .doc = "Starts a Zerowarp job, and ends all of it if any LP fails.\v"
               "Sizes take suffixes (64K, 2GiB) and times take units (1.5s, 20us)."};
    ZW_APPEND(plan->programs, (struct zw_program){0});
    int first = argc;
    if (argp_parse(&argp, argc, argv, ARGP_IN_ORDER | ARGP_NO_HELP, &first, plan) != 0)
        zw_exit(ZW_EXIT_USAGE, "cannot read the command line");
    if (first >= argc)
        zw_exit(ZW_EXIT_USAGE, "no program to run; usage: zwrun [-n LPS] PROGRAM [ARGS]");
    plan->programs.at[plan->programs.count - 1].words = argv + first;
}

void zw_plan_read(struct zw_plan *plan, int argc, char **argv) {
    argp_err_exit_status = ZW_EXIT_USAGE;
    plan->grace = zw_setting_duration("ZW_GRACE", ZW_USUAL_GRACE);
    for (int start = 0, end = 1; end <= argc; end++) {
        if (end < argc && strcmp(argv[end], ":") != 0)
            continue;
        argv[start] = program_invocation_short_name;
        argv[end] = NULL;
        read_program(plan, end - start, argv + start);
        argv[start] = start ? NULL : argv[0]; /* where the program before ends */
        start = end;
    }
    if (zw_ns3_request()->compare && !zw_ns3_request()->wanted)
        zw_exit(ZW_EXIT_USAGE, "--compare needs --ns3");
    zw_plan_complete(plan);
}
