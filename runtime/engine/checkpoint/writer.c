#include "runtime/engine/checkpoint/writer.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>
#include <xxhash.h>

enum { SYNC_BYTES = 8 << 20 };

int zw_write_at(int fd, const void *bytes, size_t size, uint64_t offset) {
    for (size_t done = 0; done < size;) {
        ssize_t count = pwrite(fd, (const char *)bytes + done, size - done, (off_t)(offset + done));
        if (count > 0)
            done += (size_t)count;
        else if (count == 0 || errno != EINTR)
            return count ? errno : ENOSPC;
    }
    return 0;
}

static void end_chunk(struct zw_writer *writer) {
    size_t stored = writer->used + ZW_CHECKSUM_BYTES;
    if (writer->fd >= 0 && !writer->error) {
        uint64_t checksum =
            XXH3_64bits_withSeed(writer->chunk, writer->used, writer->id ^ writer->offset);
        memcpy(writer->chunk + writer->used, &checksum, sizeof checksum);
        writer->error = zw_write_at(writer->fd, writer->chunk, stored, writer->offset);
        /* The disk then works meanwhile, and little is left for the sync at the end. */
        if (writer->offset - writer->synced >= SYNC_BYTES) {
            sync_file_range(writer->fd, (off_t)writer->synced,
                            (off_t)(writer->offset - writer->synced), SYNC_FILE_RANGE_WRITE);
            writer->synced = writer->offset;
        }
    }
    writer->offset += stored;
    writer->part.size += writer->used;
    writer->used = 0;
    if (writer->on_chunk)
        writer->on_chunk();
}

static void end_part(struct zw_writer *writer) {
    if (writer->used)
        end_chunk(writer);
    if (writer->part.size)
        ZW_APPEND(writer->parts, writer->part);
    writer->part.size = 0;
}

void zw_writer_begin_part(struct zw_writer *writer, enum zw_part_kind kind) {
    if (!writer->chunk) {
        writer->chunk = zw_calloc(ZW_CHUNK_BYTES + ZW_CHECKSUM_BYTES, 1);
        writer->synced = writer->offset;
    }
    end_part(writer);
    writer->part = (struct zw_part){
        .offset = writer->offset, .kind = kind, .host = writer->host, .first = UINT32_MAX};
}

void zw_write_slowly(struct zw_writer *writer, const void *bytes, size_t size) {
    for (size_t done = 0; done < size;) {
        if (writer->used == ZW_CHUNK_BYTES)
            end_chunk(writer);
        size_t count = ZW_MIN(size - done, ZW_CHUNK_BYTES - writer->used);
        if (writer->fd >= 0)
            memcpy(writer->chunk + writer->used, (const char *)bytes + done, count);
        writer->used += count;
        done += count;
    }
}

void zw_writer_finish(struct zw_writer *writer) {
    end_part(writer);
    free(writer->chunk);
    writer->chunk = NULL;
}

int zw_write_header(const struct zw_writer *writer) {
    struct zw_file_header header = {.version = ZW_CHECKPOINT_VERSION,
                                    .id = writer->id,
                                    .manifest_offset = writer->parts.at->offset,
                                    .manifest_size = writer->parts.at->size};
    memcpy(header.magic, ZW_CHECKPOINT_MAGIC, sizeof header.magic);
    header.checksum = XXH3_64bits(&header, offsetof(struct zw_file_header, checksum));
    return writer->error ? writer->error : zw_write_at(writer->fd, &header, sizeof header, 0);
}
