/* A job on this host has two processes beside its LPs, since none can clean up after its own
 * SIGKILL. The front is the one that the user started; it only passes signals on. Its child, the
 * keeper, starts and watches the LPs. Both are subreapers, and when one dies the other kills
 * everything below it. If both die at once, the kernel kills the keeper's children, and each LP
 * behind a wrapper goes with its lifeline.
 *
 * All stay in the user's process group, so that the terminal and job control work as usual.
 */
#ifndef ZW_LAUNCHER_KEEPER_H
#define ZW_LAUNCHER_KEEPER_H

#include <signal.h>

#include "runtime/launcher/plan.h"

/* The keeper heeds only these, so a signal to the whole group counts once. */
#define ZW_SIGNAL_RELAY SIGRTMIN /* its value is the signal that the front received */
#define ZW_SIGNAL_ORPHANED (SIGRTMIN + 1)

/* Both return zwrun's exit status. `mask` is the signal mask that LPs start with. */
int zw_front_run(const struct zw_plan *plan);
int zw_keeper_run(const struct zw_plan *plan, const sigset_t *mask);

#endif
