/* Starting from a checkpoint. Every LP reads the parts that may concern its own entities, and keeps
 * their records. Nothing outside the job is changed until the whole file has proved sound. */
#include <stdlib.h>

#include "runtime/engine/checkpoint/private.h"
#include "runtime/engine/entity/blocks.h"
#include "runtime/engine/entity/holdings.h"
#include "runtime/engine/entity/route.h"
#include "runtime/engine/entity/timers.h"
#include "runtime/engine/output/ending.h"
#include "runtime/engine/output/files.h"
#include "runtime/engine/output/tallies.h"

static struct {
    struct zw_reader reader;
    struct zw_manifest saved;
    bool *taken;           /* heap numbers */
    uint32_t entities;     /* restored so far */
    struct zw_bytes spare; /* for a record's body */
} zw_resuming;

void zw_resume_prepare(void) {
    const struct zw_manifest *saved = &zw_resuming.saved;
    zw_reader_open(&zw_resuming.reader, zw_checkpoints.resume_path);
    zw_manifest_read(&zw_resuming.saved, &zw_resuming.reader);
    zw_resuming.taken = zw_calloc(ZW_MAX_HEAPS, sizeof *zw_resuming.taken);
    for (size_t i = 0; i < saved->heaps.count; i++)
        zw_resuming.taken[saved->heaps.at[i].number] = true;
    zw_driver_keep_heaps_apart(zw_resuming.taken);
    zw_files_expect_resume();
    zw_checkpoints.figures.resumed_at = saved->progress.time;
    zw_checkpoints.figures.earlier_events = saved->progress.events;
    zw_checkpoints.figures.earlier_least_delay = saved->progress.least_delay;
}

const struct zw_manifest *zw_resume_manifest(void) {
    return &zw_resuming.saved;
}

void zw_resume_close(void) {
    zw_manifest_free(&zw_resuming.saved);
    free(zw_resuming.taken);
}

static void restore_entity(struct zw_reader *reader, const struct zw_head *head) {
    const struct zw_entity_record *record = &head->entity;
    struct zw_core *core = zw_core_at(head->id);
    zw_expect(reader, !core->random[0] && !core->random[1], "it has an entity twice");
    *core =
        (struct zw_core){{record->random[0], record->random[1]}, 2 * record->sends, record->digest};
    zw_read(reader, core + 1, head->body);
    zw_resuming.entities++;
}

static void restore_block(struct zw_reader *reader, const struct zw_head *head) {
    zw_budget_take(ZW_FOR_BLOCKS, sizeof(struct zw_block) + head->body);
    struct zw_block *block = zw_block_restore(head->id, head->block.address, head->body);
    if (!block)
        zw_die(
            "cannot put a block of entity %u back at its address; check the memory that is free, "
            "and ulimit -v and -f",
            head->id);
    zw_read(reader, block + 1, head->body);
}

static void restore_holding(struct zw_reader *reader, const struct zw_head *head) {
    zw_items_retain(reader, head->holding.handle, head->holding.count);
    for (uint32_t i = 0; i < head->holding.count; i++)
        zw_hold(head->id, head->holding.handle);
}

static void restore_tally(struct zw_reader *reader, const struct zw_head *head) {
    const struct zw_tally_record *record = &head->tally;
    for (uint64_t i = 0; i < record->bins; i++) {
        struct zw_bin_record saved;
        zw_read_bin(reader, &saved);
        struct zw_bin bin = {.key = saved.key};
        memcpy(bin.weight, saved.weight, sizeof saved.weight);
        memcpy(bin.sum, saved.sum, sizeof saved.sum);
        memcpy(bin.squares, saved.squares, sizeof saved.squares);
        zw_tally_merge(&(struct zw_tally_share){
            record->name, i ? 0 : record->count, record->min, record->max, {&bin, 1}});
    }
}

static void load(zw_id id, const void *bytes, size_t size) {
    zw_entity *self = zw_enter_entity(id, zw_resuming.saved.progress.time);
    zw_range_of(id)->type->load(self, zw_core_at(id) + 1, bytes, size);
    zw_leave_entity();
}

static void restore_extras(struct zw_reader *reader, const struct zw_head *head) {
    zw_resuming.spare.count = 0;
    zw_read_onto(reader, &zw_resuming.spare, head->body);
    load(head->id, zw_resuming.spare.at, zw_resuming.spare.count);
}

/* `event` has its key. */
ZW_INLINE void fill_event(struct zw_reader *reader, const struct zw_event_record *record,
                          struct zw_packed *event, uint32_t flags) {
    unsigned char *tail = (unsigned char *)(event + 1);
    size_t padded = zw_round_up(record->size, 8);
    event->envelope = zw_envelope(record->id, record->kind, record->size, flags);
    if (record->size) {
        memset(tail + padded - 8, 0, 8);
        zw_read(reader, tail, record->size);
    }
    if (flags & ZW_EVENT_HANDLES) {
        zw_bptr payload;
        zw_read(reader, &payload, sizeof payload);
        zw_items_retain(reader, payload, 1);
        for (size_t i = 0; i < (flags & ZW_EVENT_HANDLES); i++)
            memcpy(tail + padded + i * sizeof payload, &payload, sizeof payload);
    }
}

static void restore_events(struct zw_reader *reader) {
    for (struct zw_event_record record; zw_bytes_left(reader);) {
        zw_read_event_head(reader, &zw_resuming.saved, zw_layout.entities, &record);
        struct zw_key key = {record.time, (uint64_t)record.depth << 32 | record.sender,
                             record.serial};
        if (!zw_is_local(record.id)) {
            zw_read(reader, NULL, zw_event_body(&record));
        } else if (record.flags == ZW_RECORD_IS_TIMER) {
            struct zw_event_copy copy = {.event.key = key};
            zw_expect(reader, !zw_timer_find(record.id, key.serial), "it has a timer twice");
            fill_event(reader, &record, (struct zw_packed *)&copy, ZW_EVENT_TIMER);
            zw_timer_arm((struct zw_packed *)&copy);
        } else {
            uint32_t flags = record.flags ? zw_routes.handles_per_payload : 0;
            fill_event(reader, &record,
                       zw_queue_push(&zw_pending.queue, key, zw_packed_size_of(record.size, flags)),
                       flags);
        }
    }
}

static void restore_part(struct zw_reader *reader, bool of_entities) {
    static void (*const restore[ZW_PART_KINDS])(struct zw_reader *, const struct zw_head *) = {
        [ZW_PART_ENTITIES] = restore_entity,
        [ZW_PART_BLOCKS] = restore_block,
        [ZW_PART_HOLDINGS] = restore_holding,
        [ZW_PART_TALLIES] = restore_tally,
        [ZW_PART_EXTRAS] = restore_extras};
    if (reader->part.kind == ZW_PART_EVENTS)
        restore_events(reader);
    for (struct zw_head head; zw_bytes_left(reader);) {
        zw_read_head(reader, &zw_resuming.saved, &head);
        if (restore[reader->part.kind] && (!of_entities || zw_is_local(head.id)))
            restore[reader->part.kind](reader, &head);
        else
            zw_read(reader, NULL, head.body);
    }
}

/* Those that belong to no entity are dealt out. */
static void restore_parts(enum zw_part_kind kind) {
    bool of_entities = kind != ZW_PART_TALLIES && kind != ZW_PART_PADDING;
    for (size_t i = 0, turn = 0; i < zw_resuming.saved.parts.count; i++) {
        const struct zw_part *part = &zw_resuming.saved.parts.at[i];
        if (part->kind == kind && (of_entities ? zw_next_local(part->first, part->end) < part->end
                                               : turn++ % zw_status.lps == zw_status.rank)) {
            zw_reader_begin(&zw_resuming.reader, *part);
            restore_part(&zw_resuming.reader, of_entities);
        }
    }
}

static bool host_has_any(zw_id first, zw_id end) {
    uint32_t host = zw_driver_host_of(zw_status.rank);
    for (zw_id id = first; id < end;) {
        uint32_t owner = zw_owner_among(id, zw_entities.lps);
        if (zw_driver_host_of(owner) == host)
            return true;
        id = zw_entities.table || zw_status.rank >= zw_entities.lps ? id + 1
                                                                    : zw_entities.starts[owner + 1];
    }
    return false;
}

/* By saving host. One that had no entities has its items checked by every host. */
static bool *hosts_wanted(void) {
    const struct zw_manifest *saved = &zw_resuming.saved;
    bool *wanted = zw_calloc(saved->progress.hosts, sizeof *wanted);
    for (size_t i = 0; i < saved->parts.count; i++)
        wanted[saved->parts.at[i].host] = true;
    for (size_t i = 0; i < saved->parts.count; i++)
        wanted[saved->parts.at[i].host] &= saved->parts.at[i].kind != ZW_PART_ENTITIES;
    for (size_t i = 0; i < saved->parts.count; i++) {
        const struct zw_part *part = &saved->parts.at[i];
        if (part->kind == ZW_PART_ENTITIES && !wanted[part->host])
            wanted[part->host] = host_has_any(part->first, part->end);
    }
    return wanted;
}

static void load_without_extras(void) {
    for (size_t i = 0; i < zw_layout.populations.count; i++) {
        const struct zw_population *population = &zw_layout.populations.at[i];
        if (!population->type.load || zw_resuming.saved.types.at[i].type.has_extras)
            continue;
        for (zw_id id = population->first;
             (id = zw_next_local(id, population->end)) < population->end; id++)
            load(id, NULL, 0);
    }
}

void zw_resume_entities(void) {
    struct zw_reader *reader = &zw_resuming.reader;
    const struct zw_manifest *saved = &zw_resuming.saved;
    int64_t id = (int64_t)(reader->header.id >> 1);
    if (zw_driver_agree(id) != id)
        zw_die("the LPs have opened different checkpoints as '%s'", reader->path);
    zw_checkpoint_begin_work(0);
    reader->on_chunk = zw_checkpoint_keep_alive;
    bool *wanted = hosts_wanted();
    zw_items_restore(reader, saved, wanted);
    free(wanted);
    for (enum zw_part_kind kind = 0; kind < ZW_PART_KINDS; kind++)
        if (kind != ZW_PART_ITEMS && kind != ZW_PART_EXTRAS)
            restore_parts(kind);
    zw_expect(reader, zw_resuming.entities == zw_entities.count, "it lacks some entities");
    zw_items_let_go();
    restore_parts(ZW_PART_EXTRAS);
    load_without_extras();
    zw_reader_close(reader);
    free(zw_resuming.spare.at);
    zw_note_commit_at(saved->progress.last_event);
    if (saved->progress.stop_at != ZW_NEVER)
        zw_stop_restore(saved->progress.stop_at);
    zw_driver_agree(0);
    if (zw_status.rank == 0)
        zw_continue_files(saved);
    zw_driver_agree(0);
    zw_checkpoint_end_work();
}
