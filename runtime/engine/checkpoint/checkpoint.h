/* Saving a paused run to a file, and starting a run from one. Calls marked collective are made by
 * every LP. With none of the flags given, every call here does nothing. */
#ifndef ZW_ENGINE_CHECKPOINT_CHECKPOINT_H
#define ZW_ENGINE_CHECKPOINT_CHECKPOINT_H

#include <zerowarp/model.h>

#include "runtime/lp/driver.h"

struct zw_checkpoints {
    /* The flags. */
    const char *path, *resume_path; /* or NULL */
    int64_t period;                 /* wall time; or 0 */
    bool accepts_changes;

    int64_t next_save, next_rehearsal, not_before, opened_at; /* wall clock */
    struct zw_checkpoint_figures figures;
    bool last_failed;
};

ZW_PRIVATE struct zw_checkpoints zw_checkpoints;

enum zw_occasion {
    ZW_NO_OCCASION,
    ZW_REHEARSAL, /* writes nothing, and ends the job if a save would fail */
    ZW_MIDWAY,    /* a failure is a warning */
    ZW_AT_END     /* a failure is an error, after the results */
};

static inline bool zw_uses_checkpoints(void) {
    return zw_checkpoints.path || zw_checkpoints.resume_path;
}

/* ---- checkpoint.c ---- */

const zw_option *zw_checkpoint_options(void);

/* Once the flags have been read, and before setup. */
void zw_checkpoints_prepare(const zw_option *model_options, const zw_lp_config *config,
                            bool checking);

/* Collective, before the entities are made. */
void zw_checkpoints_open(void);
void zw_checkpoints_close(void);

/* At LP 0, between batches: what the clock or SIGUSR1 now calls for. */
enum zw_occasion zw_checkpoint_due(void);

/* After a pause that found no room: the save is tried again in a few seconds. */
void zw_checkpoint_put_off(enum zw_occasion occasion, zw_time time);

/* Some LP has reached the end, so the save there is the only one left. */
void zw_checkpoint_await_end(void);

/* Collective. The job has run exactly the events before `time`, and is paused; `published` is what
 * this LP last told the others of its next event. */
void zw_checkpoint(enum zw_occasion occasion, zw_time time, zw_time published);

/* ---- resume.c ---- */

/* Collective, in place of the init handlers. */
void zw_resume_entities(void);

#endif
