/* A model's output and errors. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/shield.h"
#include "runtime/engine/calls/calls.h"
#include "runtime/engine/output/files.h"
#include "runtime/engine/output/output.h"
#include "runtime/engine/undo/history.h"
#include "runtime/lp/driver.h"

#define LARGEST_WRITE (UINT64_C(1) << 30)

static ZW_VECTOR(char) zw_formatted;

void zw_print_close(void) {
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

static void add_line(enum zw_note_kind kind, zw_file file, const char *text, size_t size) {
    ZW_SHIELDED;
    struct zw_line *line = zw_output_add(kind, file, text, size);
    if (line)
        zw_log_pointer(ZW_PRINTED, line);
}

zw_file zw_file_open(zw_sim *sim, const char *path) {
    zw_require_setup(sim, __func__);
    return zw_files_add(path);
}

/* Whether a write to this file is to have an effect. */
static bool writes(zw_entity *self, zw_file file, const char *call) {
    if (!self) {
        if (zw_running.self.event)
            zw_die("%s needs `self` in a handler", call);
        if (file > zw_files.list.count)
            zw_die("%s was given a file that zw_file_open did not return", call);
        return zw_lp_rank() == 0;
    }
    zw_note_use(self, ZW_USED_OUTPUT);
    bool real = zw_takes_effect(call);
    if (file > zw_files.list.count)
        zw_fail(self, "%s was given a file that zw_file_open did not return", call);
    return real && !(self->mode & ZW_MUTED) && !zw_file_discards(file);
}

static void write_bytes(const zw_entity *self, zw_file file, const char *bytes, size_t size) {
    if (self)
        add_line(ZW_NOTE_TEXT, file, bytes, size);
    else
        zw_files_write(file, bytes, size);
}

static ZW_PRINTF(4, 0) void print(zw_entity *self, zw_file file, const char *call,
                                  const char *format, va_list arguments) {
    if (writes(self, file, call)) {
        size_t size = format_text(format, arguments);
        write_bytes(self, file, zw_formatted.at, size);
    }
}

void zw_printf(zw_entity *self, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    print(self, ZW_STDOUT, __func__, format, arguments);
    va_end(arguments);
}

void zw_file_printf(zw_entity *self, zw_file file, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    print(self, file, __func__, format, arguments);
    va_end(arguments);
}

void zw_file_write(zw_entity *self, zw_file file, const void *bytes, size_t size) {
    if (self && size > LARGEST_WRITE)
        zw_fail(self, "zw_file_write of %zu bytes, and the limit is 1 GiB", size);
    if (writes(self, file, __func__) && size) {
        zw_touch(bytes, size);
        write_bytes(self, file, bytes, size);
    }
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
    add_line(ZW_NOTE_ERROR, ZW_STDOUT, text, strlen(text));
}
