/* Telling from a signal handler whether the interrupted code can be abandoned. */
#ifndef ZW_ENGINE_UNDO_RISKY_CALLS_H
#define ZW_ENGINE_UNDO_RISKY_CALLS_H

#include <signal.h>
#include <zerowarp/base.h>

void zw_risky_calls_open(void);

/* The name of a C library function on the stack that holds a lock, or has the library's own data
 * half changed; or NULL. It walks the stack, and so may fault if that is damaged. */
const char *zw_risky_call(void);

/* Whether this fault is a write that ran off the end of memory that it had been overwriting. */
bool zw_is_overrun(const siginfo_t *info, const ucontext_t *context);

#endif
