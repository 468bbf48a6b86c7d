/* The scalar types and the settings that ROSS's models test for. */
#ifndef ZEROWARP_ROSS_BASE_H
#define ZEROWARP_ROSS_BASE_H

#include <float.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#if defined(USE_RIO) || defined(USE_DAMARIS)
#error "Zerowarp's ROSS adapter supports neither RIO nor Damaris"
#endif

#define ROSS_VERSION "Zerowarp"
#define USE_RAND_TIEBREAKER
#define RAND_NORMAL
#define MAX_TIE_CHAIN 20

#define NORETURN __attribute__((__noreturn__))
#define ROSS_MIN(a, b) ((a) < (b) ? (a) : (b))
#define ROSS_MAX(a, b) ((a) > (b) ? (a) : (b))

#ifdef __cplusplus
#define ZW_ROSS_BEGIN _Pragma("GCC visibility push(default)") extern "C" {
#define ZW_ROSS_END                                                                                \
    }                                                                                              \
    _Pragma("GCC visibility pop")
#else
#define ZW_ROSS_BEGIN _Pragma("GCC visibility push(default)")
#define ZW_ROSS_END _Pragma("GCC visibility pop")
#endif

/* For what a model calls at every event. */
#if __has_attribute(noplt)
#define ZW_ROSS_HOT __attribute__((noplt))
#else
#define ZW_ROSS_HOT
#endif

typedef uint64_t tw_lpid, tw_clock;
typedef unsigned long tw_peid, tw_kpid;
typedef unsigned long long tw_stat;
typedef unsigned int tw_eventid;
typedef long tw_node;

typedef double tw_stime;
#define MPI_TYPE_TW_STIME MPI_DOUBLE
#define TW_STIME_MAX DBL_MAX
#define TW_STIME_CRT(number) (number)
#define TW_STIME_DBL(time) (time)
#define TW_STIME_ADD(a, b) ((a) + (b))
#define TW_STIME_CMP(a, b) ((a) < (b) ? -1 : (a) > (b))

#endif
