/* Turning all that one LP has into records. */
#include <stdlib.h>

#include "runtime/engine/checkpoint/private.h"
#include "runtime/engine/entity/blocks.h"
#include "runtime/engine/entity/holdings.h"
#include "runtime/engine/entity/timers.h"
#include "runtime/engine/output/tallies.h"

_Static_assert(sizeof(struct zw_block) <= ZW_ROOM_BEFORE_BLOCK, "a restored block has no more");

struct scribe {
    struct zw_writer *writer;
    struct zw_survey *survey; /* or NULL */
};

static void write_entity(const struct scribe *scribe, zw_id id) {
    const struct zw_core *core = zw_core_at(id);
    size_t size = zw_range_of(id)->type->state_size;
    struct zw_entity_record record = {
        id, {core->random[0], core->random[1]}, core->sends / 2, core->digest};
    zw_begin_record(scribe->writer, ZW_PART_ENTITIES, id);
    zw_write(scribe->writer, &record, sizeof record);
    zw_write(scribe->writer, core + 1, size);
    if (scribe->survey)
        zw_vet(scribe->survey->vetting, id, ZW_IN_STATE, core + 1, size);
}

static void survey_block(struct zw_survey *survey, zw_id id, const struct zw_block *block) {
    if (!zw_arena_holds(block)) {
        zw_note_trouble(&survey->trouble,
                        "a block of entity %u (%s) could not be given a lasting address; check "
                        "ulimit -v and -f",
                        id, zw_range_of(id)->type->name);
        return;
    }
    uint64_t start = (uintptr_t)block, end = start + zw_arena_room_for(sizeof *block + block->size);
    for (uint64_t step = start - start % ZW_ARENA_STEP; step < end; step += ZW_ARENA_STEP)
        if (!zw_table_get(&survey->steps, 0, step))
            zw_table_add(&survey->steps, 0, step, 1);
    zw_vet(survey->vetting, id, ZW_IN_BLOCK, block + 1, block->size);
}

static void write_blocks(const struct scribe *scribe, zw_id id) {
    for (const struct zw_block *block = zw_first_block(id); block; block = block->next) {
        struct zw_block_record record = {id, (uintptr_t)(block + 1), block->size};
        zw_begin_record(scribe->writer, ZW_PART_BLOCKS, id);
        zw_write(scribe->writer, &record, sizeof record);
        zw_write(scribe->writer, block + 1, block->size);
        if (scribe->survey)
            survey_block(scribe->survey, id, block);
    }
}

static void write_holding(void *writer, zw_id id, zw_bptr item, uint32_t count) {
    struct zw_holding_record record = {id, count, item};
    zw_begin_record(writer, ZW_PART_HOLDINGS, id);
    zw_write(writer, &record, sizeof record);
}

ZW_INLINE void write_event(const struct scribe *scribe, const struct zw_packed *event,
                           uint8_t flags) {
    /* A zw_event_record. Built field by field, it would take four times as long to copy. */
    uint64_t record[] = {(uint64_t)event->key.time, event->key.origin, event->key.serial,
                         zw_envelope(event->to, event->kind, event->size, flags)};
    zw_begin_record(scribe->writer, ZW_PART_EVENTS, event->to);
    zw_write_words(scribe->writer, record, sizeof record / sizeof *record);
    zw_write(scribe->writer, event + 1, event->size);
    if (flags & ZW_RECORD_HAS_PAYLOAD)
        zw_write(scribe->writer, &(zw_bptr){zw_packed_payload(event)}, sizeof(zw_bptr));
    if (scribe->survey && event->size >= sizeof(uint64_t))
        zw_vet(scribe->survey->vetting, event->to, ZW_IN_EVENT, event + 1, event->size);
}

static bool write_queued(void *scribe, const struct zw_packed *event) {
    if (ZW_UNLIKELY(zw_is_anti(event)))
        zw_die("internal error: an anti-message for entity %u is left at a checkpoint", event->to);
    if (!(event->flags & ZW_EVENT_TIMER)) /* which is only a reminder */
        write_event(scribe, event, event->flags & ZW_EVENT_HANDLES ? ZW_RECORD_HAS_PAYLOAD : 0);
    return true;
}

static bool write_timer(void *scribe, const struct zw_packed *event) {
    write_event(scribe, event, ZW_RECORD_IS_TIMER);
    return true;
}

static void write_tally(struct zw_writer *writer, const struct zw_tally_share *share) {
    struct zw_tally_record record = {"", share->count, share->bins.count, share->min, share->max};
    memcpy(record.name, share->name, strlen(share->name));
    zw_begin_record(writer, ZW_PART_TALLIES, 0);
    zw_write(writer, &record, sizeof record);
    for (const struct zw_bin *bin = share->bins.at; bin < share->bins.at + record.bins; bin++) {
        zw_write(writer, &bin->key, sizeof bin->key);
        zw_write(writer, bin->weight, sizeof bin->weight);
        zw_write(writer, bin->sum, sizeof bin->sum);
        zw_write(writer, bin->squares, sizeof bin->squares);
    }
}

static void write_extras(struct zw_writer *writer, zw_id id, zw_time time, struct zw_bytes *room) {
    const zw_type *type = zw_range_of(id)->type;
    struct zw_extras_record record = {id, 1};
    do {
        ZW_RESERVE(*room, record.size);
        record.size =
            type->save(zw_enter_entity(id, time), zw_core_at(id) + 1, room->at, room->room);
        zw_leave_entity();
    } while (record.size > room->room);
    zw_begin_record(writer, ZW_PART_EXTRAS, id);
    zw_write(writer, &record, sizeof record);
    zw_write(writer, room->at, record.size);
}

void zw_write_contents(struct zw_writer *writer, zw_time time, struct zw_survey *survey) {
    struct scribe scribe = {writer, survey};
    ZW_EACH_LOCAL_ID(id)
        write_entity(&scribe, id);
    ZW_EACH_LOCAL_ID(id)
        write_blocks(&scribe, id);
    zw_holdings_visit(write_holding, writer);
    zw_queue_visit(&zw_pending.queue, write_queued, &scribe);
    zw_timers_filter(write_timer, &scribe);
    zw_items_write(writer, survey);
    struct zw_tally_share share;
    for (uint32_t number = 1; (share = zw_tally_share_of(number)).name; number++)
        if (share.count)
            write_tally(writer, &share);
    struct zw_bytes room = {0};
    ZW_EACH_LOCAL_ID(id)
        if (zw_range_of(id)->type->save)
            write_extras(writer, id, time, &room);
    free(room.at);
}
