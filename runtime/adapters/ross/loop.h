/* The main loop: a batch of events, then an exchange with the other ranks. */
#ifndef ZW_ROSS_LOOP_H
#define ZW_ROSS_LOOP_H

#include "runtime/adapters/ross/events.h"

enum zw_ross_mode { ZW_ROSS_SEQUENTIAL, ZW_ROSS_CHECKED, ZW_ROSS_CONSERVATIVE, ZW_ROSS_OPTIMISTIC };

ZW_PRIVATE enum zw_ross_mode zw_ross_mode;

/* ---- loop.c ---- */

/* Returns once this rank has committed every event before the time with these bits. */
void zw_ross_run_until(zw_time pause_at);

/* On the only rank: makes that return after the running event; and runs just one event. */
void zw_ross_interrupt(void);
void zw_ross_run_one(void);

/* Collective, after zw_ross_run_until: takes in all that is in flight, and returns the bits of the
 * earliest pending time on any rank. */
zw_time zw_ross_settle(void);

/* ---- window.c: how far an optimistic rank lets itself go ---- */

/* The bits of the time at which speculation ends, and how many events a batch may have. */
zw_time zw_ross_window_end(void);
size_t zw_ross_window_batch(void);

/* After each observation. */
void zw_ross_window_adjust(void);

/* ---- hooks.c ---- */

/* Runs all events, with a pause for each call of the GVT hook. */
void zw_ross_run_with_hooks(void);

#endif
