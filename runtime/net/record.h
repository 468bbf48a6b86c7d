/* The record: what one LP sends to another, through a mailbox or between hosts. */
#ifndef ZW_NET_RECORD_H
#define ZW_NET_RECORD_H

#include <string.h>
#include <zerowarp/bptr.h>

#include "base/vector.h"

enum zw_channel {
    ZW_CHANNEL_TIMED, /* a message or an event; the body starts with its time */
    ZW_CHANNEL_GATHER,
    ZW_CHANNEL_BARRIER,
    ZW_CHANNEL_STOP,
    ZW_CHANNEL_DRIVER, /* whatever else the layer above has to say */
    ZW_CHANNEL_SUMMONS,
    ZW_CHANNEL_SURVEY,
    ZW_CHANNELS
};

#define ZW_MAX_RECORD_BODY 2048U

struct zw_record {
    uint16_t size;    /* of the whole record; a multiple of 8 */
    uint8_t channel;  /* enum zw_channel */
    uint8_t has_item; /* the last 8 bytes are a handle, and its reference travels with them */
    uint32_t from;
    unsigned char body[];
};

ZW_INLINE zw_time zw_record_time(const struct zw_record *record) {
    zw_time time;
    memcpy(&time, record->body, sizeof time);
    return time;
}

ZW_INLINE zw_bptr zw_record_item(const struct zw_record *record) {
    zw_bptr item = ZW_NULL;
    if (record->has_item)
        memcpy(&item, (const char *)record + record->size - sizeof item, sizeof item);
    return item;
}

ZW_INLINE void zw_record_set_item(struct zw_record *record, zw_bptr item) {
    memcpy((char *)record + record->size - sizeof item, &item, sizeof item);
}

#endif
