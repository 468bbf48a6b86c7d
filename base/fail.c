#include "base/fail.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/shield.h"

struct zw_fail_context zw_fail_context;
ZW_THREAD_LOCAL struct zw_shield zw_shield;

bool zw_first_to_fail(void) {
    return !zw_fail_context.reported || !atomic_exchange(zw_fail_context.reported, 1);
}

/* snprintf is not promised to be safe in a signal handler, but it takes no lock. */
void zw_say(const char *format, ...) {
    char text[1024];
    size_t size = (size_t)snprintf(text, 128, "%s%.100s: ", isatty(STDERR_FILENO) ? "\r\033[K" : "",
                                   program_invocation_short_name);
    va_list arguments;
    va_start(arguments, format);
    size += (size_t)vsnprintf(text + size, sizeof text - size, format, arguments);
    va_end(arguments);
    size = ZW_MIN(size, sizeof text - 1);
    text[size] = '\n';
    (void)!write(STDERR_FILENO, text, size + 1);
}

void zw_flush_output(void) {
    fflush(stdout);
    if (zw_fail_context.flush)
        zw_fail_context.flush();
}

static _Noreturn ZW_PRINTF(3, 0) void leave(int status, const char *where, const char *format,
                                            va_list arguments) {
    const char *more = zw_fail_context.on_failure ? zw_fail_context.on_failure() : "";
    char text[2048];
    vsnprintf(text, sizeof text, format, arguments);
    zw_flush_output();
    if (zw_first_to_fail()) {
        fprintf(stderr, "%s: %s%s%s%s\n", program_invocation_short_name, where, *where ? ": " : "",
                text, more);
        fflush(stderr);
    } else {
        /* This exit ends the job, so the LP that speaks is given time to. */
        sleep(1);
    }
    if (zw_fail_context.end_job)
        zw_fail_context.end_job(status);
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

static void *obtained(void *block, size_t count, size_t size) {
    if (!block)
        zw_die("out of memory: the system refused %zu x %zu bytes; check ulimit -v", count, size);
    if (ZW_UNLIKELY(zw_fail_context.on_allocation))
        zw_fail_context.on_allocation(block);
    return block;
}

void *zw_calloc(size_t count, size_t size) {
    return obtained(calloc(ZW_MAX(count, 1), ZW_MAX(size, 1)), count, size);
}

void *zw_realloc(void *block, size_t count, size_t size) {
    return obtained(reallocarray(block, ZW_MAX(count, 1), ZW_MAX(size, 1)), count, size);
}
