#include "heap/fail.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

struct zw_fail_context zw_fail_context;

static _Noreturn ZW_PRINTF(3, 0) void leave(int status, const char *where, const char *format,
                                            va_list arguments) {
    char text[2048];
    vsnprintf(text, sizeof text, format, arguments);
    fflush(stdout);
    if (!zw_fail_context.reported || !atomic_exchange(zw_fail_context.reported, 1)) {
        fprintf(stderr, "%s: %s%s%s\n", program_invocation_short_name, where, *where ? ": " : "",
                text);
        fflush(stderr);
    } else {
        /* This exit ends the job, so the LP that speaks is given time to. */
        sleep(1);
    }
    _exit(status);
}

void zw_die(const char *format, ...) {
    char where[256] = "";
    if (zw_fail_context.where)
        zw_fail_context.where(where, sizeof where);
    va_list arguments;
    va_start(arguments, format);
    leave(ZW_EXIT_FAILURE, where, format, arguments);
}

void zw_vexit(int status, const char *format, va_list arguments) {
    leave(status, "", format, arguments);
}

void zw_exit(int status, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    leave(status, "", format, arguments);
}

static _Noreturn void refuse(size_t count, size_t size) {
    zw_die("out of memory: the system refused %zu x %zu bytes; check ulimit -v", count, size);
}

void *zw_calloc(size_t count, size_t size) {
    void *block = calloc(ZW_MAX(count, 1), ZW_MAX(size, 1));
    if (!block)
        refuse(count, size);
    return block;
}

void *zw_realloc(void *block, size_t count, size_t size) {
    block = reallocarray(block, ZW_MAX(count, 1), ZW_MAX(size, 1));
    if (!block)
        refuse(count, size);
    return block;
}
