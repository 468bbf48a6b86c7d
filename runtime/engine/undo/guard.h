/* Guarding handlers. One that crashes, or does not return, is named. If its event is speculative
 * it is abandoned instead, with a jump to `landing`, for the scheduler to undo.
 *
 * Nothing is paid for each event but two stores. Crashes come as signals, and a timer of processor
 * time looks a hundred times a second whether the same event is still running.
 */
#ifndef ZW_ENGINE_UNDO_GUARD_H
#define ZW_ENGINE_UNDO_GUARD_H

#include <setjmp.h>
#include <zerowarp/base.h>

#include "base/fail.h"

/* What is running. */
enum zw_exposure {
    ZW_CERTAIN,   /* nothing speculative */
    ZW_UNDOABLE,  /* a speculative handler, whose entity has been saved */
    ZW_REVERSIBLE /* one whose reverse handler could undo only a whole event */
};

enum { ZW_MOST_LOGGED = 1 << 20 }; /* bytes, by one speculative event */

enum zw_mishap { ZW_CRASHED = 1, ZW_OVERDUE };

struct zw_guard {
    volatile enum zw_exposure exposure;
    sigjmp_buf landing; /* the scheduler sets it, with no signal mask; it returns a zw_mishap */
    unsigned doublings; /* of the time that an event is allowed */
    int64_t wound_at;
};

ZW_PRIVATE struct zw_guard zw_guard;

void zw_guard_open(bool speculation);
void zw_guard_close(void);

/* Says where the running handler is; false if there is none. A signal handler may call it. */
bool zw_guard_describe(char *text, size_t size);

/* Between batches of handlers: shows that the LP is not stuck in one. */
void zw_guard_reassure(int64_t now);

/* After the jump. Returns about how long the handler had run, in nanoseconds. */
int64_t zw_guard_land(void);

/* Before a send, with the shield down: the running event has logged this much. Undoing a loop of
 * sends takes many times as long as the loop did, so a handler can be overdue by its size too. */
void zw_guard_weigh(uint64_t bytes);

/* Gives events twice the time and size that they had, or the usual again. */
void zw_guard_be_patient(bool more);

ZW_INLINE void zw_guard_expose(enum zw_exposure exposure) {
    atomic_signal_fence(memory_order_seq_cst);
    zw_guard.exposure = exposure;
    atomic_signal_fence(memory_order_seq_cst);
}

#endif
