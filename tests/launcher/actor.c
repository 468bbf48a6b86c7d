/* An LP that does what its arguments say, one after another. Lines that it prints start with its
 * rank. It exits with zw_lp_finish's status, or 0. */
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <zerowarp/lp.h>

static zw_lp *lp;
static int status;

static void say(const char *text) {
    printf("%u %s\n", zw_lp_rank(), text);
    fflush(stdout);
}

static void say_number(long number) {
    char text[32];
    snprintf(text, sizeof text, "%ld", number);
    say(text);
}

static void say_cpus(void) {
    cpu_set_t cpus;
    sched_getaffinity(0, sizeof cpus, &cpus);
    for (size_t cpu = 0; cpu < CPU_SETSIZE; cpu++)
        if (CPU_ISSET(cpu, &cpus))
            say_number((long)cpu);
}

static void run_until_stopped(void) {
    zw_time next = 0, horizon;
    while (zw_lp_advance(lp, next, ZW_FOREVER, &horizon)) {
        next += next < horizon;
        usleep(200);
    }
}

static void on_signal(int number) {
    (void)number;
    if (write(STDOUT_FILENO, "caught\n", 7) != 7)
        _exit(EXIT_FAILURE);
}

static void act(const char *action) {
    if (strcmp(action, "attach") == 0)
        lp = zw_lp_attach(&(zw_lp_config){.lookahead = 1, .stop_on_signal = true, .quiet = true});
    else if (strcmp(action, "run") == 0)
        run_until_stopped();
    else if (strcmp(action, "finish") == 0)
        status = zw_lp_finish(lp, NULL);
    else if (strcmp(action, "pid") == 0)
        say_number(getpid());
    else if (strcmp(action, "count") == 0)
        say_number(zw_lp_count());
    else if (strcmp(action, "cpus") == 0)
        say_cpus();
    else
        abort();
}

static void act_on(const char *action, const char *value) {
    int number = (int)strtol(value, NULL, 10);
    if (strcmp(action, "say") == 0)
        say(value);
    else if (strcmp(action, "env") == 0)
        say(getenv(value) ? getenv(value) : "unset");
    else if (strcmp(action, "exit") == 0)
        _exit(number);
    else if (strcmp(action, "raise") == 0)
        signal(number, SIG_DFL), raise(number);
    else if (strcmp(action, "catch") == 0)
        signal(number, on_signal);
    else if (strcmp(action, "await") == 0)
        while (access(value, F_OK) != 0)
            usleep(2000);
    else
        abort();
}

int main(int argc, char **argv) {
    for (int i = 1; i < argc; i++) {
        char *value = argv[i], *action = strsep(&value, "=");
        if (value)
            act_on(action, value);
        else
            act(action);
    }
    return status;
}
