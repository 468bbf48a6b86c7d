/* Holding back what a speculative handler writes to stderr, such as a failed assert's message,
 * until it is known not to have crashed. */
#ifndef ZW_ENGINE_UNDO_HELD_STDERR_H
#define ZW_ENGINE_UNDO_HELD_STDERR_H

#include <zerowarp/base.h>

/* Puts a stream of its own in `stderr`. `writer` gives a number for the speculative event that is
 * running in the calling thread, or 0 if there is none. */
void zw_held_stderr_open(uint64_t (*writer)(void));
void zw_held_stderr_close(void);

/* Writes what is held, unless it is from the event `except`. A signal handler may call this. */
void zw_held_stderr_release(uint64_t except);

#endif
