#include "runtime/engine/checkpoint/manifest.h"

#include <stdlib.h>

#include "heap/classes.h"
#include "heap/heap.h"
#include "runtime/engine/entity/layout.h"

_Static_assert(sizeof(struct zw_progress) == 80 && sizeof(struct zw_part) == 32 &&
                   sizeof(struct zw_heap_row) == 16 && sizeof(struct zw_extent) == 16,
               "these are written as they lie");

static char *copy_of(const char *text) {
    return memcpy(zw_calloc(strlen(text) + 1, 1), text, strlen(text));
}

struct zw_entry_row *zw_add_row(zw_rows *rows, const char *name, const char *text) {
    ZW_APPEND(*rows, (struct zw_entry_row){.name = copy_of(name), .text = copy_of(text)});
    return &rows->at[rows->count - 1];
}

void zw_free_rows(zw_rows *rows) {
    for (size_t i = 0; i < rows->count; i++) {
        free(rows->at[i].name);
        free(rows->at[i].text);
    }
    free(rows->at);
    *rows = (zw_rows){0};
}

uint64_t zw_manifest_entities(const struct zw_manifest *manifest) {
    uint64_t entities = 0;
    for (size_t i = 0; i < manifest->types.count; i++)
        entities += manifest->types.at[i].type.count;
    return entities;
}

void zw_manifest_free(struct zw_manifest *manifest) {
    zw_free_rows(&manifest->program);
    zw_free_rows(&manifest->options);
    zw_free_rows(&manifest->types);
    zw_free_rows(&manifest->tables);
    zw_free_rows(&manifest->files);
    free(manifest->heaps.at);
    free(manifest->extents.at);
    free(manifest->parts.at);
    *manifest = (struct zw_manifest){0};
}

/* ---- Writing ---- */

static void write_list(struct zw_writer *writer, const void *elements, uint64_t count,
                       size_t each) {
    zw_write(writer, &count, sizeof count);
    zw_write(writer, elements, count * each);
}

static void write_rows(struct zw_writer *writer, const zw_rows *rows) {
    write_list(writer, "", rows->count, 0);
    for (size_t i = 0; i < rows->count; i++) {
        const struct zw_entry_row *row = &rows->at[i];
        write_list(writer, row->name, strlen(row->name), 1);
        write_list(writer, row->text, strlen(row->text), 1);
        zw_write(writer, row->numbers, sizeof row->numbers);
    }
}

void zw_manifest_write(const struct zw_manifest *manifest, struct zw_writer *writer) {
    zw_writer_begin_part(writer, ZW_PART_PADDING);
    zw_write(writer, &manifest->progress, sizeof manifest->progress);
    write_rows(writer, &manifest->program);
    write_rows(writer, &manifest->options);
    write_rows(writer, &manifest->types);
    write_rows(writer, &manifest->tables);
    write_rows(writer, &manifest->files);
    write_list(writer, manifest->heaps.at, manifest->heaps.count, sizeof *manifest->heaps.at);
    write_list(writer, manifest->extents.at, manifest->extents.count, sizeof *manifest->extents.at);
    write_list(writer, manifest->parts.at, manifest->parts.count, sizeof *manifest->parts.at);
    zw_writer_finish(writer);
}

/* ---- Reading ---- */

static uint64_t read_count(struct zw_reader *reader, size_t each) {
    uint64_t count;
    zw_read(reader, &count, sizeof count);
    zw_expect(reader, count <= zw_bytes_left(reader) / each, "a list is longer than the manifest");
    return count;
}

/* A zero byte follows the elements. */
static void *read_list(struct zw_reader *reader, size_t *count, size_t each) {
    struct zw_bytes bytes = {0};
    *count = read_count(reader, each);
    zw_read_onto(reader, &bytes, *count * each);
    zw_bytes_append(&bytes, "", 1);
    return bytes.at;
}

static void read_rows(struct zw_reader *reader, zw_rows *rows) {
    for (uint64_t left = read_count(reader, 1); left > 0; left--) {
        struct zw_entry_row row;
        size_t length;
        row.name = read_list(reader, &length, 1);
        row.text = read_list(reader, &length, 1);
        zw_read(reader, row.numbers, sizeof row.numbers);
        ZW_APPEND(*rows, row);
    }
}

static void check_model(const struct zw_manifest *manifest, const struct zw_reader *reader) {
    const struct zw_progress *progress = &manifest->progress;
    zw_expect(reader,
              manifest->program.count == 1 && progress->ticks_per_second > 0 &&
                  progress->time >= 0 && progress->time < ZW_NEVER && progress->last_event >= 0 &&
                  progress->last_event <= progress->time && progress->stop_at >= progress->time &&
                  progress->stop_at > 0 && progress->least_delay >= 0 && progress->hosts > 0 &&
                  progress->hosts <= progress->lps && progress->hosts <= reader->file_size &&
                  progress->events >> 63 == 0,
              "its account of the run is impossible");
    uint64_t entities = 0;
    for (size_t i = 0; i < manifest->types.count; i++) {
        const struct zw_entry_row *row = &manifest->types.at[i];
        zw_expect(reader,
                  row->type.count > 0 && row->type.count <= ZW_MAX_ENTITIES - entities &&
                      row->type.state_size >> 31 == 0,
                  "a type has an impossible size");
        entities += row->type.count;
    }
}

static void check_memory(const struct zw_manifest *manifest, const struct zw_reader *reader) {
    for (size_t i = 0; i < manifest->heaps.count; i++) {
        const struct zw_heap_row *heap = &manifest->heaps.at[i];
        zw_expect(reader,
                  heap->host < manifest->progress.hosts && heap->number > 0 &&
                      heap->number < ZW_MAX_HEAPS && heap->item_size > 0 &&
                      heap->item_size <= ZW_LARGEST_ITEM && heap->item_size % ZW_ITEM_ALIGN == 0 &&
                      heap->items > 0 && heap->items <= ZW_INDEX_MASK + 1,
                  "a heap has an impossible shape");
    }
    uint64_t reached = ZW_BLOCKS_ADDRESS;
    for (size_t i = 0; i < manifest->extents.count; i++) {
        struct zw_extent extent = manifest->extents.at[i];
        zw_expect(reader,
                  extent.start >= reached && extent.end > extent.start &&
                      extent.end <= ZW_BLOCKS_ADDRESS + ZW_ARENA_BYTES &&
                      (extent.start | extent.end) % ZW_ARENA_STEP == 0,
                  "its blocks have impossible addresses");
        reached = extent.end;
    }
}

/* The parts must fill the file, so that no byte is without a checksum. */
static void check_parts(const struct zw_manifest *manifest, const struct zw_reader *reader) {
    uint64_t offset = sizeof reader->header, entities = zw_manifest_entities(manifest);
    for (size_t i = 0; i < manifest->parts.count; i++) {
        const struct zw_part *part = &manifest->parts.at[i];
        zw_expect(reader,
                  part->offset == offset && part->size > 0 && part->size < reader->file_size &&
                      offset < reader->file_size && part->kind < ZW_PART_KINDS &&
                      part->host < manifest->progress.hosts && part->first < part->end &&
                      part->end <= ZW_MAX(entities, 1),
                  "a part is out of place");
        offset += zw_stored_size(part->size);
    }
    zw_expect(reader, offset == reader->header.manifest_offset, "its parts do not fill it");
}

void zw_manifest_read(struct zw_manifest *manifest, struct zw_reader *reader) {
    zw_read(reader, &manifest->progress, sizeof manifest->progress);
    read_rows(reader, &manifest->program);
    read_rows(reader, &manifest->options);
    read_rows(reader, &manifest->types);
    read_rows(reader, &manifest->tables);
    read_rows(reader, &manifest->files);
    manifest->heaps.at = read_list(reader, &manifest->heaps.count, sizeof *manifest->heaps.at);
    manifest->extents.at =
        read_list(reader, &manifest->extents.count, sizeof *manifest->extents.at);
    manifest->parts.at = read_list(reader, &manifest->parts.count, sizeof *manifest->parts.at);
    zw_expect(reader, zw_bytes_left(reader) == 0, "its manifest is too long");
    check_model(manifest, reader);
    check_memory(manifest, reader);
    check_parts(manifest, reader);
}
