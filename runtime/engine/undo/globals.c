#include "runtime/engine/undo/globals.h"

#include <stdlib.h>

#include "base/machine.h"

#define FREE_TIME (2 * ZW_MILLISECOND)

enum { MOST_WATCHED = 64 << 20, MOST_COPIED = 4 << 20, TIME_SHARE = 500 };

struct zw_globals zw_globals;

void zw_globals_open(void) {
    zw_globals =
        (struct zw_globals){.watching = true,
                            .snapshot = {.most_watched = MOST_WATCHED, .most_copied = MOST_COPIED},
                            .opened_at = zw_clock()};
    zw_snapshot_add_globals(&zw_globals.snapshot);
}

void zw_globals_accept(void) {
    zw_snapshot_retake(&zw_globals.snapshot);
}

void zw_globals_pause(void) {
    int64_t start = zw_clock();
    zw_snapshot_compare(&zw_globals.snapshot, &zw_globals.changes);
    zw_globals.watching = false;
    zw_globals.paused = !*zw_globals.changes.text;
    zw_globals.spent += zw_clock() - start;
}

const char *zw_globals_changes(void) {
    if (zw_globals.watching && !*zw_globals.changes.text)
        zw_snapshot_compare(&zw_globals.snapshot, &zw_globals.changes);
    return zw_globals.changes.text;
}

void zw_globals_resume(int64_t now) {
    if (zw_globals.spent > FREE_TIME + (now - zw_globals.opened_at) / TIME_SHARE)
        return;
    int64_t start = zw_clock();
    zw_snapshot_retake(&zw_globals.snapshot);
    zw_globals.watching = true;
    zw_globals.paused = false;
    zw_globals.spent += zw_clock() - start;
}

void zw_globals_close(bool warn) {
    if (zw_globals.watching)
        zw_globals_pause();
    zw_snapshot_free(&zw_globals.snapshot);
    const char *mine = zw_globals.changes.text;
    size_t size;
    char *first = zw_driver_gather(mine, *mine ? strlen(mine) + 1 : 0, &size);
    if (size && warn)
        zw_say("warning: handlers changed %s, which is neither shared between LPs nor undone, so "
               "the results may be wrong; --check tells whether they depend on it",
               first);
    free(first);
}
