#include "base/alarm.h"

#include <errno.h>
#include <unistd.h>

#include "base/machine.h"

enum { MOST_ALARMS = 8 };

static struct {
    struct sigaction displaced;
    const struct zw_alarm *known[MOST_ALARMS];
} zw_alarms;

/* The alarm's place in the list, or else the first free one. */
static size_t place_of(const void *alarm) {
    size_t place = 0;
    while (place + 1 < MOST_ALARMS && zw_alarms.known[place] && zw_alarms.known[place] != alarm)
        place++;
    return place;
}

static void on_signal(int number, siginfo_t *info, void *context) {
    const struct sigaction *displaced = &zw_alarms.displaced;
    const struct zw_alarm *alarm = info->si_code == SI_TIMER ? info->si_value.sival_ptr : NULL;
    int saved = errno;
    if (alarm && zw_alarms.known[place_of(alarm)] == alarm) {
        if (alarm->open)
            alarm->ring(context);
    } else if (displaced->sa_flags & SA_SIGINFO) {
        displaced->sa_sigaction(number, info, context);
    } else if (displaced->sa_handler != SIG_DFL && displaced->sa_handler != SIG_IGN) {
        displaced->sa_handler(number);
    }
    errno = saved;
}

void zw_alarm_open(struct zw_alarm *alarm, clockid_t clock, void (*ring)(ucontext_t *interrupted)) {
    struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGKILL};
    if (ring) {
        struct sigaction action = {.sa_sigaction = on_signal,
                                   .sa_flags = SA_SIGINFO | SA_RESTART | SA_ONSTACK};
        if (!zw_alarms.known[0])
            sigaction(SIGURG, &action, &zw_alarms.displaced);
        zw_alarms.known[place_of(alarm)] = alarm;
        event = (struct sigevent){.sigev_notify = SIGEV_THREAD_ID,
                                  .sigev_signo = SIGURG,
                                  .sigev_value.sival_ptr = alarm,
                                  ._sigev_un._tid = gettid()};
    }
    alarm->ring = ring;
    alarm->open = timer_create(clock, &event, &alarm->timer) == 0;
}

void zw_alarm_close(struct zw_alarm *alarm) {
    bool was_open = alarm->open;
    alarm->open = false;
    if (was_open)
        timer_delete(alarm->timer);
}

void zw_alarm_set(const struct zw_alarm *alarm, int64_t delay, int64_t period) {
    struct itimerspec times = {.it_value = zw_timespec(delay), .it_interval = zw_timespec(period)};
    if (alarm->open)
        timer_settime(alarm->timer, 0, &times, NULL);
}
