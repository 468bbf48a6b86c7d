/* Option tables: matching, values and help. */
#include "runtime/adapters/ross/options.h"

#include <errno.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>

#include "base/vector.h"
#include "runtime/adapters/ross/errors.h"
#include "runtime/adapters/ross/ranks.h"

static ZW_VECTOR(tw_optdef) zw_options;

void tw_opt_add(const tw_optdef *table) {
    for (; table && table->type; table++)
        ZW_APPEND(zw_options, *table);
}

static void print_value(FILE *file, const tw_optdef *option) {
    const void *value = option->value;
    switch (option->type) {
    case TWOPTTYPE_UINT:
        fprintf(file, "%u", *(const unsigned *)value);
        break;
    case TWOPTTYPE_ULONG:
    case TWOPTTYPE_ULONGLONG:
        fprintf(file, "%lu", *(const unsigned long *)value);
        break;
    case TWOPTTYPE_STIME:
    case TWOPTTYPE_DOUBLE:
        fprintf(file, "%.2f", *(const double *)value);
        break;
    case TWOPTTYPE_FLAG:
        fputs(*(const unsigned *)value ? "on" : "off", file);
        break;
    default:
        fputs(value, file);
    }
}

static void list_options(FILE *file, bool with_help) {
    for (size_t i = 0; i < zw_options.count; i++) {
        const tw_optdef *option = &zw_options.at[i];
        if (option->type == TWOPTTYPE_GROUP) {
            fprintf(file, "%s%s:\n", i ? "\n" : "", option->help);
            continue;
        }
        fprintf(file, "  --%-16s  %s", option->name, with_help && option->help ? option->help : "");
        if (option->type < TWOPTTYPE_ARGSFILE && option->value) {
            fputs(with_help ? " (default " : "", file);
            print_value(file, option);
            fputs(with_help ? ")" : "", file);
        }
        fputc('\n', file);
    }
}

void tw_opt_settings(FILE *file) {
    list_options(file, false);
}

static _Noreturn void show_help(void) {
    if (tw_ismaster()) {
        printf("Usage: %s [--OPTION=VALUE...] [-- ARGUMENT...]\n\n", program_invocation_short_name);
        list_options(stdout, true);
    }
    zw_ross_end_mpi();
    exit(0);
}

/* These three return NULL, or what is wrong. Models keep signed numbers in unsigned options. */
static const char *set_integer(const tw_optdef *option, const char *text) {
    char *end;
    errno = 0;
    bool negative = strchr(text, '-');
    unsigned long value =
        negative ? (unsigned long)strtol(text, &end, 10) : strtoul(text, &end, 10);
    if (end == text || *end)
        return "must be a whole number";
    bool narrow = option->type == TWOPTTYPE_UINT;
    if (errno || (narrow && (negative ? (long)value < INT_MIN : value > UINT_MAX)))
        return "is out of range";
    if (narrow)
        *(unsigned *)option->value = (unsigned)value;
    else
        memcpy(option->value, &value, sizeof value);
    return NULL;
}

static const char *set_real(const tw_optdef *option, const char *text) {
    char *end;
    double value = strtod(text, &end);
    if (end == text || *end || isnan(value))
        return "must be a number";
    *(double *)option->value = value;
    return NULL;
}

static const char *set_text(const tw_optdef *option, const char *text) {
    size_t size = strlen(text) + 1;
    if (option->zw_room > 1 && size > option->zw_room)
        return "is longer than the model has room for";
    memcpy(option->value, text, size);
    return NULL;
}

static const char *set_value(const tw_optdef *option, const char *text, const char *place) {
    if (option->type == TWOPTTYPE_SHOWHELP)
        show_help();
    if (option->type == TWOPTTYPE_FLAG) {
        *(unsigned *)option->value = 1;
        return NULL;
    }
    if (!text)
        return "needs a value, after =";
    if (option->type == TWOPTTYPE_ARGSFILE) {
        if (*place)
            return "cannot be given in an arguments file";
        zw_ross_read_arguments(text);
        return NULL;
    }
    if (option->type == TWOPTTYPE_CHAR)
        return set_text(option, text);
    bool real = option->type == TWOPTTYPE_STIME || option->type == TWOPTTYPE_DOUBLE;
    return real ? set_real(option, text) : set_integer(option, text);
}

/* As in ROSS, a name before = stands for the first option that starts with it. */
void zw_ross_apply_option(const char *word, const char *place) {
    const char *name = word + 2, *equals = strchr(name, '=');
    size_t length = strcspn(name, "=");
    for (size_t i = 0; length > 0 && i < zw_options.count; i++) {
        const tw_optdef *option = &zw_options.at[i];
        if (!option->name || strncmp(option->name, name, length) != 0 ||
            (!equals && option->name[length]))
            continue;
        const char *wrong = set_value(option, equals ? equals + 1 : NULL, place);
        if (wrong)
            zw_ross_refuse("%s'%.200s': --%s %s", place, word, option->name, wrong);
        return;
    }
    zw_ross_refuse("%sunknown option '%.200s'; see --help", place, word);
}

void tw_opt_parse(int *argc, char ***argv) {
    char **words = *argv;
    int used = 1;
    for (; used < *argc && strncmp(words[used], "--", 2) == 0 && words[used][2]; used++)
        zw_ross_apply_option(words[used], "");
    if (used < *argc && strcmp(words[used], "--") == 0)
        used++;
    else if (used < *argc && tw_ismaster())
        zw_say("warning: '%s' is no option, so it and what follows are left to the model",
               words[used]);
    memmove(words + 1, words + used, (size_t)(*argc - used) * sizeof *words);
    /* ROSS leaves the last argument in the places that fall free, and CODES reads it there. */
    for (int i = *argc - used + 1; i < *argc - 1; i++)
        words[i] = words[*argc - 1];
    *argc -= used - 1;
}
