/* What a handler can ask about its event, and its output, stops and errors. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/shield.h"
#include "runtime/engine/calls/calls.h"
#include "runtime/engine/entity/route.h"
#include "runtime/engine/output/ending.h"
#include "runtime/engine/output/output.h"
#include "runtime/engine/undo/history.h"

zw_entity *zw_running_entity(void) {
    if (!zw_running.self.event)
        zw_die("zw_running_entity or zw::allocator was used outside a handler");
    return &zw_running.self;
}

zw_time zw_now(zw_entity *self) {
    zw_note_use(self, ZW_USED_TIME);
    return self->event->key.time;
}

zw_id zw_self(zw_entity *self) {
    zw_note_use(self, ZW_USED_SELF);
    return self->event->to;
}

zw_id zw_sender(zw_entity *self) {
    zw_note_use(self, ZW_USED_SENDER);
    return (zw_id)self->event->key.origin;
}

zw_bptr zw_payload(zw_entity *self) {
    zw_note_use(self, ZW_USED_PAYLOAD);
    return self->payload & ZW_PAYLOAD_TAKEN ? ZW_NULL : zw_packed_payload(self->event);
}

void *zw_notes(zw_entity *self) {
    zw_note_use(self, ZW_USED_NOTES);
    return zw_running.notes;
}

bool zw_takes_effect(const char *call) {
    if (ZW_UNLIKELY(!zw_running.self.event))
        zw_die("%s is not allowed outside a handler", call);
    if (ZW_UNLIKELY(zw_running.self.mode & ZW_OBSERVING))
        zw_die("%s is not allowed in a reverse or commit handler", call);
    return !(zw_running.self.mode & ZW_REPLAYING);
}

static ZW_VECTOR(char) zw_formatted;

void zw_context_close(void) {
    free(zw_formatted.at);
}

/* Formats into the buffer, and returns the length. */
static ZW_PRINTF(1, 0) size_t format_text(const char *format, va_list arguments) {
    for (size_t needed = 512;;) {
        if (needed > zw_formatted.room) {
            ZW_SHIELDED;
            ZW_RESERVE(zw_formatted, needed);
        }
        va_list copy;
        va_copy(copy, arguments);
        int length = vsnprintf(zw_formatted.at, zw_formatted.room, format, copy);
        va_end(copy);
        if (length < 0)
            zw_die("cannot format output with '%s'", format);
        if ((size_t)length < zw_formatted.room)
            return (size_t)length;
        needed = (size_t)length + 1;
    }
}

static void add_line(enum zw_note_kind kind, const char *text, size_t size) {
    ZW_SHIELDED;
    struct zw_line *line = zw_output_add(kind, text, size);
    if (line)
        zw_log_pointer(ZW_PRINTED, line);
}

void zw_printf(zw_entity *self, const char *format, ...) {
    zw_note_use(self, ZW_USED_OUTPUT);
    if (!zw_takes_effect(__func__) || self->mode & ZW_MUTED)
        return;
    va_list arguments;
    va_start(arguments, format);
    size_t size = format_text(format, arguments);
    va_end(arguments);
    add_line(ZW_NOTE_TEXT, zw_formatted.at, size);
}

void zw_fail(zw_entity *self, const char *format, ...) {
    bool silent = self->mode & (ZW_MUTED | ZW_REPLAYING);
    zw_note_use(self, ZW_USED_OUTPUT);
    zw_mute();
    if (silent)
        return;
    char where[256], text[1024 + 1];
    zw_describe_running(where, sizeof where);
    size_t start = (size_t)snprintf(text, sizeof text, "%s: ", where);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text + start, sizeof text - start, format, arguments);
    va_end(arguments);
    if (self->mode & ZW_OBSERVING)
        zw_exit(ZW_EXIT_FAILURE, "%s", text);
    add_line(ZW_NOTE_ERROR, text, strlen(text));
}

void zw_stop(zw_entity *self) {
    zw_note_use(self, ZW_USED_OUTPUT);
    if (!zw_takes_effect(__func__) || self->mode & (ZW_MUTED | ZW_FINISHING))
        return;
    zw_time time = zw_time_add(self->event->key.time, ZW_MAX(zw_layout.lookahead, 1));
    ZW_SHIELDED;
    if (time < zw_routes.end && zw_stop_add(time, !zw_may_be_undone()))
        zw_log_value(ZW_STOPPED, (uint64_t)time);
}
