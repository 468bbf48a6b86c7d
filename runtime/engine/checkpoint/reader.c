#include "runtime/engine/checkpoint/reader.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

void zw_reader_refuse(const struct zw_reader *reader, const char *what) {
    zw_exit(ZW_EXIT_FAILURE, "the checkpoint '%s' is damaged: %s", reader->path, what);
}

static _Noreturn void cannot_read(const struct zw_reader *reader) {
    zw_exit(ZW_EXIT_FAILURE, "cannot read the checkpoint '%s': %s", reader->path, strerror(errno));
}

int64_t zw_read_at(int fd, void *bytes, size_t size, uint64_t offset) {
    size_t done = 0;
    for (ssize_t count = 1; done < size && count;) {
        count = pread(fd, (char *)bytes + done, size - done, (off_t)(offset + done));
        if (count < 0 && errno != EINTR)
            return -1;
        done += count > 0 ? (size_t)count : 0;
    }
    return (int64_t)done;
}

static void read_header(struct zw_reader *reader) {
    struct zw_file_header *header = &reader->header;
    int64_t size = zw_read_at(reader->fd, header, sizeof *header, 0);
    if (size < 0)
        cannot_read(reader);
    if (size == 0 ||
        memcmp(header->magic, ZW_CHECKPOINT_MAGIC, ZW_MIN((size_t)size, sizeof header->magic)) != 0)
        zw_exit(ZW_EXIT_FAILURE, "'%s' is not a Zerowarp checkpoint", reader->path);
    zw_expect(reader, size == sizeof *header, "it is truncated within its header");
    zw_expect(reader,
              header->checksum == XXH3_64bits(header, offsetof(struct zw_file_header, checksum)),
              "its header has a wrong checksum");
    if (header->version != ZW_CHECKPOINT_VERSION)
        zw_exit(ZW_EXIT_FAILURE,
                "the checkpoint '%s' has format %" PRIu64 ", and this release reads format %d; use "
                "a newer Zerowarp",
                reader->path, header->version, ZW_CHECKPOINT_VERSION);
    zw_expect(reader, (header->manifest_offset | header->manifest_size) >> 60 == 0,
              "its header has an impossible size");
    uint64_t whole = header->manifest_offset + zw_stored_size(header->manifest_size);
    char what[96];
    snprintf(what, sizeof what, "it %s %" PRIu64 " bytes, and should have %" PRIu64,
             reader->file_size < whole ? "is truncated to" : "has", reader->file_size, whole);
    zw_expect(reader, reader->file_size == whole, what);
}

void zw_reader_open(struct zw_reader *reader, const char *path) {
    struct stat status;
    *reader = (struct zw_reader){.path = path, .fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK)};
    if (reader->fd < 0 || fstat(reader->fd, &status) != 0)
        cannot_read(reader);
    if (!S_ISREG(status.st_mode))
        zw_exit(ZW_EXIT_FAILURE, "the checkpoint '%s' is not a regular file", path);
    reader->file_size = (uint64_t)status.st_size;
    read_header(reader);
    reader->chunk = zw_calloc(ZW_CHUNK_BYTES + ZW_CHECKSUM_BYTES, 1);
    zw_reader_begin(reader, (struct zw_part){.offset = reader->header.manifest_offset,
                                             .size = reader->header.manifest_size});
}

void zw_reader_close(struct zw_reader *reader) {
    close(reader->fd);
    free(reader->chunk);
}

void zw_reader_begin(struct zw_reader *reader, struct zw_part part) {
    reader->part = part;
    reader->offset = part.offset;
    reader->unfetched = part.size;
    reader->at = reader->end = reader->chunk;
}

static void fetch(struct zw_reader *reader) {
    size_t size = ZW_MIN(reader->unfetched, ZW_CHUNK_BYTES), stored = size + ZW_CHECKSUM_BYTES;
    int64_t got = zw_read_at(reader->fd, reader->chunk, stored, reader->offset);
    if (got < 0)
        cannot_read(reader);
    zw_expect(reader, (size_t)got == stored, "it was truncated while it was being read");
    uint64_t checksum;
    memcpy(&checksum, reader->chunk + size, sizeof checksum);
    if (checksum != XXH3_64bits_withSeed(reader->chunk, size, reader->header.id ^ reader->offset)) {
        char what[96];
        snprintf(what, sizeof what, "the %zu bytes from %" PRIu64 " on have a wrong checksum",
                 stored, reader->offset);
        zw_reader_refuse(reader, what);
    }
    reader->at = reader->chunk;
    reader->end = reader->chunk + size;
    reader->offset += stored;
    reader->unfetched -= size;
    if (reader->on_chunk)
        reader->on_chunk();
}

void zw_read_slowly(struct zw_reader *reader, void *bytes, uint64_t size) {
    zw_expect(reader, size <= zw_bytes_left(reader), "a record runs past the end of its part");
    for (uint64_t done = 0; done < size;) {
        if (reader->at == reader->end)
            fetch(reader);
        size_t count = ZW_MIN(size - done, (size_t)(reader->end - reader->at));
        if (bytes)
            memcpy((char *)bytes + done, reader->at, count);
        reader->at += count;
        done += count;
    }
}

void zw_read_onto(struct zw_reader *reader, struct zw_bytes *bytes, uint64_t size) {
    for (size_t count; size > 0; size -= count) {
        count = ZW_MIN(size, ZW_CHUNK_BYTES);
        zw_read(reader, zw_bytes_extend(bytes, count), count);
    }
}
