#include "runtime/net/watchdog.h"

#include <pthread.h>
#include <semaphore.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/alarm.h"
#include "base/fail.h"
#include "base/machine.h"

#define LOOK_PERIOD (200 * ZW_MILLISECOND)
#define FOR_LAST_WORDS (100 * ZW_MILLISECOND) /* to reach the launcher, which an abort ends */
#define FOR_ABORT (5 * ZW_SECOND)

static struct {
    pthread_t thread;
    sem_t closing;
    bool running;
    pid_t process;
    const struct zw_transport *_Atomic transport;
    const char *(*_Atomic look)(void);
    const char *_Atomic complaint;
    _Atomic int64_t looks, last_look; /* the latter is 0 outside a blocking call */
    _Atomic int status;               /* 0 until the job is being ended */
    struct zw_alarm killer;
} zw_watchdog;

/* MPI_Abort calls exit, and a process that has failed is in no state to run exit handlers. */
static void exit_at_once(void) {
    _exit(zw_watchdog.status);
}

void zw_watchdog_abort(int status) {
    const struct zw_transport *transport = zw_watchdog.transport;
    if (!transport || getpid() != zw_watchdog.process)
        return;
    if (!atomic_compare_exchange_strong(&zw_watchdog.status, &(int){0}, status)) {
        zw_nap(FOR_ABORT); /* an exit now would cut the other thread's abort short */
        return;
    }
    zw_alarm_open(&zw_watchdog.killer, CLOCK_MONOTONIC, NULL);
    zw_alarm_set(&zw_watchdog.killer, FOR_ABORT, 0);
    zw_nap(FOR_LAST_WORDS);
    atexit(exit_at_once);
    transport->abort(status);
}

static const char *find_trouble(void) {
    int64_t looks = ++zw_watchdog.looks, last_look = zw_watchdog.last_look;
    if (last_look && looks > last_look)
        return zw_watchdog.complaint;
    const char *(*look)(void) = zw_watchdog.look;
    return look ? look() : NULL;
}

static void *keep_watch(void *unused) {
    for (;;) {
        struct timespec due = zw_timespec(zw_clock() + LOOK_PERIOD);
        if (sem_clockwait(&zw_watchdog.closing, CLOCK_MONOTONIC, &due) == 0)
            return unused;
        const char *trouble = find_trouble();
        if (!trouble)
            continue;
        if (zw_first_to_fail())
            zw_say("%s", trouble);
        else
            zw_nap(ZW_SECOND); /* the LP that speaks is given time to */
        zw_watchdog_abort(ZW_EXIT_FAILURE);
        _exit(ZW_EXIT_FAILURE);
    }
}

void zw_watchdog_open(void) {
    zw_watchdog.process = getpid();
    sem_init(&zw_watchdog.closing, 0, 0);
    sigset_t all, before; /* the thread inherits the mask, and must take none of the LP's signals */
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    zw_watchdog.running = pthread_create(&zw_watchdog.thread, NULL, keep_watch, NULL) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
}

void zw_watchdog_close(void) {
    sem_post(&zw_watchdog.closing);
    if (zw_watchdog.running)
        pthread_join(zw_watchdog.thread, NULL);
    sem_destroy(&zw_watchdog.closing);
}

void zw_watchdog_use(const struct zw_transport *transport) {
    zw_watchdog.transport = transport;
}

void zw_watchdog_begin(int64_t patience, const char *complaint) {
    zw_watchdog.complaint = complaint;
    zw_watchdog.last_look = zw_watchdog.looks + patience / LOOK_PERIOD + 1;
}

void zw_watchdog_end(void) {
    zw_watchdog.last_look = 0;
}

void zw_watchdog_watch(const char *(*look)(void)) {
    zw_watchdog.look = look;
}
