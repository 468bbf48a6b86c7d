/* Models that read input and record results. `study CASE [PATH] [FLAGS]` runs one. */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zerowarp/model.h>

enum { FILES, FLOOD, COMMITS, SAMPLES, GIVEN, TABLE };
enum { ENTITIES = 12, HEAVY = 2048 };

static int chosen;
static const char *path, *second_path;
static uint64_t variant, size = 100000;
static zw_time lookahead = 2;

static void start(zw_entity *self, void *state) {
    (void)state;
    zw_send(self, ZW_SELF, 1, 0, NULL, 0);
}

/* Each step depends on those before it, so a rollback changes what is written. */
static uint64_t wander(zw_entity *self, uint64_t *hash) {
    *hash = *hash * 31 + zw_sender(self) + zw_random_bits(self);
    zw_send(self, (zw_id)(*hash % ENTITIES), lookahead + (zw_time)(*hash >> 62), 0, NULL, 0);
    return *hash;
}

/* ---- Files. Variants: 1 fails, 2 writes to no file, 3 refuses in setup, 4 forgets `self`. ---- */

static zw_file rows, bytes;

static void file_init(zw_entity *self, void *state) {
    zw_file_printf(self, rows, "init %u\n", zw_self(self));
    start(self, state);
}

static void file_event(zw_entity *self, void *state, const zw_event *event) {
    (void)event;
    uint64_t hash = wander(self, state);
    if (variant == 1 && zw_now(self) >= 50)
        zw_fail(self, "enough");
    zw_printf(self, "%" PRId64 ",%" PRIu64 "\n", zw_now(self), hash);
    zw_file_printf(variant == 4 ? NULL : self, variant == 2 ? 77 : rows,
                   "%" PRId64 ",%" PRIu64 "\n", zw_now(self), hash);
    zw_file_write(self, bytes, &hash, sizeof hash);
}

static void file_finish(zw_entity *self, void *state) {
    (void)state;
    zw_file_printf(self, rows, "finish %u\n", zw_self(self));
}

static void flood_event(zw_entity *self, void *state, const zw_event *event) {
    static const char block[20000];
    (void)event;
    wander(self, state);
    zw_file_write(self, rows, block, sizeof block);
}

static FILE *own_file;

static void write_own_file(zw_entity *self, const zw_event *event) {
    (void)event;
    if (own_file)
        fprintf(own_file, "%u\n", zw_self(self));
    zw_tally(self, "commits", 1);
}

/* ---- Tallies. Standard output has each sample, for the test to work the figures out. ---- */

static void sample_event(zw_entity *self, void *state, const zw_event *event) {
    (void)event;
    uint64_t hash = wander(self, state);
    double value = zw_random_normal(self, 1, 1) * zw_random_pareto(self, 1, 1);
    zw_time weight = (zw_time)(hash >> (1 + hash % 63));
    char name[16];
    snprintf(name, sizeof name, "plain %u", zw_self(self) % 2);
    zw_tally(self, name, value);
    zw_tally_weighted(self, "weighted", value, weight);
    zw_printf(self, "%s:%a:1\nweighted:%a:%" PRId64 "\n", name, value, value, weight);
}

/* Reads lines of NAME:VALUE:WEIGHT. */
static void tally_file(zw_entity *self, void *state) {
    (void)state;
    FILE *file = fopen(path, "re");
    char line[256];
    for (unsigned row = 0; file && fgets(line, sizeof line, file); row++) {
        char *rest = line, *name = strsep(&rest, ":");
        double value = strtod(rest, &rest);
        if (row % ENTITIES == zw_self(self))
            zw_tally_weighted(self, name, value, strtoll(rest + 1, NULL, 10));
    }
    if (file)
        fclose(file);
}

/* ---- Tables. Variants 1 to 3 write to one in setup, an event and report. ---- */

struct link {
    const struct link *next;
    uint64_t value;
};

struct table {
    const struct link *list;
    uint64_t input;
    unsigned char bytes[];
};

static const struct table *table;
static const struct table *const *pointer; /* in a second table */
static volatile unsigned builds;

static const void *build_table(zw_sim *sim) {
    struct table *made = zw_shared_alloc(sim, sizeof *made + size);
    memset(made->bytes, 1, size);
    for (char line[32]; variant == 6 && fgets(line, sizeof line, stdin);)
        made->input += strtoull(line, NULL, 10);
    for (uint64_t value = 1; value <= 30000; value++) {
        struct link *link = zw_shared_alloc(sim, sizeof *link);
        *link = (struct link){made->list, link->value + value};
        made->list = link;
    }
    builds += variant == 4;
    if (variant == 5)
        zw_set_lookahead(sim, 1);
    if (variant == 7)
        zw_refuse(sim, "bad input");
    fputs("built\n", stderr);
    return made;
}

static const void *build_pointer(zw_sim *sim) {
    const struct table **made = zw_shared_alloc(sim, sizeof(void *));
    *made = table;
    return made;
}

static const void *build_nothing(zw_sim *sim) {
    (void)sim;
    return NULL;
}

static void spoil_table(uint64_t when) {
    if (variant == when)
        *(volatile unsigned char *)table->bytes = 2;
}

static void table_event(zw_entity *self, void *state, const zw_event *event) {
    (void)event;
    wander(self, state);
    if (zw_now(self) >= 20)
        spoil_table(2);
}

static void table_finish(zw_entity *self, void *state) {
    (void)state;
    uint64_t sum = 0, pages = 0;
    for (const struct link *link = (*pointer)->list; link; link = link->next)
        sum += link->value;
    for (uint64_t at = 0; at < size; at += 4096)
        pages += table->bytes[at];
    zw_printf(self, "%p %" PRIu64 " %" PRIu64 " %" PRIu64 "\n", (const void *)table, sum, pages,
              table->input);
}

/* ---- All ---- */

static void setup(zw_sim *sim) {
    zw_type type = {.state_size = 8, .init = start, .event = table_event};
    if (chosen == FILES || chosen == FLOOD) {
        rows = zw_file_open(sim, path);
        bytes = zw_file_open(sim, second_path);
        zw_printf(NULL, "setup\n");
        zw_file_printf(NULL, rows, "time,hash\n");
        if (variant == 3)
            zw_refuse(sim, "no");
        type = (zw_type){.state_size = 8,
                         .init = file_init,
                         .finish = file_finish,
                         .event = chosen == FILES ? file_event : flood_event};
    } else if (chosen == COMMITS) {
        own_file = path ? fopen(path, "we") : NULL;
        type.commit = write_own_file;
    } else if (chosen == SAMPLES) {
        type.event = sample_event;
    } else if (chosen == GIVEN) {
        type.init = tally_file;
    } else {
        zw_shared_table(sim, "empty", build_nothing);
        table = zw_shared_table(sim, "routes", build_table);
        pointer = zw_shared_table(sim, "pointer", build_pointer);
        spoil_table(1);
        type.finish = table_finish;
    }
    type.memoize = true;
    zw_add_entities(sim, &type, ENTITIES / 2);
    type.state_size = HEAVY;
    zw_add_entities(sim, &type, ENTITIES / 2);
    zw_set_lookahead(sim, lookahead);
}

static void report(zw_sim *sim) {
    if (chosen == FILES)
        zw_file_printf(NULL, rows, "report\n");
    else if (chosen == TABLE)
        spoil_table(3);
    else if (chosen == GIVEN)
        printf("%a %a %a %a %a\n", zw_tally_mean(sim, "x"), zw_tally_deviation(sim, "x"),
               zw_tally_quantile(sim, "x", 0), zw_tally_quantile(sim, "x", variant ? NAN : 0.07),
               zw_tally_quantile(sim, "x", 1));
}

int main(int argc, char **argv) {
    const zw_option options[] = {
        {"CASE", ZW_OPTION_CHOICE, &chosen, .help = "the model",
         .choices = "files|flood|commits|samples|given|table",
         .flags = ZW_OPTION_POSITIONAL | ZW_OPTION_REQUIRED},
        {"PATH", ZW_OPTION_TEXT, &path, .help = "its file", .flags = ZW_OPTION_POSITIONAL},
        {"second", ZW_OPTION_TEXT, &second_path, .help = "a second file"},
        {"variant", ZW_OPTION_COUNT, &variant, .help = "variant"},
        {"size", ZW_OPTION_BYTES, &size, .help = "of the table"},
        {"lookahead", ZW_OPTION_TIME, &lookahead, .help = "lookahead"},
        {0}};
    return zw_main(argc, argv,
                   &(zw_model){.options = options,
                               .ticks_per_second = 1,
                               .end = 400,
                               .setup = setup,
                               .report = report});
}
