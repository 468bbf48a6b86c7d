#include "runtime/engine/checkpoint/records.h"

#include <math.h>

#include "bptr/cluster.h"
#include "runtime/engine/output/moments.h"

_Static_assert(sizeof(struct zw_entity_record) == 40 && sizeof(struct zw_block_record) == 24 &&
                   sizeof(struct zw_holding_record) == 16 && sizeof(struct zw_event_record) == 32 &&
                   sizeof(struct zw_item_record) == 16 && sizeof(struct zw_tally_record) == 96 &&
                   sizeof(struct zw_bin_record) == 80 && sizeof(struct zw_extras_record) == 16,
               "these are written as they lie");

const struct zw_entry_row *zw_saved_type_of(const struct zw_manifest *manifest, uint64_t id) {
    const struct zw_entry_row *row = manifest->types.at;
    for (; id >= row->type.count; row++)
        id -= row->type.count;
    return row;
}

static uint32_t checked_id(const struct zw_reader *reader, const struct zw_manifest *manifest,
                           uint64_t id) {
    zw_expect(reader, id >= reader->part.first && id < reader->part.end && manifest->types.count,
              "a record is for an entity outside its part");
    return (uint32_t)id;
}

static bool is_within_extents(const struct zw_manifest *manifest,
                              const struct zw_block_record *block) {
    if (!manifest->extents.count || block->size > ZW_ARENA_BYTES)
        return false;
    uint64_t start = block->address - ZW_ROOM_BEFORE_BLOCK;
    const struct zw_extent *last = manifest->extents.at; /* that starts at or before it */
    for (size_t span = manifest->extents.count; span > 1; span -= span / 2)
        last += last[span / 2].start <= start ? span / 2 : 0;
    return start >= last->start && start < last->end &&
           zw_arena_room_for(ZW_ROOM_BEFORE_BLOCK + block->size) <= last->end - start;
}

static void read_tally_head(struct zw_reader *reader, struct zw_head *head) {
    const struct zw_tally_record *tally = &head->tally;
    zw_read(reader, &head->tally, sizeof *tally);
    zw_expect(reader,
              memchr(tally->name, 0, sizeof tally->name) && tally->count > 0 &&
                  tally->count >> 63 == 0 && tally->bins > 0 &&
                  tally->bins <= UINT64_C(1) << (64 - ZW_BIN_SHIFT) && isfinite(tally->min) &&
                  isfinite(tally->max),
              "a tally is impossible");
    head->body = tally->bins * sizeof(struct zw_bin_record);
}

void zw_read_bin(struct zw_reader *reader, struct zw_bin_record *bin) {
    double least;
    zw_read(reader, bin, sizeof *bin);
    memcpy(&least, &(uint64_t){bin->key << ZW_BIN_SHIFT}, sizeof least);
    zw_expect(reader,
              bin->key >> (64 - ZW_BIN_SHIFT) == 0 && isfinite(least) &&
                  (bin->weight[0] || bin->weight[1]),
              "a tally has an impossible bin");
}

void zw_read_head(struct zw_reader *reader, const struct zw_manifest *manifest,
                  struct zw_head *head) {
    head->id = 0;
    switch (reader->part.kind) {
    case ZW_PART_ENTITIES:
        zw_read(reader, &head->entity, sizeof head->entity);
        head->id = checked_id(reader, manifest, head->entity.id);
        head->body = zw_saved_type_of(manifest, head->id)->type.state_size;
        zw_expect(reader, head->entity.random[0] || head->entity.random[1],
                  "a random stream is impossible");
        break;
    case ZW_PART_BLOCKS:
        zw_read(reader, &head->block, sizeof head->block);
        head->id = checked_id(reader, manifest, head->block.id);
        head->body = head->block.size;
        zw_expect(reader,
                  head->block.address % 16 == 0 && head->block.size % 8 == 0 &&
                      is_within_extents(manifest, &head->block),
                  "a block has an impossible address or size");
        break;
    case ZW_PART_HOLDINGS:
        zw_read(reader, &head->holding, sizeof head->holding);
        head->id = checked_id(reader, manifest, head->holding.id);
        head->body = 0;
        zw_expect(reader, head->holding.count > 0 && head->holding.count <= 1U << 30,
                  "an item is held an impossible number of times");
        break;
    case ZW_PART_EVENTS:
        zw_read_event_head(reader, manifest, zw_manifest_entities(manifest), &head->event);
        head->id = head->event.id;
        head->body = zw_event_body(&head->event);
        break;
    case ZW_PART_ITEMS:
        zw_read(reader, &head->item, sizeof head->item);
        head->body = head->item.size + (uint64_t)head->item.links * sizeof(zw_bptr);
        zw_expect(reader, head->item.links <= ZW_MAX_LINKS && !zw_handle_offset(head->item.handle),
                  "an item is impossible");
        break;
    case ZW_PART_TALLIES:
        read_tally_head(reader, head);
        break;
    case ZW_PART_EXTRAS:
        zw_read(reader, &head->extras, sizeof head->extras);
        head->id = checked_id(reader, manifest, head->extras.id);
        head->body = head->extras.size;
        zw_expect(reader, zw_saved_type_of(manifest, head->id)->type.has_extras,
                  "an entity has bytes from a save handler that its type lacks");
        break;
    default:
        head->body = zw_bytes_left(reader);
    }
    zw_expect(reader, head->body <= zw_bytes_left(reader),
              "a record runs past the end of its part");
}
