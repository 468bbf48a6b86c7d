/* The ways in which a model ends a run early: zw_stop, and errors. Either may come from an event
 * that is then undone, so each is kept until it is final. */
#ifndef ZW_ENGINE_OUTPUT_ENDING_H
#define ZW_ENGINE_OUTPUT_ENDING_H

#include "base/table.h"
#include "base/vector.h"
#include "runtime/engine/queue/event.h"

struct zw_ending {
    zw_time run_before; /* ends a batch of unsaved events; a stop or an error brings it forward */
    struct zw_table stops; /* the times from zw_stop, counted */
    zw_time stop_at;       /* the least of them */
    zw_time final_stop;    /* the earliest stop from this LP that can no longer be undone */
    uint64_t told, heard;  /* notices of stops, to and from other LPs */
    ZW_VECTOR(struct zw_key) errors; /* of events whose errors are not yet committed */
    struct zw_key first_error;       /* the least of them; at ZW_NEVER if there is none */
    bool failed;                     /* an error is on its way to LP 0 */
};

ZW_PRIVATE struct zw_ending zw_ending;

void zw_ending_open(void);
void zw_ending_close(void);

ZW_INLINE void zw_run_no_further_than(zw_time limit) {
    zw_ending.run_before = zw_ending.failed ? 0 : ZW_MIN(limit, zw_ending.stop_at);
}

/* An event that comes after an error does not run, unless the error is undone. */
ZW_INLINE bool zw_follows_error(const struct zw_packed *event) {
    return zw_key_before(&zw_ending.first_error, &event->key);
}

void zw_error_add(struct zw_key key);
void zw_error_undo(struct zw_key key);

/* Adds a stop here and at the other LPs. False if an earlier one makes it needless. */
bool zw_stop_add(zw_time time, bool final);

/* A final one, which every LP adds for itself. */
void zw_stop_restore(zw_time time);

/* Takes one back. Once the run is over, the other LPs are not told. */
void zw_stop_undo(zw_time time, bool tell_others);

/* For an event with ZW_EVENT_STOP. */
void zw_stop_receive(const struct zw_packed *stop);

#endif
