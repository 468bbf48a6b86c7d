/* Writing parts, through one chunk of memory. A writer with no file only measures them. */
#ifndef ZW_ENGINE_CHECKPOINT_WRITER_H
#define ZW_ENGINE_CHECKPOINT_WRITER_H

#include "base/vector.h"
#include "runtime/engine/checkpoint/format.h"

/* A part ends with the record that takes it past this, so that a reader can skip most of others'.
 */
enum { ZW_PART_BYTES = 16 << 20 };

/* Start it with `fd`, `id`, `offset`, `host` and `on_chunk`, and free `parts` at the end. */
struct zw_writer {
    int fd;              /* or -1 */
    int error;           /* the first errno; nothing is written after it */
    uint64_t id, offset; /* of the next chunk */
    uint32_t host;
    void (*on_chunk)(void); /* may be NULL */
    unsigned char *chunk;
    size_t used;
    uint64_t synced; /* the system has been asked to store all before this offset */
    struct zw_part part;
    ZW_VECTOR(struct zw_part) parts; /* that are complete */
};

void zw_writer_begin_part(struct zw_writer *writer, enum zw_part_kind kind);
void zw_write_slowly(struct zw_writer *writer, const void *bytes, size_t size);

/* Ends the last part. */
void zw_writer_finish(struct zw_writer *writer);

/* Before each record, which belongs to this entity if its kind has any. */
ZW_INLINE void zw_begin_record(struct zw_writer *writer, enum zw_part_kind kind, uint32_t id) {
    if (ZW_UNLIKELY(!writer->chunk || writer->part.kind != kind ||
                    writer->part.size >= ZW_PART_BYTES))
        zw_writer_begin_part(writer, kind);
    if (ZW_UNLIKELY(id < writer->part.first))
        writer->part.first = id;
    if (ZW_UNLIKELY(id >= writer->part.end))
        writer->part.end = id + 1;
}

ZW_INLINE void zw_write(struct zw_writer *writer, const void *bytes, size_t size) {
    if (ZW_UNLIKELY(size > ZW_CHUNK_BYTES - writer->used)) {
        zw_write_slowly(writer, bytes, size);
    } else if (size) {
        memcpy(writer->chunk + writer->used, bytes, size);
        writer->used += size;
    }
}

/* For a few words that have just been worked out, and can go straight from their registers. */
ZW_INLINE void zw_write_words(struct zw_writer *writer, const uint64_t *words, size_t count) {
    if (ZW_UNLIKELY(count * sizeof *words > ZW_CHUNK_BYTES - writer->used)) {
        for (size_t i = 0; i < count; i++)
            zw_write_slowly(writer, &(uint64_t){words[i]}, sizeof *words);
        return;
    }
    unsigned char *at = writer->chunk + writer->used;
    writer->used += count * sizeof *words;
    for (size_t i = 0; i < count; i++)
        memcpy(at + i * sizeof *words, &words[i], sizeof *words);
}

/* For a writer that has just finished the manifest. Returns its errno, or this write's. */
int zw_write_header(const struct zw_writer *writer);

/* All of it, or else the errno. */
int zw_write_at(int fd, const void *bytes, size_t size, uint64_t offset);

#endif
