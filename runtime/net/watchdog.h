/* Ending a job that MPI started, when one of its ranks fails.
 *
 * Some launchers leave the other ranks waiting when one exits, so a rank that fails asks MPI to end
 * them all. One that is killed cannot, and a rank inside a blocking MPI call notices nothing. A
 * thread therefore looks a few times a second for a neighbour that has gone, and for a call that
 * does not return. It counts looks and not time, so a job that was suspended raises no alarm.
 *
 * Only the thread that joined makes these calls, but any may call zw_watchdog_abort.
 */
#ifndef ZW_NET_WATCHDOG_H
#define ZW_NET_WATCHDOG_H

#include "runtime/net/transport.h"

void zw_watchdog_open(void);
void zw_watchdog_close(void);

/* Once MPI has started. */
void zw_watchdog_use(const struct zw_transport *transport);

/* Around blocking calls. After `patience` the job ends with `complaint`, a lasting string. */
void zw_watchdog_begin(int64_t patience, const char *complaint);
void zw_watchdog_end(void);

/* `look` runs in the watchdog's thread, and returns why the job must end, or NULL. */
void zw_watchdog_watch(const char *(*look)(void));

/* Ends every rank with `status`. Returns if MPI is not running in this process. */
void zw_watchdog_abort(int status);

#endif
