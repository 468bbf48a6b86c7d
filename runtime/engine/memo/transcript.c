#include "runtime/engine/memo/transcript.h"

enum { MOST_ITEMS = 1024 }; /* that a transcript may keep alive, through links too */

/* Its data follows. */
struct send {
    zw_time delay;
    zw_bptr payload;
    zw_id to; /* may be ZW_SELF */
    uint16_t kind, size;
};

static size_t notes_offset(size_t state_size) {
    return sizeof(struct zw_transcript) + zw_round_up(state_size, 8);
}

static const void *part_at(const struct zw_transcript *transcript, size_t offset) {
    return (const unsigned char *)transcript + offset;
}

static const struct send *first_send(const struct zw_transcript *transcript, size_t state_size) {
    return part_at(transcript,
                   notes_offset(state_size) + (transcript->has_notes ? ZW_NOTES_SIZE : 0));
}

static const struct send *next_send(const struct send *send) {
    return (const void *)((const unsigned char *)(send + 1) + zw_round_up(send->size, 8));
}

static const zw_bptr *pins_of(const struct zw_transcript *transcript) {
    return part_at(transcript, transcript->end);
}

/* NULL once it is spoiled. */
static void *extend(struct zw_recorder *recorder, size_t size) {
    recorder->spoiled |= recorder->size + size > recorder->room;
    if (recorder->spoiled)
        return NULL;
    recorder->size += size;
    return recorder->bytes + recorder->size - size;
}

void zw_recorder_start(struct zw_recorder *recorder, size_t state_size, bool has_notes) {
    recorder->size = 0;
    recorder->spoiled = false;
    *(struct zw_transcript *)recorder->bytes = (struct zw_transcript){.has_notes = has_notes};
    extend(recorder, notes_offset(state_size) + (has_notes ? ZW_NOTES_SIZE : 0));
}

void zw_recorder_pin(struct zw_recorder *recorder, zw_bptr item) {
    for (size_t i = recorder->pins; i-- > 0;)
        if (recorder->pinned[i] == item)
            return;
    recorder->spoiled |= recorder->pins == ZW_MOST_PINS;
    if (recorder->spoiled)
        return;
    zw_item_retain(item, 1);
    recorder->pinned[recorder->pins++] = item;
}

void zw_recorder_send(struct zw_recorder *recorder, zw_id to, zw_time delay, uint32_t kind,
                      const void *data, size_t size, zw_bptr payload) {
    struct send *send = extend(recorder, sizeof *send + zw_round_up(size, 8));
    if (!send)
        return;
    *send = (struct send){delay, payload, to, (uint16_t)kind, (uint16_t)size};
    if (size)
        memcpy(send + 1, data, size);
    /* At once, because a send past the end time takes no reference of its own. */
    if (payload)
        zw_recorder_pin(recorder, payload);
}

void zw_recorder_finish(struct zw_recorder *recorder, size_t state_size) {
    struct zw_transcript *transcript = (struct zw_transcript *)recorder->bytes;
    transcript->end = (uint32_t)recorder->size;
    transcript->pins = recorder->pins;
    zw_bptr *pins = extend(recorder, recorder->pins * sizeof *pins);
    if (!pins)
        return;
    for (size_t i = 0; i < recorder->pins; i++)
        pins[i] = recorder->pinned[i];
    memcpy(transcript + 1, zw_running.self.core + 1, state_size);
    if (transcript->has_notes)
        memcpy(recorder->bytes + notes_offset(state_size), zw_running.notes, ZW_NOTES_SIZE);
}

void zw_recorder_abandon(struct zw_recorder *recorder) {
    while (recorder->pins)
        zw_item_release(recorder->pinned[--recorder->pins]);
    recorder->spoiled = true;
}

void zw_transcript_play(const struct zw_transcript *transcript, zw_sender_call *resend,
                        size_t state_size) {
    memcpy(zw_running.self.core + 1, transcript + 1, state_size);
    if (transcript->has_notes)
        zw_set_notes(part_at(transcript, notes_offset(state_size)));
    const struct send *end = part_at(transcript, transcript->end);
    for (const struct send *send = first_send(transcript, state_size); send < end;
         send = next_send(send))
        resend(&zw_running.self, send->to, send->delay, send->kind, send + 1, send->size,
               send->payload);
}

/* Lists the items that a walk from `items[0..count)` reaches; 0 if there are too many. */
static size_t add_linked(zw_bptr items[MOST_ITEMS], size_t count) {
    for (size_t at = 0; at < count; at++) {
        for (size_t link = 0; link < zw_header_of(items[at])->links; link++) {
            zw_bptr target = zw_links_of(items[at])[link];
            if (target && count == MOST_ITEMS)
                return 0;
            if (target)
                items[count++] = target;
        }
    }
    return count;
}

uint64_t zw_transcript_weight(const struct zw_transcript *transcript) {
    zw_bptr items[MOST_ITEMS];
    memcpy(items, pins_of(transcript), transcript->pins * sizeof *items);
    size_t count = add_linked(items, transcript->pins);
    uint64_t weight = 0;
    for (size_t i = 0; i < count; i++)
        weight += zw_heap_of(items[i])->item_size + sizeof(struct zw_item);
    return count < transcript->pins ? UINT64_MAX : weight;
}

void zw_transcript_release(const struct zw_transcript *transcript) {
    for (size_t i = 0; i < transcript->pins; i++)
        zw_item_release(pins_of(transcript)[i]);
}

static bool same_item(zw_bptr first, zw_bptr second) {
    size_t size = zw_bptr_size(first), links = zw_bptr_links(first);
    if (size != zw_bptr_size(second) || links != zw_bptr_links(second))
        return false;
    for (size_t i = 0; i < links; i++)
        if (!zw_bptr_link(first, i) != !zw_bptr_link(second, i))
            return false;
    return zw_handle_offset(first) == zw_handle_offset(second) &&
           memcmp(zw_bptr_data(first), zw_bptr_data(second), size) == 0;
}

static bool same_payload(zw_bptr first, zw_bptr second) {
    if (first == second || !first || !second)
        return first == second;
    zw_bptr firsts[MOST_ITEMS] = {first}, seconds[MOST_ITEMS] = {second};
    size_t count = add_linked(firsts, 1);
    if (count != add_linked(seconds, 1))
        return false;
    for (size_t i = 0; i < count; i++)
        if (!same_item(firsts[i], seconds[i]))
            return false;
    return true;
}

const char *zw_transcript_difference(const struct zw_transcript *first,
                                     const struct zw_transcript *second, size_t state_size) {
    if (memcmp(first + 1, second + 1, state_size) != 0)
        return "its new state";
    size_t notes = notes_offset(state_size);
    if (first->has_notes &&
        memcmp(part_at(first, notes), part_at(second, notes), ZW_NOTES_SIZE) != 0)
        return "its notes";
    if (first->end != second->end)
        return "the number or size of its sends";
    const struct send *end = part_at(first, first->end);
    for (const struct send *a = first_send(first, state_size), *b = first_send(second, state_size);
         a < end; a = next_send(a), b = next_send(b)) {
        if (a->to != b->to || a->delay != b->delay || a->kind != b->kind)
            return "the destination, delay or kind of a send";
        if (a->size != b->size || memcmp(a + 1, b + 1, a->size) != 0)
            return "the data of a send";
        if (!same_payload(a->payload, b->payload))
            return "the payload of a send";
    }
    return NULL;
}
