/* Model output and model errors, in event order. Each LP sends its committed lines to LP 0 in order
 * (output.c), and LP 0 merges them (merge.c). An error is a line that ends the job when its turn
 * comes, so it is the same error, after the same output, in every mode.
 *
 * A line can be written once every other LP is known to be past its key, from a later line or from
 * a mark. An LP that gets too far ahead of the merge pauses, which bounds the memory.
 *
 * LPs send marks as they go only while LP 0 asks for them, which it does when a line has to wait. A
 * model that prints nothing costs one mark from each LP at the end of each phase.
 */
#ifndef ZW_ENGINE_OUTPUT_OUTPUT_H
#define ZW_ENGINE_OUTPUT_OUTPUT_H

#include "base/vector.h"
#include "runtime/engine/queue/event.h"

/* The keys of init and finish output: these times, and the entity as origin. */
#define ZW_INIT_TIME (-1)
#define ZW_FINISH_TIME ZW_NEVER

/* A crash has its LP's rank as its text. When its turn comes, LP 0 sends it back, and its LP runs
 * the event again, so that the signal and the core dump are the model's own. */
enum zw_note_kind {
    ZW_NOTE_TEXT,
    ZW_NOTE_ERROR,
    ZW_NOTE_CRASH,
    ZW_NOTE_MARK,
    ZW_NOTE_RESET_MARK, /* which may go back */
    ZW_NOTE_CREDIT,
    ZW_NOTE_START_MARKS,
    ZW_NOTE_STOP_MARKS
};

/* The body of an output record; text follows. */
struct zw_note {
    struct zw_key key; /* of a credit, only `serial`: the bytes merged so far */
    uint16_t kind, file;
    uint32_t size;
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
    bool held;                     /* lines of events wait in `pending` until they are committed */
    bool alone;                    /* no other LP has entities, so lines need no merging */
    uint64_t sent, credit, window; /* bytes */
    struct zw_key mark;
    int64_t marked_at, mark_period;
    bool marking; /* LP 0 has asked for marks */
    struct zw_stream *streams;
    uint32_t *winners, leaves; /* a tournament of the streams; see merge.c */
    size_t waiting;            /* notes in the streams */
    int64_t merged_at;         /* when there last were any */
    bool in_rounds;
    bool halted;         /* at LP 0: a crash has had its turn */
    bool crash_is_first; /* this LP's has */
};

static inline size_t zw_note_size(const struct zw_note *note) {
    return sizeof *note + zw_round_up(note->size, 8);
}

static inline bool zw_is_mark(const struct zw_note *note) {
    return note->kind == ZW_NOTE_MARK || note->kind == ZW_NOTE_RESET_MARK;
}

ZW_PRIVATE struct zw_output zw_output;

static inline bool zw_output_paused(void) {
    return zw_output.sent - zw_output.credit > zw_output.window;
}

/* With `held`, events may be undone. */
void zw_output_open(bool held);
void zw_output_close(void);

/* For what another LP's output has sent. */
void zw_output_hear(uint32_t from, const void *body);

/* Adds text or an error from the running handler. Returns its line, if that can still be undone. */
struct zw_line *zw_output_add(enum zw_note_kind kind, zw_file file, const char *text, size_t size);
void zw_output_undo(struct zw_line *line);

/* Reports that the event with this key really crashes; `crash_is_first` is set in its turn. */
void zw_output_crash(struct zw_key key);

/* Passes on the lines before `mark`; none earlier will follow. `urgent` if this LP is about to wait
 * for others. */
void zw_output_advance(struct zw_key mark, bool urgent);

/* At a pause, once every line before it has been written. Being alone is as with `held` false. */
void zw_output_set_alone(bool alone, bool held);

/* While an LP rests it has no lines, and the merge does not wait for it. A barrier must lie between
 * its last call and any line of its own. */
void zw_output_rest(bool resting);

/* While events run, LP 0 comes by to merge. At other times it merges as lines arrive. */
void zw_output_merge_in_rounds(bool in_rounds);

/* ---- merge.c, within this folder ---- */

void zw_merge_open(void);
void zw_merge_close(void);
void zw_merge_accept(uint32_t from, const struct zw_note *note, const char *text);
void zw_merge(void);
void zw_merge_write(const struct zw_note *note, const char *text);

#endif
