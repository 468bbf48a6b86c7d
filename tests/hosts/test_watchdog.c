/* A blocking call that never returns ends the job. A real launch would take a minute to show it. */
#include <sys/wait.h>
#include <unistd.h>

#include "../core/unit.h"
#include "base/machine.h"
#include "runtime/net/watchdog.h"

enum { ABORTED = 42 };

static void abort_job(int status) {
    _exit(ABORTED + status - 1);
}

static int status_after(int64_t patience, bool returns) {
    pid_t child = fork();
    if (child == 0) {
        static const struct zw_transport transport = {.abort = abort_job};
        zw_watchdog_begin(patience, "this complaint is expected");
        if (returns)
            zw_watchdog_end();
        zw_watchdog_open();
        zw_watchdog_use(&transport);
        zw_nap(returns ? ZW_SECOND / 2 : 60 * ZW_SECOND);
        zw_watchdog_close();
        _exit(0);
    }
    int status;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_true(WIFEXITED(status));
    return WEXITSTATUS(status);
}

UNIT(a_call_that_does_not_return_aborts_the_job) {
    assert_int_equal(status_after(1, false), ABORTED);
}

UNIT(one_that_has_returned_does_not) {
    assert_int_equal(status_after(1, true), 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_call_that_does_not_return_aborts_the_job),
                                       cmocka_unit_test(one_that_has_returned_does_not)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
