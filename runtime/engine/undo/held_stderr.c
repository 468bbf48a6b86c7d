#include "runtime/engine/undo/held_stderr.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/fail.h"

static struct {
    FILE *original, *stream;
    uint64_t (*writer)(void);
    uint64_t from;
    size_t size;
    char text[4096];
} zw_held;

void zw_held_stderr_release(uint64_t except) {
    if (zw_held.size && zw_held.from != except)
        (void)!write(STDERR_FILENO, zw_held.text, zw_held.size);
    zw_held.size = 0;
}

static ssize_t take(void *cookie, const char *text, size_t size) {
    (void)cookie;
    uint64_t writer = zw_held.writer();
    if (writer && (writer != zw_held.from || size > sizeof zw_held.text - zw_held.size))
        zw_held_stderr_release(0);
    if (!writer || size > sizeof zw_held.text)
        return (ssize_t)fwrite(text, 1, size, zw_held.original);
    memcpy(zw_held.text + zw_held.size, text, size);
    zw_held.size += size;
    zw_held.from = writer;
    return (ssize_t)size;
}

void zw_held_stderr_open(uint64_t (*writer)(void)) {
    zw_held.writer = writer;
    zw_held.original = stderr;
    zw_held.stream = fopencookie(NULL, "w", (cookie_io_functions_t){.write = take});
    if (!zw_held.stream)
        return;
    setvbuf(zw_held.stream, NULL, _IONBF, 0);
    zw_held.stream->_fileno = fileno(stderr);
    stderr = zw_held.stream;
}

/* The stream stays open, since a handler may have kept its address. */
void zw_held_stderr_close(void) {
    zw_held_stderr_release(0);
    if (stderr == zw_held.stream)
        stderr = zw_held.original;
}
