/* Reading the heads of records, and checking each against the manifest. */
#ifndef ZW_ENGINE_CHECKPOINT_RECORDS_H
#define ZW_ENGINE_CHECKPOINT_RECORDS_H

#include <zerowarp/model.h>

#include "runtime/engine/checkpoint/manifest.h"

/* The engine keeps this much in front of each block. */
enum { ZW_ROOM_BEFORE_BLOCK = 32 };

struct zw_head {
    uint32_t id;   /* of the entity that it belongs to, if any */
    uint64_t body; /* bytes, which the caller reads or skips */
    union {
        struct zw_entity_record entity;
        struct zw_block_record block;
        struct zw_holding_record holding;
        struct zw_event_record event;
        struct zw_item_record item;
        struct zw_tally_record tally;
        struct zw_extras_record extras;
    };
};

/* The next of the reader's part, which has some left. */
void zw_read_head(struct zw_reader *reader, const struct zw_manifest *manifest,
                  struct zw_head *head);

/* The same for a part of events, of which there can be a great many. */
ZW_INLINE void zw_read_event_head(struct zw_reader *reader, const struct zw_manifest *manifest,
                                  uint64_t entities, struct zw_event_record *event) {
    zw_read(reader, event, sizeof *event);
    zw_expect(reader,
              event->id - reader->part.first < reader->part.end - reader->part.first &&
                  event->id < entities && event->sender < entities &&
                  event->time >= manifest->progress.time && event->time < ZW_NEVER &&
                  event->serial & 1 && event->depth <= INT32_MAX &&
                  event->size <= ZW_MAX_EVENT_DATA &&
                  (event->flags <= ZW_RECORD_HAS_PAYLOAD ||
                   (event->flags == ZW_RECORD_IS_TIMER && event->sender == event->id)),
              "an event is impossible");
}

ZW_INLINE uint64_t zw_event_body(const struct zw_event_record *event) {
    return event->size + (event->flags & ZW_RECORD_HAS_PAYLOAD ? sizeof(zw_bptr) : 0);
}

void zw_read_bin(struct zw_reader *reader, struct zw_bin_record *bin);

/* The type of an entity that the checkpoint has. */
const struct zw_entry_row *zw_saved_type_of(const struct zw_manifest *manifest, uint64_t id);

#endif
