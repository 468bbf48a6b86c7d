/* One LP's side of the output: holding lines until they are committed, and passing them to LP 0. */
#include <stdlib.h>

#include "base/min_heap.h"
#include "runtime/engine/entity/running.h"
#include "runtime/engine/output/ending.h"
#include "runtime/engine/output/output.h"
#include "runtime/lp/driver.h"

#define MARK_PERIOD (2 * ZW_MILLISECOND)
#define MOST_TEXT (ZW_MAX_RECORD_BODY - sizeof(struct zw_note))

enum { LPS_PER_MARK_PERIOD = 256 }; /* more LPs send marks less often, or LP 0 would drown */

struct zw_output zw_output;

void zw_output_hear(uint32_t from, const void *body) {
    const struct zw_note *note = body;
    if (note->kind == ZW_NOTE_CREDIT) {
        zw_output.credit = note->key.serial;
    } else if (note->kind == ZW_NOTE_START_MARKS || note->kind == ZW_NOTE_STOP_MARKS) {
        zw_output.marking = note->kind == ZW_NOTE_START_MARKS;
    } else if (note->kind == ZW_NOTE_CRASH && from == 0) {
        zw_output.crash_is_first = true;
    } else {
        zw_merge_accept(from, note, (const char *)(note + 1));
        /* LP 0 may be waiting for something else, and will not come by to merge. */
        if (note->kind != ZW_NOTE_TEXT || !zw_output.in_rounds)
            zw_merge();
    }
}

void zw_output_set_alone(bool alone, bool held) {
    zw_output.alone = alone;
    zw_output.held = held && !alone;
}

void zw_output_merge_in_rounds(bool in_rounds) {
    zw_output.in_rounds = in_rounds;
}

void zw_output_open(bool held) {
    zw_output = (struct zw_output){.held = held,
                                   .alone = zw_entities.lps == 1,
                                   .window = ZW_MAX((4U << 20) / zw_status.lps, 128U << 10),
                                   .mark.time = ZW_INIT_TIME};
    zw_output.mark_period = MARK_PERIOD * ((zw_status.lps - 1) / LPS_PER_MARK_PERIOD + 1);
    if (zw_status.rank == 0)
        zw_merge_open();
}

void zw_output_close(void) {
    if (zw_output.streams)
        zw_merge_close();
    free(zw_output.pending.at);
}

static void pass_note(const struct zw_note *note, const char *text) {
    if (!zw_is_mark(note))
        zw_output.sent += zw_note_size(note);
    if (zw_status.rank == 0) {
        zw_merge_accept(0, note, text);
        return;
    }
    char *body = zw_driver_tell(0, zw_note_size(note));
    memset(body + zw_note_size(note) - 8, 0, 8);
    memcpy(body, note, sizeof *note);
    memcpy(body + sizeof *note, text, note->size);
}

void zw_output_rest(bool resting) {
    struct zw_key mark = resting ? (struct zw_key){.time = ZW_FINISH_TIME} : zw_output.mark;
    pass_note(&(struct zw_note){.key = mark, .kind = ZW_NOTE_RESET_MARK}, "");
}

static void pass_on(struct zw_note note, const char *text, size_t size) {
    if (zw_ending.failed)
        return;
    zw_ending.failed = note.kind != ZW_NOTE_TEXT;
    for (size_t at = 0; at < size; at += note.size) {
        note.size = (uint32_t)ZW_MIN(size - at, MOST_TEXT);
        if (zw_output.alone)
            zw_merge_write(&note, text + at);
        else
            pass_note(&note, text + at);
    }
}

ZW_INLINE bool line_before(const void *first, const void *second) {
    const struct zw_line *a = *(struct zw_line *const *)first,
                         *b = *(struct zw_line *const *)second;
    if (zw_key_before(&a->note.key, &b->note.key))
        return true;
    return !zw_key_before(&b->note.key, &a->note.key) && a->number < b->number;
}

static struct zw_line *pop_line(void) {
    struct zw_line *first = zw_output.pending.at[0];
    zw_min_heap_pop(zw_output.pending.at, --zw_output.pending.count, sizeof(struct zw_line *),
                    line_before);
    return first;
}

struct zw_line *zw_output_add(enum zw_note_kind kind, zw_file file, const char *text, size_t size) {
    const struct zw_packed *event = zw_running.self.event;
    struct zw_note note = {.key = event->key, .kind = (uint16_t)kind, .file = (uint16_t)file};
    if (kind == ZW_NOTE_ERROR)
        zw_ending.run_before = 0;
    if (!event->key.serial)
        note.key = (struct zw_key){
            zw_running.self.mode & ZW_FINISHING ? ZW_FINISH_TIME : ZW_INIT_TIME, event->to, 1};
    if (!zw_output.held || !event->key.serial) {
        pass_on(note, text, size);
        return NULL;
    }
    struct zw_line *line = zw_realloc(NULL, 1, sizeof *line + size);
    note.size = (uint32_t)size;
    *line = (struct zw_line){.note = note, .number = zw_output.lines++};
    memcpy(line->text, text, size);
    ZW_RESERVE(zw_output.pending, zw_output.pending.count + 1);
    zw_min_heap_push(zw_output.pending.at, zw_output.pending.count++, &line,
                     sizeof(struct zw_line *), line_before);
    if (kind == ZW_NOTE_ERROR)
        zw_error_add(note.key);
    return line;
}

void zw_output_crash(struct zw_key key) {
    uint32_t rank = zw_status.rank;
    pass_on((struct zw_note){.key = key, .kind = ZW_NOTE_CRASH}, (char *)&rank, sizeof rank);
    if (zw_output.streams)
        zw_merge();
}

void zw_output_undo(struct zw_line *line) {
    line->undone = true;
    if (line->note.kind == ZW_NOTE_ERROR)
        zw_error_undo(line->note.key);
}

void zw_output_advance(struct zw_key mark, bool urgent) {
    while (zw_output.pending.count && zw_key_before(&zw_output.pending.at[0]->note.key, &mark)) {
        struct zw_line *line = pop_line();
        if (!line->undone) { /* its step is as good as committed, wherever it lies in the log */
            zw_note_commit_at(line->note.key.time);
            pass_on(line->note, line->text, line->note.size);
        }
        free(line);
    }
    if (zw_output.alone)
        return;
    /* Only LP 0 has lines waiting, and its own marks cost no message. */
    bool due = urgent || zw_output.waiting ||
               (zw_output.marking && zw_status.now - zw_output.marked_at >= zw_output.mark_period);
    if (due && zw_key_before(&zw_output.mark, &mark)) {
        zw_output.mark = mark;
        zw_output.marked_at = zw_status.now;
        pass_note(&(struct zw_note){.key = mark, .kind = ZW_NOTE_MARK}, "");
    }
    if (zw_output.streams)
        zw_merge();
}
