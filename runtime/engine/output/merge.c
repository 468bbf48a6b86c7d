/* LP 0's side of the output: merging the LPs' lines by key.
 *
 * The streams are the leaves of a tournament, in which each node has the foremost stream below it.
 * So a line or a mark costs the logarithm of the number of LPs. */
#include <stdlib.h>

#include "runtime/engine/entity/entities.h"
#include "runtime/engine/output/files.h"
#include "runtime/engine/output/output.h"
#include "runtime/lp/driver.h"

enum { QUIET_PERIODS = 16 }; /* of marks, with no line, after which they stop */

static const struct zw_note *first_note(const struct zw_stream *stream) {
    return stream->read < stream->notes.count
               ? (const struct zw_note *)(stream->notes.at + stream->read)
               : NULL;
}

static const struct zw_key *front_of(uint32_t rank) {
    const struct zw_stream *stream = &zw_output.streams[rank];
    return first_note(stream) ? &first_note(stream)->key : &stream->mark;
}

static void play(size_t node) {
    uint32_t left = zw_output.winners[2 * node], right = zw_output.winners[2 * node + 1];
    zw_output.winners[node] = zw_key_before(front_of(right), front_of(left)) ? right : left;
}

/* Once the stream's front has moved. */
static void replay(uint32_t rank) {
    for (size_t node = (zw_output.leaves + rank) / 2; node > 0; node /= 2)
        play(node);
}

/* The earliest front among the streams that the winner has met. */
static struct zw_key runner_up_to(uint32_t winner) {
    struct zw_key least = {ZW_NEVER, UINT64_MAX, UINT64_MAX};
    for (size_t node = zw_output.leaves + winner; node > 1; node /= 2)
        if (zw_key_before(front_of(zw_output.winners[node ^ 1]), &least))
            least = *front_of(zw_output.winners[node ^ 1]);
    return least;
}

void zw_merge_open(void) {
    uint32_t leaves = zw_output.leaves = 1U << zw_bit_width(zw_entities.lps - 1);
    zw_output.streams = zw_calloc(leaves, sizeof *zw_output.streams);
    zw_output.winners = zw_calloc(leaves, 2 * sizeof *zw_output.winners);
    for (uint32_t rank = 0; rank < leaves; rank++) {
        zw_output.streams[rank].mark = rank < zw_entities.lps
                                           ? zw_output.mark
                                           : (struct zw_key){ZW_NEVER, UINT64_MAX, UINT64_MAX};
        zw_output.winners[leaves + rank] = rank;
    }
    for (size_t node = leaves - 1; node > 0; node--)
        play(node);
}

void zw_merge_close(void) {
    for (uint32_t rank = 0; rank < zw_output.leaves; rank++)
        free(zw_output.streams[rank].notes.at);
    free(zw_output.streams);
    free(zw_output.winners);
}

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
    if (note->kind == ZW_NOTE_RESET_MARK || zw_key_before(&stream->mark, &note->key))
        stream->mark = note->key;
    bool is_front = !first_note(stream);
    if (!zw_is_mark(note)) {
        zw_output.waiting++;
        char *room = zw_bytes_extend(&stream->notes, zw_note_size(note));
        memcpy(room, note, sizeof *note);
        memcpy(room + sizeof *note, text, note->size);
    }
    if (is_front)
        replay(from);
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
    uint32_t first = zw_output.winners[1];
    struct zw_stream *stream = &zw_output.streams[first];
    if (!first_note(stream))
        return false;
    const struct zw_key second = runner_up_to(first);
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
    replay(first);
    give_credit(first);
    return true;
}

static void ask_for_marks(bool wanted) {
    zw_output.marking = wanted;
    struct zw_note note = {.kind = wanted ? ZW_NOTE_START_MARKS : ZW_NOTE_STOP_MARKS};
    for (uint32_t rank = 1; rank < zw_entities.lps; rank++)
        *(struct zw_note *)zw_driver_tell(rank, sizeof note) = note;
}

void zw_merge(void) {
    if (zw_output.waiting) {
        zw_output.merged_at = zw_status.now;
        while (zw_output.waiting && write_some()) {
        }
        if (zw_output.waiting && !zw_output.marking)
            ask_for_marks(true);
    } else if (zw_output.marking &&
               zw_status.now - zw_output.merged_at > QUIET_PERIODS * zw_output.mark_period) {
        ask_for_marks(false);
    }
}
