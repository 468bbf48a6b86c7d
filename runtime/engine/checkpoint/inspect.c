/* zwcheckpoint: checks every byte of a checkpoint, and prints what it holds. */
#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <time.h>

#include "base/units.h"
#include "runtime/engine/checkpoint/records.h"
#include "runtime/lp/driver.h"

struct totals {
    uint64_t records[ZW_PART_KINDS], bytes[ZW_PART_KINDS], timers;
    zw_rows tallies; /* each with its count as its first number */
};

static void count_tally(struct totals *totals, const struct zw_tally_record *tally) {
    size_t i = 0;
    while (i < totals->tallies.count && strcmp(totals->tallies.at[i].name, tally->name) != 0)
        i++;
    if (i == totals->tallies.count)
        zw_add_row(&totals->tallies, tally->name, "");
    totals->tallies.at[i].numbers[0] += tally->count;
}

static void count_part(struct totals *totals, struct zw_reader *reader,
                       const struct zw_manifest *manifest) {
    uint32_t kind = reader->part.kind;
    for (struct zw_head head; zw_bytes_left(reader);) {
        zw_read_head(reader, manifest, &head);
        totals->records[kind]++;
        totals->bytes[kind] += head.body;
        totals->timers += kind == ZW_PART_EVENTS && head.event.flags == ZW_RECORD_IS_TIMER;
        if (kind != ZW_PART_TALLIES) {
            zw_read(reader, NULL, head.body);
            continue;
        }
        count_tally(totals, &head.tally);
        for (uint64_t i = 0; i < head.tally.bins; i++)
            zw_read_bin(reader, &(struct zw_bin_record){0});
    }
}

/* What a file says must not move the cursor, or pass for a line of its own. */
static void print_text(const char *text) {
    for (const unsigned char *at = (const unsigned char *)text; *at; at++)
        printf(iscntrl(*at) ? "\\x%02x" : "%c", *at);
}

static void print_name(const char *label, const struct zw_entry_row *row) {
    printf("%-16s", label);
    print_text(row->name);
}

static void print_run(const struct zw_manifest *manifest, const struct zw_reader *reader) {
    const struct zw_progress *progress = &manifest->progress;
    char date[64] = "an unknown date";
    struct tm parts;
    if (gmtime_r(&(time_t){progress->saved_at}, &parts))
        strftime(date, sizeof date, "%F %T UTC", &parts);
    printf("format          %" PRIu64 ", %s\n", reader->header.version,
           zw_format_bytes(reader->file_size).text);
    print_name("program", manifest->program.at);
    printf(", on Zerowarp ");
    print_text(manifest->program.at->text);
    printf("\nsaved           %s, by %u LP%s on %u host%s\n", date, progress->lps,
           progress->lps == 1 ? "" : "s", progress->hosts, progress->hosts == 1 ? "" : "s");
    printf("time            %s (%" PRId64 " ticks, %" PRId64 " a second)\n",
           zw_format_time(progress->time, progress->ticks_per_second).text, progress->time,
           progress->ticks_per_second);
    if (progress->stop_at != ZW_NEVER)
        printf("model stops at  %s\n",
               zw_format_time(progress->stop_at, progress->ticks_per_second).text);
    printf("seed            %" PRIu64 "\nevents run      %" PRIu64 "\n", progress->seed,
           progress->events);
}

static void print_model(const struct zw_manifest *manifest) {
    for (size_t i = 0; i < manifest->options.count; i++) {
        print_name("option", &manifest->options.at[i]);
        printf(": ");
        print_text(manifest->options.at[i].text);
        printf("\n");
    }
    for (size_t i = 0; i < manifest->types.count; i++) {
        const struct zw_entry_row *row = &manifest->types.at[i];
        print_name("type", row);
        printf(": %" PRIu64 " entities with %" PRIu64 " bytes of state\n", row->type.count,
               row->type.state_size);
    }
    for (size_t i = 0; i < manifest->tables.count; i++) {
        print_name("shared table", &manifest->tables.at[i]);
        printf(": %s, not held\n", zw_format_bytes(manifest->tables.at[i].table.size).text);
    }
    for (size_t i = 0; i < manifest->files.count; i++) {
        if (!manifest->files.at[i].file.is_regular)
            continue;
        print_name("output file", &manifest->files.at[i]);
        printf(": %" PRIu64 " bytes so far\n", manifest->files.at[i].file.size);
    }
}

static void print_totals(const struct totals *totals) {
    printf("pending events  %" PRIu64 "\ntimers          %" PRIu64 "\n",
           totals->records[ZW_PART_EVENTS] - totals->timers, totals->timers);
    printf("blocks          %" PRIu64 ", %s\n", totals->records[ZW_PART_BLOCKS],
           zw_format_bytes(totals->bytes[ZW_PART_BLOCKS]).text);
    printf("items           %" PRIu64 ", %s\n", totals->records[ZW_PART_ITEMS],
           zw_format_bytes(totals->bytes[ZW_PART_ITEMS]).text);
    for (size_t i = 0; i < totals->tallies.count; i++) {
        print_name("tally", &totals->tallies.at[i]);
        printf(": %" PRIu64 " values\n", totals->tallies.at[i].numbers[0]);
    }
}

static void inspect(const char *path) {
    struct zw_reader reader;
    struct zw_manifest manifest = {0};
    struct totals totals = {0};
    zw_reader_open(&reader, path);
    zw_manifest_read(&manifest, &reader);
    for (size_t i = 0; i < manifest.parts.count; i++) {
        zw_reader_begin(&reader, manifest.parts.at[i]);
        count_part(&totals, &reader, &manifest);
    }
    zw_expect(&reader, totals.records[ZW_PART_ENTITIES] == zw_manifest_entities(&manifest),
              "it does not have each entity once");
    print_run(&manifest, &reader);
    print_model(&manifest);
    print_totals(&totals);
    zw_free_rows(&totals.tallies);
    zw_manifest_free(&manifest);
    zw_reader_close(&reader);
}

int main(int argc, char **argv) {
    const char *usage = "usage: zwcheckpoint FILE\nChecks a checkpoint, and prints what it holds.";
    if (argc == 2 && strcmp(argv[1], "--help") == 0)
        puts(usage);
    else if (argc == 2 && strcmp(argv[1], "--version") == 0)
        printf("zwcheckpoint, of Zerowarp %s\n", zw_version());
    else if (argc == 2 && argv[1][0] != '-')
        inspect(argv[1]);
    else
        zw_exit(ZW_EXIT_USAGE, "%s", usage);
    zw_flush_standard_output();
    return 0;
}
