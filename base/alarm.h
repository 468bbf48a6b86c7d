/* Timers that interrupt the thread that opened them, and call a function in a signal handler.
 *
 * The signal is SIGURG, which debuggers pass on in silence and which is ignored by default. One
 * that no alarm sent goes to the handler that the program had. A forked child has no alarms.
 */
#ifndef ZW_BASE_ALARM_H
#define ZW_BASE_ALARM_H

#include <signal.h>
#include <time.h>
#include <zerowarp/base.h>

/* It must have static storage, since a signal can outlive its timer. */
struct zw_alarm {
    void (*ring)(ucontext_t *interrupted);
    timer_t timer;
    bool open; /* false if the system refused a timer; it then never rings */
};

/* With no `ring`, the alarm kills the process, whatever that is doing. */
void zw_alarm_open(struct zw_alarm *alarm, clockid_t clock, void (*ring)(ucontext_t *interrupted));
void zw_alarm_close(struct zw_alarm *alarm);

/* Rings after `delay` nanoseconds, and then every `period` unless that is 0. A delay of 0 turns it
 * off. A signal handler may call this. */
void zw_alarm_set(const struct zw_alarm *alarm, int64_t delay, int64_t period);

#endif
