/* The bytes of a checkpoint, as docs/checkpoint-format.md gives them. Every later release must read
 * them, so these structs belong to the file, and none is the engine's own. */
#ifndef ZW_ENGINE_CHECKPOINT_FORMAT_H
#define ZW_ENGINE_CHECKPOINT_FORMAT_H

#include <zerowarp/base.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "numbers are written as they lie");

#define ZW_CHECKPOINT_MAGIC "ZWCKPT\r\n"

enum { ZW_CHECKPOINT_VERSION = 1, ZW_CHUNK_BYTES = 256 << 10, ZW_CHECKSUM_BYTES = 8 };

struct zw_file_header {
    char magic[8];
    uint64_t version, id;
    uint64_t manifest_offset, manifest_size;
    uint64_t checksum; /* of the fields above */
};

enum zw_part_kind {
    ZW_PART_PADDING,
    ZW_PART_ENTITIES,
    ZW_PART_BLOCKS,
    ZW_PART_HOLDINGS,
    ZW_PART_EVENTS,
    ZW_PART_ITEMS,
    ZW_PART_TALLIES,
    ZW_PART_EXTRAS,
    ZW_PART_KINDS
};

/* Records of one kind, from one LP. */
struct zw_part {
    uint64_t offset, size; /* the size leaves out checksums */
    uint32_t kind, host;
    uint32_t first, end; /* the entities that its records belong to lie between these */
};

/* What `size` bytes take in the file. */
static inline uint64_t zw_stored_size(uint64_t size) {
    return size + (size + ZW_CHUNK_BYTES - 1) / ZW_CHUNK_BYTES * ZW_CHECKSUM_BYTES;
}

struct zw_heap_row {
    uint32_t host, number, item_size, items;
};

/* ---- The heads of records; a body may follow ---- */

struct zw_entity_record {
    uint64_t id, random[2], sends, digest;
};

struct zw_block_record {
    uint64_t id, address, size;
};

struct zw_holding_record {
    uint32_t id, count;
    uint64_t handle;
};

enum { ZW_RECORD_HAS_PAYLOAD = 1, ZW_RECORD_IS_TIMER = 2 };

struct zw_event_record {
    int64_t time;
    uint32_t sender, depth;
    uint64_t serial;
    uint32_t id;
    uint16_t kind;
    uint8_t size, flags;
};

struct zw_item_record {
    uint64_t handle;
    uint32_t size, links;
};

struct zw_tally_record {
    char name[64];
    uint64_t count, bins;
    double min, max;
};

struct zw_bin_record {
    uint64_t key, weight[2], sum[3], squares[4];
};

struct zw_extras_record {
    uint64_t id, size;
};

#endif
