/* A model with one of everything that a checkpoint holds. The checkpoints in fixtures/ are its, so
 * what it does with no flags must never change. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zerowarp/model.h>

enum Quirk {
    NONE,
    MENDED,
    LOAD_ONLY,
    UNSTEADY,
    LATE_POINTER,
    LOOKALIKES,
    FUNCTION,
    NO_LOAD,
    CROWD,
    ALONE
};
enum { STEP, ALARM, TIMERS = 5, ITEM_BYTES = 40, LATE = 50 };

static uint64_t entities = 12, extra_state, table_seed = 1, large;
static zw_time stop_at = ZW_NEVER, lookahead = 3;
static bool renamed;
static int quirk;
static const char *log_path;
static zw_file log_file;
static const uint64_t *table;

struct note {
    struct note *next;
    uint64_t size;
    unsigned char bytes[];
};

struct clerk {
    uint64_t hash, *own_hash;
    const uint64_t *row;
    struct note *notes;
    zw_bptr kept, borrowed; /* the second is a link of the first */
    zw_timer timers[TIMERS];
    uint64_t *private; /* from malloc */
    uint64_t (*function)(uint64_t hash, uint64_t value);
    uint64_t lookalike;
};

static uint64_t stir(uint64_t hash, uint64_t value) {
    hash = (hash ^ value) * UINT64_C(0x9e3779b97f4a7c15);
    return hash ^ hash >> 29;
}

static uint64_t stir_bytes(uint64_t hash, const void *bytes, size_t size) {
    for (size_t i = 0; i < size; i += 1 + i / 64)
        hash = stir(hash, ((const unsigned char *)bytes)[i]);
    return hash;
}

static uint64_t stir_item(uint64_t hash, zw_bptr item) {
    for (; item; item = zw_bptr_link(item, 0))
        hash = stir_bytes(hash, zw_bptr_data(item), zw_bptr_size(item));
    return hash;
}

static uint64_t *make_private(uint64_t value) {
    uint64_t *private = malloc(sizeof *private);
    if (private)
        *private = value;
    return private;
}

static void start(zw_entity *self, void *state) {
    struct clerk *clerk = state;
    clerk->own_hash = &clerk->hash;
    clerk->row = &table[zw_self(self) % 16];
    clerk->function = quirk == FUNCTION ? stir : NULL;
    if (quirk == MENDED || quirk == LOAD_ONLY)
        clerk->private = make_private(quirk == MENDED ? zw_random_bits(self) : zw_self(self));
    /* One true address, among many numbers of its size. */
    if (quirk == LOOKALIKES)
        clerk->lookalike = (uintptr_t)&entities ^ (uint64_t)zw_self(self) << 32;
    uint64_t *crowd = quirk == CROWD ? zw_alloc(self, 4096) : NULL;
    for (uint64_t i = 0; crowd && i < 512; i++) /* the last is a true one */
        crowd[i] = (uintptr_t)&entities ^ (511 - i) << 32;
    zw_file_printf(self, log_file, "init %u\n", zw_self(self));
    if (quirk != ALONE || zw_self(self) == 0)
        zw_send(self, ZW_SELF, 1, quirk == ALONE ? ALARM : STEP, NULL, 0);
}

static void turn_notes(zw_entity *self, struct clerk *clerk) {
    size_t size = clerk->hash % 16 == 0 ? large : clerk->hash % 60, count = 0;
    struct note *note = zw_alloc(self, sizeof *note + size);
    *note = (struct note){clerk->notes, size};
    memset(note->bytes, (int)(clerk->hash % 61), size);
    for (clerk->notes = note; note; note = note->next) {
        clerk->hash = stir_bytes(clerk->hash, note->bytes, note->size);
        if (++count == 3) {
            zw_free(self, note->next);
            note->next = NULL;
        }
    }
}

/* A payload is two linked items, which the sender and the receiver both go on holding. */
static void turn_items(zw_entity *self, struct clerk *clerk) {
    clerk->hash = stir_item(stir_item(clerk->hash, zw_payload(self)), clerk->borrowed);
    if (clerk->kept && clerk->hash % 3 == 0) {
        *(unsigned char *)zw_bptr_edit(&clerk->kept) += 1;
    } else if (!clerk->kept || clerk->hash % 11 == 0) {
        zw_bptr_release(clerk->kept);
        zw_bptr body = zw_bptr_create(clerk->hash % 500, 0);
        memset(zw_bptr_data(body), (int)clerk->hash, zw_bptr_size(body));
        clerk->kept = zw_bptr_wrap(body, ITEM_BYTES);
        memset(zw_bptr_data(clerk->kept), (int)zw_now(self), ITEM_BYTES);
        zw_bptr_pull(&clerk->kept, clerk->hash % 8);
    } else if (zw_payload(self) && clerk->hash % 7 == 0) {
        zw_bptr_release(clerk->kept);
        clerk->kept = zw_take_payload(self);
    }
    clerk->borrowed = zw_bptr_link(clerk->kept, 0);
    clerk->hash = stir_item(clerk->hash, clerk->kept);
}

static void step(zw_entity *self, void *state, const zw_event *event) {
    struct clerk *clerk = state;
    *clerk->own_hash = (clerk->function ? clerk->function : stir)(
        stir_bytes(clerk->hash, event->data, event->size) + *clerk->row,
        zw_random_bits(self) + (clerk->private ? *clerk->private : 0));
    if (event->kind == ALARM)
        return;
    turn_notes(self, clerk);
    turn_items(self, clerk);
    uint64_t hash = clerk->hash;
    unsigned char data[60];
    memset(data, (int)hash, sizeof data);
    zw_timer_set(self, &clerk->timers[hash % TIMERS], (zw_time)(hash >> 8) % 90, ALARM, data,
                 (hash >> 16) % sizeof data);
    zw_send_payload(self, (zw_id)((hash >> 24) % entities), lookahead + (zw_time)(hash >> 61), STEP,
                    data, (hash >> 32) % 20, hash >> 40 & 1 ? clerk->kept : ZW_NULL);
    zw_tally_weighted(self, "hash", (double)(hash >> 58) - 9.5, (zw_time)(hash >> 44 & 7));
    if (hash >> 48 & 7)
        return;
    zw_printf(self, "%" PRId64 " %u %" PRIx64 "\n", zw_now(self), zw_self(self), hash);
    zw_file_printf(self, log_file, "%" PRId64 ",%" PRIx64 "\n", zw_now(self), hash);
}

static void on_event(zw_entity *self, void *state, const zw_event *event) {
    step(self, state, event);
    if (quirk == ALONE)
        zw_send(self, ZW_SELF, 1, ALARM, NULL, 0);
    if (zw_now(self) >= stop_at)
        zw_stop(self);
    if (quirk == LATE_POINTER && zw_now(self) >= LATE)
        ((struct clerk *)state)->lookalike = (uintptr_t)stdout;
}

static void finish(zw_entity *self, void *state) {
    struct clerk *clerk = state;
    zw_printf(self, "finish %" PRId64 " %" PRIx64 "\n", zw_now(self), clerk->hash);
    zw_file_printf(self, log_file, "finish %u\n", zw_self(self));
    if (quirk != NONE)
        free(clerk->private);
}

static size_t save(zw_entity *self, const void *state, void *bytes, size_t room) {
    static size_t calls;
    size_t size = quirk == UNSTEADY ? ++calls : 8 + 100 * zw_self(self);
    if (size <= room)
        memset(bytes, 0, size);
    if (size <= room && quirk == MENDED)
        memcpy(bytes, ((const struct clerk *)state)->private, 8);
    return size;
}

static void load(zw_entity *self, void *state, const void *bytes, size_t size) {
    uint64_t value = zw_self(self);
    if (size)
        memcpy(&value, bytes, sizeof value);
    ((struct clerk *)state)->private = make_private(value);
}

static const void *build(zw_sim *sim) {
    uint64_t *rows = zw_shared_alloc(sim, 16 * sizeof *rows);
    for (uint64_t i = 0; i < 16; i++)
        rows[i] = stir(table_seed, i);
    return rows;
}

static void setup(zw_sim *sim) {
    table = zw_shared_table(sim, "rows", build);
    if (getenv("ARCHIVE_FIRST_FILE"))
        zw_file_printf(NULL, zw_file_open(sim, getenv("ARCHIVE_FIRST_FILE")), "first\n");
    log_file = zw_file_open(sim, log_path);
    zw_printf(NULL, "setup\n");
    zw_file_printf(NULL, log_file, "time,hash\n");
    zw_type type = {"clerk", sizeof(struct clerk), start, on_event, .finish = finish};
    type.save = quirk == MENDED || quirk == UNSTEADY || quirk == NO_LOAD ? save : NULL;
    type.load = quirk == MENDED || quirk == UNSTEADY || quirk == LOAD_ONLY ? load : NULL;
    zw_add_entities(sim, &type, entities - 2);
    type.name = renamed ? "manager" : "chief";
    type.state_size += 1100 + extra_state;
    zw_add_entities(sim, &type, 2);
    zw_set_lookahead(sim, lookahead);
}

static void report(zw_sim *sim) {
    zw_printf(NULL, "report %a %a\n", zw_tally_total(sim, "hash").sum,
              zw_tally_quantile(sim, "hash", 0.9));
}

int main(int argc, char **argv) {
    const zw_option options[] = {
        {"entities", ZW_OPTION_COUNT, &entities, .min = 2, .help = "in all"},
        {"lookahead", ZW_OPTION_TIME, &lookahead, .help = "lookahead"},
        {"large", ZW_OPTION_BYTES, &large, .help = "size of one block in 16"},
        {"stop-at", ZW_OPTION_TIME, &stop_at, .help = "when events call zw_stop"},
        {"log", ZW_OPTION_TEXT, &log_path, .help = "a file to write"},
        {"extra-state", ZW_OPTION_BYTES, &extra_state, .help = "for the second type"},
        {"renamed", ZW_OPTION_FLAG, &renamed, .help = "the second type has another name"},
        {"table", ZW_OPTION_COUNT, &table_seed, .help = "what the shared table is made from"},
        {"quirk", ZW_OPTION_CHOICE, &quirk, .help = "what makes it hard to save",
         .choices = "none|mended|load-only|unsteady|late-pointer|lookalikes|function|no-load|"
                    "crowd|alone"},
        {0}};
    const zw_model model = {.options = options,
                            .ticks_per_second = getenv("ARCHIVE_FINE_TICKS") ? 10 : 1,
                            .end = 400,
                            .setup = setup,
                            .report = report};
    return zw_main(argc, argv, &model);
}
