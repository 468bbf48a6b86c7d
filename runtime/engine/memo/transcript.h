/* What one run of a memoized handler did, as the value of a cache entry.
 *
 * A transcript holds a reference to each item that it sends, and to the payload in its key. So a
 * hit shares the item, and no handle in an entry can come to mean another one.
 */
#ifndef ZW_ENGINE_MEMO_TRANSCRIPT_H
#define ZW_ENGINE_MEMO_TRANSCRIPT_H

#include "bptr/item.h"
#include "runtime/engine/memo/memo.h"

enum { ZW_MOST_PINS = 64 };

/* The new state follows, then the notes if it has any, the sends and the handles that it holds,
 * each padded to 8 bytes. */
struct zw_transcript {
    uint16_t needs; /* ZW_USED_ bits; if any, the entry only says what the key must also hold */
    uint8_t has_notes, pins;
    uint32_t end; /* of the sends */
};

/* A transcript in the making. */
struct zw_recorder {
    unsigned char *bytes; /* starts with the transcript */
    size_t size, room;
    bool spoiled; /* it is incomplete, and cannot be stored */
    uint8_t pins;
    zw_bptr pinned[ZW_MOST_PINS];
};

void zw_recorder_start(struct zw_recorder *recorder, size_t state_size, bool has_notes);
void zw_recorder_pin(struct zw_recorder *recorder, zw_bptr item);
void zw_recorder_send(struct zw_recorder *recorder, zw_id to, zw_time delay, uint32_t kind,
                      const void *data, size_t size, zw_bptr payload);

/* Adds what the handler left behind. The references stay the recorder's until `pins` is cleared. */
void zw_recorder_finish(struct zw_recorder *recorder, size_t state_size);

/* Releases what the recorder holds, and spoils it. */
void zw_recorder_abandon(struct zw_recorder *recorder);

/* Does for the running event what the handler did. */
void zw_transcript_play(const struct zw_transcript *transcript, zw_sender_call *resend,
                        size_t state_size);

/* The heap bytes that it keeps alive, counting a shared item each time; or UINT64_MAX if there are
 * too many items to count. */
uint64_t zw_transcript_weight(const struct zw_transcript *transcript);
void zw_transcript_release(const struct zw_transcript *transcript);

/* What differs ("its new state"), or NULL. Payloads are compared by their contents. */
const char *zw_transcript_difference(const struct zw_transcript *first,
                                     const struct zw_transcript *second, size_t state_size);

#endif
