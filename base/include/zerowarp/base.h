/* Types and conventions that every Zerowarp header shares.
 *
 * Errors. A condition that a correct program can meet (a full mailbox, a refused try_ call) is a
 * return value. Anything else ends the job with one message that names the cause, and status 1.
 *
 * Structs. Start every struct that you fill in from zero. A zero field asks for its default, and
 * later releases take new fields out of `reserved`.
 */
#ifndef ZEROWARP_BASE_H
#define ZEROWARP_BASE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
#define ZW_LINKAGE extern "C"
#else
#define ZW_LINKAGE extern
#endif

#if __has_attribute(noplt)
#define ZW_API ZW_LINKAGE __attribute__((visibility("default"), noplt))
#else
#define ZW_API ZW_LINKAGE __attribute__((visibility("default")))
#endif

#define ZW_PRINTF(text, first) __attribute__((format(printf, text, first)))

/* Simulated time in ticks, from 0. It is signed so that a negative delay can be reported. */
typedef int64_t zw_time;

#define ZW_NEVER INT64_MAX

/* Ticks in each unit at the default tick of one nanosecond. */
#define ZW_MICROSECOND INT64_C(1000)
#define ZW_MILLISECOND INT64_C(1000000)
#define ZW_SECOND INT64_C(1000000000)

/* The release of the library in use, as "major.minor.patch". */
ZW_API const char *zw_version(void);

#endif
