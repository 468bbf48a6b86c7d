#include "runtime/engine/undo/guard.h"

#include <dlfcn.h>
#include <fenv.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/alarm.h"
#include "base/shield.h"
#include "runtime/engine/undo/held_stderr.h"
#include "runtime/engine/undo/history.h"
#include "runtime/engine/undo/risky_calls.h"
#include "runtime/engine/undo/snapshot.h"
#include "runtime/lp/driver.h"

#define TICK (10 * ZW_MILLISECOND)        /* of processor time */
#define RETRY (50 * ZW_MICROSECOND)       /* after a tick that came where no jump is safe */
#define SILENCE (4 * ZW_SECOND)           /* without reassurance, before the watchdog rings */
#define USUAL_CRASH (20 * ZW_MICROSECOND) /* what a signal and a walk of the stack take */
#define ADVICE "; use zw_fail where a speculative event can go wrong, or --sync conservative"

enum { LEAST_TICKS = 2, REVERSIBLE_TICKS = 2000 };

static const int fatal_signals[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGTRAP};

typedef void procedure(void);

struct zw_guard zw_guard;

static struct {
    struct sigaction displaced[NSIG];
    pthread_t thread;
    pid_t process;
    bool open, speculation;
    fenv_t arithmetic;
    procedure *terminate, *end_catch; /* of C++ */
    struct zw_alarm ticker, retry, watchdog;
    uint64_t timed, watched; /* the handlers that the ticker and the watchdog last found running */
    uint64_t ticks, slow_ticks, slowest_ticks; /* of `timed`, and of handlers that returned */
    const sigset_t *volatile walking;          /* the mask to go back to, if a walk faults */
    char spare_stack[65536];                   /* for when the crash is a stack overflow */
} zw_guarding;

static enum zw_exposure exposure(void) {
    return pthread_equal(pthread_self(), zw_guarding.thread) ? zw_guard.exposure : ZW_CERTAIN;
}

static uint64_t speculating(void) {
    return exposure() ? zw_running_number() : 0;
}

static void where(char *text, size_t size) {
    char event[256] = "";
    if (zw_running_number())
        zw_describe_running(event, sizeof event);
    if (!exposure())
        zw_driver_clear_progress();
    snprintf(text, size, "LP %u%s%s", zw_lp_rank(), *event ? ", " : "", event);
}

bool zw_guard_describe(char *text, size_t size) {
    if (!zw_running_number())
        return false;
    char place[288];
    where(place, sizeof place);
    snprintf(text, size, "a handler is running in %s", place);
    return true;
}

/* ---- Abandoning a handler ---- */

static _Noreturn void jump(enum zw_mishap mishap, const sigset_t *mask) {
    zw_held_stderr_release(zw_running_number());
    zw_guard_expose(ZW_CERTAIN);
    zw_guarding.walking = NULL;
    if (mask)
        pthread_sigmask(SIG_SETMASK, mask, NULL);
    siglongjmp(zw_guard.landing, (int)mishap);
}

int64_t zw_guard_land(void) {
    int64_t lost = zw_guarding.timed == zw_running_number() ? (int64_t)zw_guarding.ticks * TICK : 0;
    zw_guarding.ticks = 0;
    zw_shield.depth = 0;
    fesetenv(&zw_guarding.arithmetic); /* a signal handler starts with the default one */
    return lost + USUAL_CRASH;
}

/* Why the speculative handler cannot be abandoned now, or NULL. `interrupted` may be NULL. */
static const char *obstacle(const ucontext_t *interrupted) {
    if (zw_guard.exposure == ZW_REVERSIBLE)
        return "its type has a reverse handler";
    if (zw_shield.depth)
        return "it was inside a call to Zerowarp";
    if (!interrupted)
        return NULL;
    zw_guarding.walking = &interrupted->uc_sigmask;
    const char *call = zw_risky_call();
    zw_guarding.walking = NULL;
    static char zw_obstacle[64];
    snprintf(zw_obstacle, sizeof zw_obstacle, "it was inside %s", call ? call : "");
    return call ? zw_obstacle : NULL;
}

/* Words for the message of a failure that ends the run. */
static const char *give_up(const char *obstacle) {
    static char zw_words[256];
    zw_guard_expose(ZW_CERTAIN);
    zw_held_stderr_release(0);
    snprintf(zw_words, sizeof zw_words,
             "; the event was speculative, and cannot be undone because %s%s", obstacle, ADVICE);
    return zw_words;
}

static const char *on_failure(void) {
    if (!exposure()) {
        zw_held_stderr_release(0);
        return "";
    }
    const char *reason = obstacle(NULL);
    if (!reason)
        jump(ZW_CRASHED, NULL);
    /* The engine's own errors, such as running out of memory, have nothing to do with a crash. */
    bool own = zw_shield.depth;
    const char *words = give_up(reason);
    return own ? "" : words;
}

static void on_short_stack(void) {
    if (exposure() && !obstacle(NULL))
        jump(ZW_CRASHED, NULL);
}

static void on_terminate(void) {
    if (exposure() && !obstacle(NULL)) {
        zw_guarding.end_catch(); /* frees the exception */
        jump(ZW_CRASHED, NULL);
    }
    zw_guarding.terminate();
}

static void on_exit_call(void) {
    if (exposure() && getpid() == zw_guarding.process)
        zw_die("the handler called exit%s", give_up("the program has begun to exit"));
}

/* ---- Crashes ---- */

static void report_crash(const char *what, const char *words) {
    char place[320];
    zw_held_stderr_release(0);
    where(place, sizeof place);
    if (!zw_first_to_fail())
        return;
    if (zw_history.checking && zw_running.self.mode & ZW_REPLAYING) {
        zw_say("--check: %s: the handler crashed in its second run: %s; %s", place, what,
               ZW_OUTSIDE_ADVICE);
        _exit(ZW_EXIT_FAILURE);
    }
    if (zw_running_number())
        zw_say("%s: the handler crashed: %s%s", place, what, words);
    else
        zw_say(
            "%s: crashed outside any handler: %s; a handler may have written outside its entity%s",
            place, what, zw_guarding.speculation ? ADVICE : "");
}

static void on_crash(int number, siginfo_t *info, void *context) {
    const ucontext_t *interrupted = context;
    bool own = info->si_code > 0 || info->si_pid == getpid();
    const char *words = "", *table = info->si_code > 0 ? zw_tables_explain(info->si_addr) : NULL;
    if (own && exposure()) {
        if (zw_guarding.walking)
            jump(ZW_CRASHED, zw_guarding.walking);
        const char *reason = !table && zw_is_overrun(info, interrupted)
                                 ? "it wrote past the end of some memory"
                                 : obstacle(interrupted);
        if (!reason)
            jump(ZW_CRASHED, &interrupted->uc_sigmask);
        words = give_up(reason);
    }
    sigaction(number, &zw_guarding.displaced[number], NULL);
    if (zw_guarding.open && (own || zw_running_number()))
        report_crash(table ? table : strsignal(number), words);
    /* A fault repeats on return, and reaches the sanitizer or core dump that was there before. */
    if (info->si_code <= 0 || number == SIGTRAP)
        raise(number);
}

/* ---- Handlers that do not return ---- */

static void abandon_if_overdue(ucontext_t *interrupted) {
    uint64_t ticks = zw_guarding.ticks;
    if (!exposure() || zw_guarding.timed != zw_running_number())
        return;
    if (zw_guard.exposure == ZW_REVERSIBLE) {
        if (ticks > ZW_MAX(REVERSIBLE_TICKS, 100 * zw_guarding.slowest_ticks))
            zw_die("the handler has run for %lld s",
                   (long long)((int64_t)ticks * TICK / ZW_SECOND));
    } else if (ticks >> zw_guard.doublings >= ZW_MAX(LEAST_TICKS, 4 * zw_guarding.slow_ticks)) {
        if (obstacle(interrupted)) {
            zw_alarm_set(&zw_guarding.retry, RETRY, 0);
            return;
        }
        zw_guarding.slow_ticks /= 2; /* one slow event must not make every loop dear for good */
        jump(ZW_OVERDUE, &interrupted->uc_sigmask);
    }
}

void zw_guard_weigh(uint64_t bytes) {
    if (bytes >> zw_guard.doublings > ZW_MOST_LOGGED && exposure() && !obstacle(NULL))
        jump(ZW_OVERDUE, NULL);
}

static void on_tick(ucontext_t *interrupted) {
    if (zw_running_number() && zw_running_number() == zw_guarding.timed) {
        zw_guarding.ticks++;
        abandon_if_overdue(interrupted);
        return;
    }
    zw_guarding.slow_ticks = ZW_MAX(zw_guarding.slow_ticks, zw_guarding.ticks);
    zw_guarding.slowest_ticks = ZW_MAX(zw_guarding.slowest_ticks, zw_guarding.ticks);
    zw_guarding.timed = zw_running_number();
    zw_guarding.ticks = 0;
}

/* It takes two rings, since the first may come of the job's having been suspended. A handler that
 * sleeps gets no ticks but these. */
static void on_watchdog(ucontext_t *interrupted) {
    char text[320];
    if (zw_running_number() == zw_guarding.watched && zw_guard_describe(text, sizeof text))
        zw_driver_announce_stall(text);
    zw_guarding.watched = zw_running_number();
    on_tick(interrupted);
}

void zw_guard_reassure(int64_t now) {
    zw_held_stderr_release(0);
    if (now - zw_guard.wound_at < ZW_SECOND)
        return;
    zw_guard.wound_at = now;
    zw_alarm_set(&zw_guarding.watchdog, SILENCE, ZW_SECOND);
}

void zw_guard_be_patient(bool more) {
    zw_guard.doublings = more ? ZW_MIN(zw_guard.doublings + 1, 63) : 0;
}

/* ---- Opening ---- */

static void find_stack_end(void) {
    pthread_attr_t attributes;
    void *end;
    size_t size;
    if (pthread_getattr_np(pthread_self(), &attributes) != 0)
        return;
    if (pthread_attr_getstack(&attributes, &end, &size) == 0) {
        zw_shield.on_short_stack = on_short_stack;
        zw_shield.stack_end = (uintptr_t)end;
    }
    pthread_attr_destroy(&attributes);
}

static void catch_exceptions(void) {
    procedure *(*set_terminate)(procedure *) = dlsym(RTLD_DEFAULT, "_ZSt13set_terminatePFvvE");
    zw_guarding.end_catch = dlsym(RTLD_DEFAULT, "__cxa_end_catch");
    if (set_terminate && zw_guarding.end_catch)
        zw_guarding.terminate = set_terminate(on_terminate);
}

static void prepare_to_jump(void) {
    fegetenv(&zw_guarding.arithmetic);
    find_stack_end();
    catch_exceptions();
    atexit(on_exit_call);
    zw_risky_calls_open();
    zw_held_stderr_open(speculating);
    zw_fail_context.on_failure = on_failure;
    zw_alarm_open(&zw_guarding.retry, CLOCK_MONOTONIC, abandon_if_overdue);
    zw_alarm_open(&zw_guarding.ticker, CLOCK_THREAD_CPUTIME_ID, on_tick);
    zw_alarm_set(&zw_guarding.ticker, TICK, TICK);
}

void zw_guard_open(bool speculation) {
    zw_guarding.thread = pthread_self();
    zw_guarding.process = getpid();
    zw_guarding.open = true;
    zw_guarding.speculation = speculation;
    stack_t stack;
    if (sigaltstack(NULL, &stack) == 0 && stack.ss_flags & SS_DISABLE)
        sigaltstack(
            &(stack_t){.ss_sp = zw_guarding.spare_stack, .ss_size = sizeof zw_guarding.spare_stack},
            NULL);
    struct sigaction action = {.sa_sigaction = on_crash,
                               .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER};
    sigaddset(&action.sa_mask, SIGURG);
    for (size_t i = 0; i < sizeof fatal_signals / sizeof *fatal_signals; i++)
        sigaction(fatal_signals[i], &action, &zw_guarding.displaced[fatal_signals[i]]);
    zw_fail_context.where = where;
    zw_alarm_open(&zw_guarding.watchdog, CLOCK_MONOTONIC, on_watchdog);
    if (speculation)
        prepare_to_jump();
}

void zw_guard_close(void) {
    zw_guarding.open = false;
    zw_alarm_close(&zw_guarding.watchdog);
    zw_alarm_close(&zw_guarding.ticker);
    zw_alarm_close(&zw_guarding.retry);
    zw_held_stderr_close();
}
