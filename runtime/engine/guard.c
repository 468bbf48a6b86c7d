/* Naming the LP, the entity and the simulated time when a handler crashes or the job fails. */
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#include "runtime/engine/engine.h"

static const int fatal_signals[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGTRAP};
static struct sigaction before[NSIG];

static void where(char *text, size_t size) {
    const struct zw_engine *engine = zw_the_engine;
    char event[256] = "";
    if (engine && engine->self.event)
        zw_describe_event(engine, event, sizeof event);
    if (engine)
        zw_progress_clear(engine->lp);
    snprintf(text, size, "LP %u%s%s", zw_lp_rank(), *event ? ", " : "", event);
}

/* snprintf is not promised to be safe here, but it takes no lock, and the process is lost anyway.
 */
/* NOLINTBEGIN(bugprone-signal-handler,cert-sig30-c) */
static void on_crash(int number, siginfo_t *info, void *context) {
    (void)context;
    const struct zw_engine *engine = zw_the_engine;
    sigaction(number, &before[number], NULL);
    if (engine && engine->self.event && !atomic_exchange(zw_fail_context.reported, 1)) {
        char place[320], text[640];
        where(place, sizeof place);
        int size = snprintf(text, sizeof text, "%s: %s: the handler crashed: %s%s\n",
                            program_invocation_short_name, place, strsignal(number),
                            engine->self.mode & ZW_LOGGING
                                ? "; the event was speculative, so try --sync sequential too"
                                : "");
        if (write(STDERR_FILENO, text, ZW_MIN((size_t)size, sizeof text - 1)) < 0)
            _exit(ZW_EXIT_FAILURE);
    }
    /* A fault repeats on return, and reaches the sanitizer or core dump that was there before. */
    if (info->si_code <= 0 || number == SIGTRAP)
        raise(number);
}
/* NOLINTEND(bugprone-signal-handler,cert-sig30-c) */

void zw_watch_for_crashes(void) {
    static char spare_stack[65536]; /* for when the crash is a stack overflow */
    stack_t stack;
    if (sigaltstack(NULL, &stack) == 0 && stack.ss_flags & SS_DISABLE)
        sigaltstack(&(stack_t){.ss_sp = spare_stack, .ss_size = sizeof spare_stack}, NULL);
    struct sigaction action = {.sa_sigaction = on_crash, .sa_flags = SA_SIGINFO | SA_ONSTACK};
    for (size_t i = 0; i < sizeof fatal_signals / sizeof *fatal_signals; i++)
        sigaction(fatal_signals[i], &action, &before[fatal_signals[i]]);
    zw_fail_context.where = where;
}
