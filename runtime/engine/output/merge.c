/* LP 0's side of the output: merging the LPs' lines by key. */
#include "runtime/engine/entity/entities.h"
#include "runtime/engine/output/files.h"
#include "runtime/engine/output/output.h"
#include "runtime/lp/driver.h"

static void return_crash(const struct zw_note *note, const char *text) {
    uint32_t rank;
    memcpy(&rank, text, sizeof rank);
    zw_flush_output();
    zw_output.halted = true;
    if (rank == 0)
        zw_output.crash_is_first = true;
    else
        *(struct zw_note *)zw_driver_tell(rank, sizeof *note) = *note;
}

void zw_merge_write(const struct zw_note *note, const char *text) {
    zw_driver_clear_progress();
    if (zw_output.halted)
        return;
    if (note->kind == ZW_NOTE_ERROR)
        zw_exit(ZW_EXIT_FAILURE, "%.*s", (int)note->size, text);
    if (note->kind == ZW_NOTE_CRASH)
        return_crash(note, text);
    else
        zw_files_write(note->file, text, note->size);
}

void zw_merge_accept(uint32_t from, const struct zw_note *note, const char *text) {
    struct zw_stream *stream = &zw_output.streams[from];
    if (zw_key_before(&stream->mark, &note->key))
        stream->mark = note->key;
    if (note->kind == ZW_NOTE_MARK)
        return;
    zw_output.waiting++;
    char *room = zw_bytes_extend(&stream->notes, zw_note_size(note));
    memcpy(room, note, sizeof *note);
    memcpy(room + sizeof *note, text, note->size);
}

static const struct zw_note *first_note(const struct zw_stream *stream) {
    return stream->read < stream->notes.count
               ? (const struct zw_note *)(stream->notes.at + stream->read)
               : NULL;
}

static const struct zw_key *front_of(const struct zw_stream *stream) {
    return first_note(stream) ? &first_note(stream)->key : &stream->mark;
}

static void give_credit(uint32_t rank) {
    struct zw_stream *stream = &zw_output.streams[rank];
    if (stream->merged - stream->credited < zw_output.window / 4)
        return;
    stream->credited = stream->merged;
    struct zw_note credit = {.key.serial = stream->merged, .kind = ZW_NOTE_CREDIT};
    if (rank == 0)
        zw_output.credit = stream->merged;
    else
        *(struct zw_note *)zw_driver_tell(rank, sizeof credit) = credit;
}

/* Writes the foremost stream's lines, as far as the next stream allows; false if it has none. */
static bool write_some(void) {
    struct zw_stream *streams = zw_output.streams;
    uint32_t first = 0;
    struct zw_key second = {ZW_NEVER, UINT64_MAX, UINT64_MAX};
    for (uint32_t rank = 1; rank < zw_entities.lps; rank++) {
        const struct zw_key *key = front_of(&streams[rank]), *least = front_of(&streams[first]);
        if (zw_key_before(key, least)) {
            second = *least;
            first = rank;
        } else if (zw_key_before(key, &second)) {
            second = *key;
        }
    }
    struct zw_stream *stream = &streams[first];
    if (!first_note(stream))
        return false;
    for (const struct zw_note *note;
         (note = first_note(stream)) && !zw_key_before(&second, &note->key);) {
        zw_merge_write(note, (const char *)(note + 1));
        stream->read += zw_note_size(note);
        stream->merged += zw_note_size(note);
        zw_output.waiting--;
    }
    if (stream->read * 2 >= stream->notes.count) {
        zw_bytes_drop_front(&stream->notes, stream->read);
        stream->read = 0;
    }
    give_credit(first);
    return true;
}

void zw_merge(void) {
    while (zw_output.waiting && write_some()) {
    }
}
