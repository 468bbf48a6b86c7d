/* One LP's side of the output: holding lines until they are committed, and passing them to LP 0. */
#include <stdlib.h>

#include "runtime/engine/engine.h"

#define MARK_PERIOD (2 * ZW_MILLISECOND)
#define MOST_TEXT (ZW_MAX_RECORD_BODY - sizeof(struct zw_note))

static void on_record(void *context, const struct zw_record *record) {
    struct zw_engine *engine = context;
    const struct zw_note *note = (const struct zw_note *)record->body;
    if (note->kind == ZW_NOTE_CREDIT) {
        engine->output.credit = note->key.serial;
    } else if (note->kind == ZW_NOTE_CRASH && record->from == 0) {
        engine->output.crash_is_first = true;
    } else {
        zw_merge_accept(engine, record->from, note, (const char *)(note + 1));
        /* LP 0 may be waiting for something else, and will not come by to merge. */
        if (note->kind != ZW_NOTE_TEXT || !engine->lp->started_at || engine->lp->ended_at)
            zw_merge(engine);
    }
}

void zw_output_open(struct zw_engine *engine) {
    struct zw_output *output = &engine->output;
    zw_lp *lp = engine->lp;
    lp->on_output = on_record;
    output->window = ZW_MAX((4U << 20) / lp->world->lps, 128U << 10);
    output->mark.time = ZW_INIT_TIME;
    ZW_RESERVE(output->text, 512);
    if (lp->world->rank == 0) {
        output->streams = zw_calloc(lp->world->lps, sizeof *output->streams);
        for (uint32_t rank = 0; rank < lp->world->lps; rank++)
            output->streams[rank].mark = output->mark;
    }
}

void zw_output_close(struct zw_engine *engine) {
    struct zw_output *output = &engine->output;
    for (uint32_t rank = 0; output->streams && rank < engine->lp->world->lps; rank++)
        free(output->streams[rank].notes.at);
    free(output->streams);
    free(output->pending.at);
    free(output->text.at);
}

static void pass_note(struct zw_engine *engine, const struct zw_note *note, const char *text) {
    if (note->kind != ZW_NOTE_MARK)
        engine->output.sent += zw_note_size(note);
    if (engine->lp->world->rank == 0) {
        zw_merge_accept(engine, 0, note, text);
        return;
    }
    char *body = zw_lp_stage(engine->lp, 0, ZW_CHANNEL_OUTPUT, ZW_NEVER, zw_note_size(note), false);
    memset(body + zw_note_size(note) - 8, 0, 8);
    memcpy(body, note, sizeof *note);
    memcpy(body + sizeof *note, text, note->size);
}

static void pass_on(struct zw_engine *engine, struct zw_note note, const char *text, size_t size) {
    if (engine->failed)
        return;
    engine->failed = note.kind != ZW_NOTE_TEXT;
    for (size_t at = 0; at < size; at += note.size) {
        note.size = (uint32_t)ZW_MIN(size - at, MOST_TEXT);
        if (engine->entities.lps == 1)
            zw_merge_write(engine, &note, text + at);
        else
            pass_note(engine, &note, text + at);
    }
}

static bool line_before(const struct zw_line *a, const struct zw_line *b) {
    if (zw_key_before(&a->note.key, &b->note.key))
        return true;
    return !zw_key_before(&b->note.key, &a->note.key) && a->number < b->number;
}

static void push_line(struct zw_output *output, struct zw_line *line) {
    ZW_APPEND(output->pending, line);
    struct zw_line **heap = output->pending.at;
    size_t at = output->pending.count - 1;
    for (; at > 0 && line_before(line, heap[(at - 1) / 2]); at = (at - 1) / 2)
        heap[at] = heap[(at - 1) / 2];
    heap[at] = line;
}

static struct zw_line *pop_line(struct zw_output *output) {
    struct zw_line **heap = output->pending.at, *first = heap[0];
    size_t count = --output->pending.count, at = 0;
    for (size_t child = 1; child < count; at = child, child = 2 * at + 1) {
        child += child + 1 < count && line_before(heap[child + 1], heap[child]);
        if (!line_before(heap[child], heap[count]))
            break;
        heap[at] = heap[child];
    }
    heap[at] = heap[count];
    return first;
}

void zw_output_add(struct zw_engine *engine, enum zw_note_kind kind, const char *text,
                   size_t size) {
    const struct zw_packed *event = engine->self.event;
    struct zw_note note = {.key = event->key, .kind = kind};
    if (!event->key.serial)
        note.key = (struct zw_key){engine->self.mode & ZW_FINISHING ? ZW_FINISH_TIME : ZW_INIT_TIME,
                                   event->to, 1};
    if (engine->sync != ZW_OPTIMISTIC || !event->key.serial) {
        pass_on(engine, note, text, size);
        return;
    }
    struct zw_line *line = zw_realloc(NULL, 1, sizeof *line + size);
    note.size = (uint32_t)size;
    *line = (struct zw_line){.note = note, .number = engine->output.lines++};
    memcpy(line->text, text, size);
    push_line(&engine->output, line);
    zw_log_pointer(engine, ZW_PRINTED, line);
    if (kind == ZW_NOTE_ERROR) {
        ZW_APPEND(engine->errors, note.key);
        engine->first_error = note.key; /* no event runs after an earlier one */
    }
}

void zw_output_crash(struct zw_engine *engine, struct zw_key key) {
    uint32_t rank = engine->lp->world->rank;
    pass_on(engine, (struct zw_note){.key = key, .kind = ZW_NOTE_CRASH}, (char *)&rank,
            sizeof rank);
    if (engine->output.streams)
        zw_merge(engine);
}

void zw_output_undo(struct zw_engine *engine, struct zw_line *line) {
    line->undone = true;
    if (line->note.kind != ZW_NOTE_ERROR)
        return;
    size_t kept = 0;
    for (size_t i = 0; i < engine->errors.count; i++)
        if (memcmp(&engine->errors.at[i], &line->note.key, sizeof line->note.key) != 0)
            engine->errors.at[kept++] = engine->errors.at[i];
    engine->errors.count = kept;
    engine->first_error = kept ? engine->errors.at[kept - 1] : (struct zw_key){.time = ZW_NEVER};
}

void zw_output_advance(struct zw_engine *engine, struct zw_key mark, bool urgent) {
    struct zw_output *output = &engine->output;
    while (output->pending.count && zw_key_before(&output->pending.at[0]->note.key, &mark)) {
        struct zw_line *line = pop_line(output);
        if (!line->undone) { /* its step is as good as committed, wherever it lies in the log */
            engine->last_time = ZW_MAX(engine->last_time, line->note.key.time);
            pass_on(engine, line->note, line->text, line->note.size);
        }
        free(line);
    }
    if (engine->entities.lps == 1)
        return;
    /* LP 0's own marks cost nothing. */
    bool due = urgent || output->streams || engine->lp->now - output->marked_at >= MARK_PERIOD;
    if (due && zw_key_before(&output->mark, &mark)) {
        output->mark = mark;
        output->marked_at = engine->lp->now;
        pass_note(engine, &(struct zw_note){.key = mark, .kind = ZW_NOTE_MARK}, "");
    }
    if (output->streams)
        zw_merge(engine);
}
