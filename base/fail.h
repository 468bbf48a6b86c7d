/* Ending the job with one message. */
#ifndef ZW_BASE_FAIL_H
#define ZW_BASE_FAIL_H

#include <stdarg.h>
#include <stdatomic.h>

#include "base/basics.h"

enum { ZW_EXIT_FAILURE = 1, ZW_EXIT_USAGE = 2 };

/* What the layers above know about a failure; any field may be NULL. */
struct zw_fail_context {
    _Atomic uint32_t *reported;             /* shared by a host's LPs: only the first speaks */
    void (*where)(char *text, size_t size); /* writes "LP 1", or more */
    const char *(*on_failure)(void); /* may jump away, or return words to add to the message */
    void (*flush)(void);             /* writes out what the layers above have buffered */
    void (*on_allocation)(const void *block); /* sees what zw_calloc and zw_realloc return */
    void (*end_job)(int status);              /* for a launcher that would not end the others */
};
ZW_PRIVATE struct zw_fail_context zw_fail_context;

/* Prints "PROGRAM: WHERE: message" and exits with status 1. */
_Noreturn ZW_COLD ZW_PRINTF(1, 2) void zw_die(const char *format, ...);

/* Prints "PROGRAM: message" and exits with `status`. */
_Noreturn ZW_COLD ZW_PRINTF(2, 3) void zw_exit(int status, const char *format, ...);

_Noreturn ZW_PRINTF(2, 0) void zw_vexit(int status, const char *format, va_list arguments);

/* Prints "PROGRAM: message" with one write, so that a signal handler may call it. */
ZW_COLD ZW_PRINTF(1, 2) void zw_say(const char *format, ...);

/* Before an abrupt end: flushes standard output, and what the layers above have buffered. */
void zw_flush_output(void);

/* Whether this LP is the first of its host to fail, and so the one to say why. */
bool zw_first_to_fail(void);

/* The C library's allocators, but they end the job instead of returning NULL. */
void *zw_calloc(size_t count, size_t size) __attribute__((returns_nonnull));
void *zw_realloc(void *block, size_t count, size_t size) __attribute__((returns_nonnull));

#endif
