/* An LP sends each other LP a stream of records: its entities' bytes, which go to the same
 * address there, and all else that they own. Blocks and items are in shared memory, and stay put.
 */
#include <stdlib.h>

#include "runtime/engine/entity/blocks.h"
#include "runtime/engine/entity/holdings.h"
#include "runtime/engine/entity/timers.h"
#include "runtime/engine/move/move.h"
#include "runtime/engine/undo/journal.h"
#include "runtime/lp/driver.h"

/* The stream goes in short messages, since fresh memory for long ones would cost more than all
 * else. */
enum { MESSAGE_BYTES = 16 << 10 };

enum kind { STATES, BLOCKS, HOLDING, EVENT, TIMER };

/* `size` bytes follow it. */
struct record {
    uint16_t kind, size;
    zw_id id;
};

struct states {
    unsigned char *address;
    unsigned char bytes[];
};

struct block_list {
    struct zw_block *first;
    uint64_t bytes;
};

static void send_message(struct zw_bytes *messages, uint32_t to) {
    zw_driver_deliver(to, messages[to].at, messages[to].count);
    messages[to].count = 0;
}

/* `messages` are by rank. Returns the body, to fill in at once. */
static void *add_record(struct zw_bytes *messages, enum kind kind, zw_id id, size_t size) {
    uint32_t to = zw_owner_of(id);
    if (messages[to].count >= MESSAGE_BYTES)
        send_message(messages, to);
    struct record *record = zw_bytes_extend(&messages[to], sizeof *record + size);
    *record = (struct record){(uint16_t)kind, (uint16_t)size, id};
    return record + 1;
}

static void put(struct zw_bytes *messages, enum kind kind, zw_id id, const void *body,
                size_t size) {
    memcpy(add_record(messages, kind, id, size), body, size);
}

static void put_holding(void *messages, zw_id id, zw_bptr item) {
    put(messages, HOLDING, id, &item, sizeof item);
}

static bool put_timer(void *messages, const struct zw_packed *event) {
    if (!zw_is_local(event->to))
        put(messages, TIMER, event->to, event, zw_packed_size(event));
    return zw_is_local(event->to);
}

static bool put_event(void *messages, const struct zw_packed *event) {
    if (zw_is_local(event->to))
        return true;
    if (event->flags & ZW_EVENT_TIMER)
        zw_timer_forget(event);
    else
        put(messages, EVENT, event->to, event, zw_packed_size(event));
    return false;
}

/* Entities of one population that all go to one LP. */
struct stretch {
    zw_id first, end;
    uint32_t to;
};

static void put_stretch(struct zw_bytes *messages, struct stretch stretch) {
    const struct zw_range *range = zw_range_of(stretch.first);
    unsigned char *end = (unsigned char *)zw_core_in(range, stretch.end);
    for (unsigned char *at = (unsigned char *)zw_core_in(range, stretch.first); at < end;
         at += MESSAGE_BYTES) {
        size_t size = (size_t)ZW_MIN(end - at, MESSAGE_BYTES);
        struct states *states = add_record(messages, STATES, stretch.first, sizeof *states + size);
        states->address = at;
        memcpy(states->bytes, at, size);
    }
    for (zw_id id = stretch.first; (zw_all_extras || zw_journals.count) && id < stretch.end; id++) {
        if (zw_has_journal(id))
            zw_journal_drop(id);
        struct block_list list = {.bytes = zw_entity_bytes(range, id) - range->stride};
        if ((list.first = zw_blocks_hand_over(id)))
            put(messages, BLOCKS, id, &list, sizeof list);
    }
    zw_entities_forget(stretch.first, stretch.end);
}

static void pack(struct zw_bytes *messages, const uint32_t *owners) {
    ZW_VECTOR(struct stretch) leaving = {0};
    ZW_EACH_LOCAL_ID(id) {
        uint32_t to = owners[zw_parcel_of(id)];
        struct stretch *last = leaving.count ? &leaving.at[leaving.count - 1] : NULL;
        if (last && last->end == id && last->to == to && id < zw_range_of(last->first)->end)
            last->end++;
        else if (to != zw_status.rank)
            ZW_APPEND(leaving, (struct stretch){id, id + 1, to});
    }
    zw_layout_set_owners(owners);
    zw_entities_place_anew();
    if (!leaving.count)
        return;
    for (size_t i = 0; i < leaving.count; i++)
        put_stretch(messages, leaving.at[i]);
    zw_holdings_hand_over(put_holding, messages);
    zw_queue_filter(&zw_pending.queue, put_event, messages);
    zw_timers_filter(put_timer, messages);
    zw_pending_trim();
    free(leaving.at);
}

/* False for the empty message that ends a stream. */
static bool unpack(struct zw_bytes message) {
    for (size_t at = 0; at < message.count;) {
        const struct record *record = (const struct record *)(message.at + at);
        const void *body = record + 1;
        at += sizeof *record + record->size;
        if (record->kind == STATES) {
            const struct states *states = body;
            memcpy(states->address, states->bytes, record->size - sizeof *states);
        } else if (record->kind == BLOCKS) {
            const struct block_list *list = body;
            zw_blocks_take_over(record->id, list->first, list->bytes);
        } else if (record->kind == HOLDING) {
            zw_hold(record->id, *(const zw_bptr *)body);
        } else if (record->kind == TIMER) {
            zw_timer_arm(body);
        } else {
            zw_queue_push_copy(&zw_pending.queue, body);
        }
    }
    free(message.at);
    return message.count > 0;
}

void zw_transfer(const uint32_t *owners) {
    bool *sends_here = zw_calloc(zw_status.lps, sizeof(bool)),
         *gets_some = zw_calloc(zw_status.lps, sizeof(bool));
    for (uint32_t parcel = 0; parcel < zw_layout.parcels; parcel++) {
        uint32_t from = zw_layout.owners[parcel], to = owners[parcel];
        sends_here[from] |= from != to && to == zw_status.rank;
        gets_some[to] |= from != to && from == zw_status.rank;
    }
    struct zw_bytes *messages = zw_calloc(zw_status.lps, sizeof *messages);
    pack(messages, owners);
    for (uint32_t rank = 0; rank < zw_status.lps; rank++) {
        if (messages[rank].count)
            send_message(messages, rank);
        if (gets_some[rank])
            send_message(messages, rank);
        free(messages[rank].at);
    }
    for (uint32_t rank = 0; rank < zw_status.lps; rank++)
        while (sends_here[rank] && unpack(zw_driver_fetch(rank))) {
        }
    free(messages);
    free(sends_here);
    free(gets_some);
}
