/* Reading parts, through one chunk of memory. No byte is given out before its checksum has been
 * checked, and any fault ends the job with an error that names the file. */
#ifndef ZW_ENGINE_CHECKPOINT_READER_H
#define ZW_ENGINE_CHECKPOINT_READER_H

#include "base/vector.h"
#include "runtime/engine/checkpoint/format.h"

struct zw_reader {
    const char *path;
    int fd;
    struct zw_file_header header;
    uint64_t file_size;
    void (*on_chunk)(void); /* may be NULL */
    struct zw_part part;
    uint64_t offset, unfetched; /* of the part's next chunk; its bytes from there on */
    unsigned char *chunk, *at, *end;
};

/* Checks the header, and begins the manifest. */
void zw_reader_open(struct zw_reader *reader, const char *path);
void zw_reader_close(struct zw_reader *reader);
void zw_reader_begin(struct zw_reader *reader, struct zw_part part);

/* `what` completes "it is damaged:". */
_Noreturn ZW_COLD void zw_reader_refuse(const struct zw_reader *reader, const char *what);

ZW_INLINE void zw_expect(const struct zw_reader *reader, bool sound, const char *otherwise) {
    if (ZW_UNLIKELY(!sound))
        zw_reader_refuse(reader, otherwise);
}

/* Of the part. */
ZW_INLINE uint64_t zw_bytes_left(const struct zw_reader *reader) {
    return reader->unfetched + (uint64_t)(reader->end - reader->at);
}

/* With no `bytes`, it skips them. */
void zw_read_slowly(struct zw_reader *reader, void *bytes, uint64_t size);

ZW_INLINE void zw_read(struct zw_reader *reader, void *bytes, uint64_t size) {
    if (ZW_UNLIKELY(size > (uint64_t)(reader->end - reader->at))) {
        zw_read_slowly(reader, bytes, size);
        return;
    }
    if (bytes)
        memcpy(bytes, reader->at, size);
    reader->at += size;
}

/* Into a vector, which grows only as far as the bytes prove to be there. */
void zw_read_onto(struct zw_reader *reader, struct zw_bytes *bytes, uint64_t size);

/* As many of the bytes as the file has, or -1. */
int64_t zw_read_at(int fd, void *bytes, size_t size, uint64_t offset);

#endif
