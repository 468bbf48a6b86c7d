/* From tables of zw_option to argp. */
#include <argp.h>
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <xxhash.h>

#include "base/units.h"
#include "runtime/lp/driver.h"
#include "runtime/lp/job/world.h"
#include "runtime/net/own_mpi.h"

enum { FIRST_KEY = 256 };
enum { OWN = 1, COMMON = 2 }; /* the groups of --help */

struct parser {
    ZW_VECTOR(const zw_option *) options; /* by key */
    ZW_VECTOR(struct argp_option) rows;
    ZW_VECTOR(const zw_option *) positionals;
    ZW_VECTOR(const zw_option *) given;
    size_t arguments; /* positionals that have been given */
    const zw_time *end;
    int64_t ticks_per_second;
    int unread; /* the first word that no option has taken */
};

static int64_t ticks_for(const struct parser *parser, const zw_option *option) {
    return option->kind == ZW_OPTION_DURATION ? ZW_SECOND : parser->ticks_per_second;
}

static const char *dashes(const zw_option *option) {
    return option->flags & ZW_OPTION_POSITIONAL ? "" : "--";
}

static long double number_in(const zw_option *option) {
    switch (option->kind) {
    case ZW_OPTION_COUNT:
    case ZW_OPTION_BYTES:
        return *(uint64_t *)option->value;
    case ZW_OPTION_REAL:
        return *(double *)option->value;
    default:
        return *(int64_t *)option->value;
    }
}

static bool is_number(const zw_option *option) {
    return option->kind != ZW_OPTION_FLAG && option->kind != ZW_OPTION_TEXT &&
           option->kind != ZW_OPTION_CHOICE;
}

static struct zw_text show(const struct parser *parser, const zw_option *option,
                           long double number) {
    if (option->kind == ZW_OPTION_TIME || option->kind == ZW_OPTION_DURATION)
        return zw_format_time(number >= 0x1p63L ? ZW_NEVER : (zw_time)number,
                              ticks_for(parser, option));
    struct zw_text out;
    snprintf(out.text, sizeof out.text, option->kind == ZW_OPTION_REAL ? "%.10Lg" : "%.0Lf",
             number);
    return out;
}

/* The word at `index`, which ends at a bar; NULL past the last. */
static const char *choice_at(const zw_option *option, int index) {
    const char *word = option->choices;
    for (; word && index > 0; index--)
        word = strchr(word, '|') ? strchr(word, '|') + 1 : NULL;
    return word;
}

static void choose(const zw_option *option, const char *text) {
    const char *word;
    for (int index = 0; text && (word = choice_at(option, index)); index++) {
        if (strcspn(word, "|") == strlen(text) && strncmp(word, text, strlen(text)) == 0) {
            *(int *)option->value = index;
            return;
        }
    }
    zw_exit(ZW_EXIT_USAGE, "%s%s '%s': must be one of %s", dashes(option), option->name,
            text ? text : "", option->choices);
}

static const char *store(const struct parser *parser, const zw_option *option, const char *text) {
    if (option->value == parser->end && text && strcmp(text, "never") == 0) {
        *(zw_time *)option->value = ZW_NEVER;
        return NULL;
    }
    switch (option->kind) {
    case ZW_OPTION_FLAG:
        *(bool *)option->value = true;
        return NULL;
    case ZW_OPTION_COUNT:
        return zw_parse_count(text, option->value);
    case ZW_OPTION_BYTES:
        return zw_parse_bytes(text, option->value);
    case ZW_OPTION_REAL:
        return zw_parse_real(text, option->value);
    case ZW_OPTION_TIME:
    case ZW_OPTION_DURATION:
        return zw_parse_time(text, ticks_for(parser, option), option->value);
    case ZW_OPTION_TEXT:
        *(const char **)option->value = text;
        return NULL;
    default:
        choose(option, text);
        return NULL;
    }
}

static void take(struct parser *parser, const zw_option *option, const char *text) {
    const char *wrong = store(parser, option, text);
    bool has_max = option->max != 0 || option->flags & ZW_OPTION_HAS_MAX;
    if (wrong)
        zw_exit(ZW_EXIT_USAGE, "%s%s '%s': %s", dashes(option), option->name, text, wrong);
    if (is_number(option) && number_in(option) < option->min)
        zw_exit(ZW_EXIT_USAGE, "%s%s '%s': must be at least %s", dashes(option), option->name, text,
                show(parser, option, option->min).text);
    if (is_number(option) && has_max && number_in(option) > option->max)
        zw_exit(ZW_EXIT_USAGE, "%s%s '%s': must be at most %s", dashes(option), option->name, text,
                show(parser, option, option->max).text);
    ZW_APPEND(parser->given, option);
}

static void check_required(const struct parser *parser, const zw_option *table) {
    for (const zw_option *option = table; option && option->name; option++) {
        bool given = false;
        for (size_t i = 0; i < parser->given.count; i++)
            given |= parser->given.at[i] == option;
        if (option->flags & ZW_OPTION_REQUIRED && !given)
            zw_exit(ZW_EXIT_USAGE, "%s%s is missing; try --help", dashes(option), option->name);
    }
}

/* Whether a word of the command line is "--NAME" or "--NAME=VALUE". */
static bool names(const char *word, const char *name) {
    size_t length = strlen(name);
    return strncmp(word, "--", 2) == 0 && strcspn(word + 2, "=") == length &&
           strncmp(word + 2, name, length) == 0;
}

static bool is_option(const struct parser *parser, const char *word) {
    for (size_t i = 0; i < parser->options.count; i++)
        if (names(word, parser->options.at[i]->name))
            return true;
    return false;
}

static bool belongs_to_zwrun(const char *word) {
    static const char *const options[] = {"lps",        "np",      "bind",     "grace", "heap",
                                          "heap-limit", "mailbox", "hosts",    "gvt",   "checked",
                                          "wrap",       "gdb",     "valgrind", "ns3",   "compare"};
    for (size_t i = 0; i < sizeof options / sizeof *options; i++)
        if (names(word, options[i]))
            return true;
    return strncmp(word, "-n", 2) == 0;
}

static _Noreturn void complain(const struct parser *parser, const char *word) {
    if (is_option(parser, word))
        zw_exit(ZW_EXIT_USAGE, "%s: %s; try --help", word,
                strchr(word, '=') ? "takes no value" : "needs a value");
    if (belongs_to_zwrun(word))
        zw_exit(ZW_EXIT_USAGE,
                "%s is an option of zwrun, and goes before the program: zwrun [OPTIONS] %s", word,
                program_invocation_name);
    zw_exit(ZW_EXIT_USAGE, "%s: unknown or ambiguous option; try --help", word);
}

static error_t on_option(int key, char *text, struct argp_state *state) {
    struct parser *parser = state->input;
    if (key == ARGP_KEY_ARG) {
        if (parser->arguments == parser->positionals.count)
            zw_exit(ZW_EXIT_USAGE, "unexpected argument '%s'; try --help", text);
        take(parser, parser->positionals.at[parser->arguments++], text);
        parser->unread = state->next;
        return 0;
    }
    if (key == ARGP_KEY_ERROR)
        complain(parser, state->argv[ZW_MIN(ZW_MAX(parser->unread, 1), state->argc - 1)]);
    if (key < FIRST_KEY || (size_t)(key - FIRST_KEY) >= parser->options.count)
        return ARGP_ERR_UNKNOWN;
    const zw_option *option = parser->options.at[key - FIRST_KEY];
    if (text && text == state->argv[state->next - 1] && is_option(parser, text))
        zw_exit(ZW_EXIT_USAGE,
                "--%s needs a value, but the option %s follows it; if that is the "
                "value, write --%s=%s",
                option->name, text, option->name, text);
    take(parser, option, text);
    parser->unread = state->next;
    return 0;
}

static char *describe(const struct parser *parser, const zw_option *option) {
    const char *usual = NULL;
    struct zw_text number;
    if (option->kind == ZW_OPTION_CHOICE) {
        usual = choice_at(option, *(int *)option->value);
    } else if (option->kind == ZW_OPTION_TEXT) {
        usual = *(const char **)option->value;
    } else if (is_number(option) && number_in(option) >= option->min) {
        number = show(parser, option, number_in(option));
        usual = number.text;
    }
    if (option->flags & ZW_OPTION_REQUIRED)
        usual = "required";
    const char *help = option->help ? option->help : "";
    char *text;
    if ((usual ? asprintf(&text, "%s (%.*s)", help, (int)strcspn(usual, "|"), usual)
               : asprintf(&text, "%s", help)) < 0)
        zw_die("out of memory");
    return text;
}

static void add_positional(struct parser *parser, const zw_option *option) {
    if (option->kind == ZW_OPTION_FLAG)
        zw_die("option %s takes no value, so it cannot be positional", option->name);
    ZW_APPEND(parser->rows, (struct argp_option){.name = option->name,
                                                 .flags = OPTION_DOC | OPTION_NO_USAGE,
                                                 .doc = describe(parser, option),
                                                 .group = OWN});
    ZW_APPEND(parser->positionals, option);
}

/* "INPUT [OUTPUT]", to free; NULL if there are no positionals. */
static char *list_positionals(const struct parser *parser) {
    struct zw_bytes text = {0};
    for (size_t i = 0; i < parser->positionals.count; i++) {
        const zw_option *option = parser->positionals.at[i];
        size_t optional = !(option->flags & ZW_OPTION_REQUIRED);
        zw_bytes_append(&text, "[", optional);
        zw_bytes_append(&text, option->name, strlen(option->name));
        zw_bytes_append(&text, "]", optional);
        zw_bytes_append(&text, i + 1 < parser->positionals.count ? " " : "", 1);
    }
    return (char *)text.at;
}

static void add_table(struct parser *parser, const zw_option *table, int group) {
    static const char *const placeholders[] = {
        [ZW_OPTION_COUNT] = "N",   [ZW_OPTION_BYTES] = "BYTES",   [ZW_OPTION_REAL] = "NUMBER",
        [ZW_OPTION_TIME] = "TIME", [ZW_OPTION_DURATION] = "TIME", [ZW_OPTION_TEXT] = "FILE"};
    for (const zw_option *option = table; option && option->name; option++) {
        if (!option->value || option->kind > ZW_OPTION_CHOICE ||
            (option->kind == ZW_OPTION_CHOICE && !option->choices))
            zw_die("option --%s lacks a kind, a value or its choices", option->name);
        if (option->flags & ZW_OPTION_POSITIONAL) {
            add_positional(parser, option);
            continue;
        }
        /* The program's own option wins, so that a later release can add any name. */
        bool taken = false;
        for (size_t i = 0; i < parser->options.count; i++)
            taken |= strcmp(parser->options.at[i]->name, option->name) == 0;
        if (taken && group == COMMON && zw_lp_rank() == 0)
            zw_say("warning: this program's own --%s hides Zerowarp's (%s), which can then not be "
                   "given; rename it",
                   option->name, option->help);
        if (taken)
            continue;
        const char *placeholder =
            option->kind == ZW_OPTION_CHOICE ? option->choices : placeholders[option->kind];
        ZW_APPEND(parser->rows, (struct argp_option){.name = option->name,
                                                     .key = FIRST_KEY + (int)parser->options.count,
                                                     .arg = placeholder,
                                                     .doc = describe(parser, option),
                                                     .group = group});
        ZW_APPEND(parser->options, option);
    }
}

static _Noreturn void answer(const struct argp *argp, bool help) {
    struct zw_world *world = zw_world_join();
    if (world->rank == 0 && help)
        argp_help(argp, stdout, ARGP_HELP_SHORT_USAGE | ARGP_HELP_LONG | ARGP_HELP_DOC,
                  program_invocation_short_name);
    else if (world->rank == 0)
        printf("%s, on Zerowarp %s\n", program_invocation_short_name, zw_version());
    if (fflush(stdout) != 0)
        zw_exit(ZW_EXIT_FAILURE, "cannot write standard output: %s", strerror(errno));
    zw_world_leave(world);
    zw_own_mpi_end();
    exit(0);
}

static uint64_t hash_of_value(const zw_option *option) {
    if (option->kind == ZW_OPTION_TEXT) {
        const char *text = *(const char **)option->value;
        return text ? XXH3_64bits(text, strlen(text)) : 0;
    }
    return XXH3_64bits(option->value, option->kind == ZW_OPTION_FLAG     ? sizeof(bool)
                                      : option->kind == ZW_OPTION_CHOICE ? sizeof(int)
                                                                         : sizeof(uint64_t));
}

/* A driver's LPs all run one model. Otherwise LPs may well differ, but ranks of one program with
 * different seeds on their command lines were meant to be separate runs. */
static void note_terms(const struct parser *parser, const zw_option *options, bool driven,
                       const zw_lp_config *config) {
    for (const zw_option *option = options; driven && option && option->name; option++)
        zw_term(ZW_TERM_DOUBTFUL, hash_of_value(option), "%s%s", dashes(option), option->name);
    if (driven) {
        zw_term(ZW_TERM_NUMBER, (uint64_t)parser->ticks_per_second, "the ticks in a second");
    } else if (zw_world_join()->net) {
        bool given = false;
        for (size_t i = 0; i < parser->given.count; i++)
            given |= parser->given.at[i]->value == &config->seed;
        if (given)
            zw_term(ZW_TERM_NUMBER, config->seed, "the --seed of %s",
                    program_invocation_short_name);
    }
}

void zw_driver_parse(int argc, char **argv, const char *about, const zw_option *options,
                     const zw_option *driver_options, zw_lp_config *config) {
    zw_world_join(); /* so that one LP speaks for all */
    bool help = false, version = false;
    zw_time end = config->end ? ZW_MAX(config->end, 0) : ZW_NEVER;
    const zw_option common[] = {
        {"end", ZW_OPTION_TIME, &end, .help = "simulated time at which to stop, or never"},
        {"seed", ZW_OPTION_COUNT, &config->seed, .help = "seed of the random streams"},
        {"stats", ZW_OPTION_TEXT, &config->stats, .help = "write statistics as JSON"},
        {"trace", ZW_OPTION_TEXT, &config->trace, .help = "write a timeline for Perfetto"},
        {"wall-limit", ZW_OPTION_DURATION, &config->wall_limit, .min = 1,
         .help = "stop cleanly after this much real time"},
        {"quiet", ZW_OPTION_FLAG, &config->quiet, .help = "no progress and no summary"},
        {"help", ZW_OPTION_FLAG, &help, .help = "show this list"},
        {"version", ZW_OPTION_FLAG, &version, .help = "show Zerowarp's release"},
        {0}};
    struct parser parser = {.end = &end,
                            .ticks_per_second =
                                config->ticks_per_second ? config->ticks_per_second : ZW_SECOND};
    add_table(&parser, options, OWN);
    add_table(&parser, driver_options, COMMON);
    add_table(&parser, common, COMMON);
    ZW_APPEND(parser.rows, (struct argp_option){0});
    const struct argp argp = {.options = parser.rows.at,
                              .parser = on_option,
                              .args_doc = list_positionals(&parser),
                              .doc = about};
    if (argp_parse(&argp, argc, argv, ARGP_SILENT | ARGP_IN_ORDER, NULL, &parser) != 0)
        zw_exit(ZW_EXIT_USAGE, "cannot read the command line");
    if (help || version)
        answer(&argp, help);
    check_required(&parser, options);
    note_terms(&parser, options, driver_options != NULL, config);
    config->end = end ? end : -1;
    config->stop_on_signal = true;
    for (size_t i = 0; i < parser.rows.count; i++)
        free((char *)parser.rows.at[i].doc);
    free(parser.rows.at);
    free(parser.options.at);
    free(parser.positionals.at);
    free(parser.given.at);
    free((char *)argp.args_doc);
}

void zw_lp_parse(int argc, char **argv, const char *about, const zw_option *options,
                 zw_lp_config *config) {
    zw_driver_parse(argc, argv, about, options, NULL, config);
}
