/* Model output and model errors, in event order. Each LP sends its committed lines to LP 0 in order
 * (output.c), and LP 0 merges them (merge.c). An error is a line that ends the job when its turn
 * comes, so it is the same error, after the same output, in every mode.
 *
 * A line can be written once every other LP is known to be past its key, from a later line or from
 * a mark. An LP that gets too far ahead of the merge pauses, which bounds the memory.
 */
#ifndef ZW_ENGINE_OUTPUT_H
#define ZW_ENGINE_OUTPUT_H

#include "runtime/engine/event.h"
#include "runtime/net/record.h"

/* The keys of init and finish output: these times, and the entity as origin. */
#define ZW_INIT_TIME (-1)
#define ZW_FINISH_TIME ZW_NEVER

/* A crash has its LP's rank as its text. When its turn comes, LP 0 sends it back, and its LP runs
 * the event again, so that the signal and the core dump are the model's own. */
enum zw_note_kind { ZW_NOTE_TEXT, ZW_NOTE_ERROR, ZW_NOTE_CRASH, ZW_NOTE_MARK, ZW_NOTE_CREDIT };

/* The body of an output record; text follows. */
struct zw_note {
    struct zw_key key; /* of a credit, only `serial`: the bytes merged so far */
    uint32_t kind, size;
};

/* Output of an event that may yet be undone. */
struct zw_line {
    struct zw_note note;
    uint64_t number; /* orders the lines of one event */
    bool undone;
    char text[];
};

/* One LP's notes, at LP 0. */
struct zw_stream {
    struct zw_bytes notes;
    size_t read;
    struct zw_key mark; /* nothing earlier is still to come */
    uint64_t merged, credited;
};

struct zw_output {
    ZW_VECTOR(struct zw_line *) pending; /* a heap */
    uint64_t lines;
    ZW_VECTOR(char) text;          /* for formatting */
    uint64_t sent, credit, window; /* bytes */
    struct zw_key mark;
    int64_t marked_at;
    struct zw_stream *streams;
    size_t waiting;      /* notes in the streams */
    bool halted;         /* at LP 0: a crash has had its turn */
    bool crash_is_first; /* this LP's has */
};

static inline size_t zw_note_size(const struct zw_note *note) {
    return sizeof *note + zw_round_up(note->size, 8);
}

static inline bool zw_output_paused(const struct zw_output *output) {
    return output->sent - output->credit > output->window;
}

#endif
