/* What must be the same in a run that saves and in one that resumes. */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
#include <xxhash.h>

#include "base/units.h"
#include "runtime/engine/checkpoint/private.h"

struct zw_manifest zw_identity;

/* The shortest that reads back as the same number. */
static void print_real(struct zw_text *out, double real) {
    for (int digits = 15; digits <= 17; digits++) {
        snprintf(out->text, sizeof out->text, "%.*g", digits, real);
        if (strtod(out->text, NULL) == real)
            return;
    }
}

static void add_choice(const zw_option *option) {
    const char *word = option->choices;
    for (int index = *(const int *)option->value; index > 0 && strchr(word, '|'); index--)
        word = strchr(word, '|') + 1;
    char *text = zw_add_row(&zw_identity.options, option->name, word)->text;
    text[strcspn(text, "|")] = 0;
}

static void add_option(const zw_option *option) {
    struct zw_text number = {""};
    const char *text = number.text;
    if (option->kind == ZW_OPTION_CHOICE) {
        add_choice(option);
        return;
    }
    if (option->kind == ZW_OPTION_FLAG)
        text = *(const bool *)option->value ? "on" : "off";
    else if (option->kind == ZW_OPTION_TEXT)
        text = *(const char *const *)option->value;
    else if (option->kind == ZW_OPTION_REAL)
        print_real(&number, *(const double *)option->value);
    else if (option->kind == ZW_OPTION_COUNT || option->kind == ZW_OPTION_BYTES)
        snprintf(number.text, sizeof number.text, "%" PRIu64, *(const uint64_t *)option->value);
    else
        snprintf(number.text, sizeof number.text, "%" PRId64 " %s", *(const int64_t *)option->value,
                 option->kind == ZW_OPTION_TIME ? "ticks" : "ns");
    zw_add_row(&zw_identity.options, option->name, text ? text : "");
}

void zw_identify_options(const zw_option *options, const zw_lp_config *config) {
    zw_identity.progress.seed = config->seed;
    zw_add_row(&zw_identity.program, program_invocation_short_name, zw_version());
    for (const zw_option *option = options; option && option->name; option++)
        add_option(option);
}

/* The zeros at its end are left out, as their number is the runtime's choice. */
static void add_table(const struct zw_table_view *view) {
    size_t size = view->size;
    while (size > 0 && !view->bytes[size - 1])
        size--;
    struct zw_entry_row *row = zw_add_row(&zw_identity.tables, view->name, "");
    row->table.address = (uintptr_t)view->bytes;
    row->table.size = size;
    row->table.hash = XXH3_64bits(view->bytes, size);
}

void zw_identify_model(void) {
    zw_identity.progress.ticks_per_second = zw_status.ticks_per_second;
    for (size_t i = 0; i < zw_layout.populations.count; i++) {
        const struct zw_population *population = &zw_layout.populations.at[i];
        struct zw_entry_row *row = zw_add_row(&zw_identity.types, population->type.name, "");
        row->type.count = population->end - population->first;
        row->type.state_size = population->type.state_size;
        row->type.address = zw_first_state_of(i, &row->type.stride);
        row->type.has_extras = population->type.save != NULL;
    }
    struct zw_table_view view;
    for (size_t number = 0; zw_tables_view(number, &view); number++)
        add_table(&view);
}

uint64_t zw_program_hash(void) {
    unsigned char piece[16384];
    uint64_t hash = 0;
    int fd = open("/proc/self/exe", O_RDONLY | O_CLOEXEC);
    for (int64_t at = 0, size; (size = zw_read_at(fd, piece, sizeof piece, (uint64_t)at)) > 0;
         at += size)
        hash = XXH3_64bits_withSeed(piece, (size_t)size, hash);
    if (fd >= 0)
        close(fd);
    return hash | 1;
}

static _Noreturn ZW_PRINTF(1, 2) void refuse(const char *format, ...) {
    char text[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    zw_exit(ZW_EXIT_USAGE, "cannot resume from '%s': %s", zw_checkpoints.resume_path, text);
}

static void require_same(uint64_t saved, uint64_t own, const char *what, const char *name) {
    if (saved != own)
        refuse("%s%s%s%s is %" PRIu64 " in it, and %" PRIu64 " in this run", what, name ? " '" : "",
               name ? name : "", name ? "'" : "", saved, own);
}

static void check_types(const zw_rows *saved) {
    for (size_t i = 0; i < ZW_MIN(saved->count, zw_identity.types.count); i++) {
        const struct zw_entry_row *then = &saved->at[i], *now = &zw_identity.types.at[i];
        if (strcmp(then->name, now->name) != 0)
            refuse("it has the type '%s' where this run has '%s'", then->name, now->name);
        require_same(then->type.count, now->type.count, "the entity count of type", now->name);
        require_same(then->type.state_size, now->type.state_size, "the state size of type",
                     now->name);
        require_same(then->type.address, now->type.address, "the address of type", now->name);
        require_same(then->type.stride, now->type.stride, "the spacing of type", now->name);
        if (then->type.has_extras && !zw_layout.populations.at[i].type.load)
            refuse("type '%s' had a save handler, and now has no load handler", now->name);
    }
    if (saved->count > zw_identity.types.count)
        refuse("it has entities of type '%s', which this run lacks",
               saved->at[zw_identity.types.count].name);
    if (saved->count < zw_identity.types.count)
        refuse("this run has entities of type '%s', which it lacks",
               zw_identity.types.at[saved->count].name);
}

static void check_tables(const zw_rows *saved) {
    const zw_rows *own = &zw_identity.tables;
    for (size_t i = 0; i < ZW_MAX(saved->count, own->count); i++) {
        if (i >= own->count ||
            (i < saved->count && strcmp(saved->at[i].name, own->at[i].name) != 0))
            refuse("it has the shared table '%s', which this run lacks", saved->at[i].name);
        if (i >= saved->count)
            refuse("this run has the shared table '%s', which it lacks", own->at[i].name);
        if (memcmp(&saved->at[i].table, &own->at[i].table, sizeof own->at[i].table) != 0)
            refuse("the shared table '%s' has other contents in this run", own->at[i].name);
    }
}

static const struct zw_entry_row *find(const zw_rows *rows, const char *name) {
    for (size_t i = 0; i < rows->count; i++)
        if (strcmp(rows->at[i].name, name) == 0)
            return &rows->at[i];
    return NULL;
}

/* Lists those that differ, and returns whether any does. */
static bool list_changes(const zw_rows *saved) {
    size_t changes = 0;
    for (size_t i = 0; i < zw_identity.options.count; i++) {
        const struct zw_entry_row *now = &zw_identity.options.at[i], *then = find(saved, now->name);
        if (then && strcmp(then->text, now->text) == 0)
            continue;
        changes++;
        if (then)
            zw_say("the option '%s' was '%s', and is now '%s'", now->name, then->text, now->text);
        else
            zw_say("the option '%s' is new, and is '%s'", now->name, now->text);
    }
    for (size_t i = 0; i < saved->count; i++) {
        if (find(&zw_identity.options, saved->at[i].name))
            continue;
        changes++;
        zw_say("the option '%s' was '%s', and is gone", saved->at[i].name, saved->at[i].text);
    }
    return changes > 0;
}

void zw_check_identity(const struct zw_manifest *saved) {
    const struct zw_progress *then = &saved->progress, *now = &zw_identity.progress;
    require_same((uint64_t)then->ticks_per_second, (uint64_t)now->ticks_per_second,
                 "the number of ticks in a second", NULL);
    require_same(then->seed, now->seed, "--seed", NULL);
    check_types(&saved->types);
    check_tables(&saved->tables);
    if (then->program_hash && then->program_hash != zw_program_hash())
        refuse(
            "its entities may point into the program that saved it, which was linked for a fixed "
            "address, and this is another build");
    if (zw_status.given_end < then->time)
        refuse("it was saved at %s, and --end is %s",
               zw_format_time(then->time, now->ticks_per_second).text,
               zw_format_time(zw_status.given_end, now->ticks_per_second).text);
    if (list_changes(&saved->options) && !zw_checkpoints.accepts_changes)
        refuse("the options above have changed; --accept-changes goes on with the new values");
}
