/* The flags for checkpoints, when to save one, and what to say if that fails. */
#include <signal.h>
#include <stdio.h>

#include "base/machine.h"
#include "base/units.h"
#include "runtime/engine/checkpoint/private.h"
#include "runtime/engine/undo/guard.h"

#define ROUND_PERIOD (50 * ZW_MILLISECOND)
#define RETRY_PERIOD (5 * ZW_SECOND)
#define FIRST_REHEARSAL ZW_SECOND
#define LAST_REHEARSAL (20 * ZW_SECOND)

struct zw_checkpoints zw_checkpoints = {
    .next_save = ZW_NEVER,
    .next_rehearsal = ZW_NEVER,
    .figures = {.resumed_at = -1, .earlier_least_delay = ZW_NEVER}};

static _Atomic bool zw_save_requested;

static struct {
    zw_time published;
    struct zw_packed event; /* made up, for save and load handlers */
    struct zw_core core;    /* a copy, so that a draw changes nothing */
} zw_work;

void zw_note_trouble(struct zw_trouble *trouble, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    if (!*trouble->text)
        vsnprintf(trouble->text, sizeof trouble->text, format, arguments);
    va_end(arguments);
}

const zw_option *zw_checkpoint_options(void) {
    static const zw_option options[] = {
        {"checkpoint", ZW_OPTION_TEXT, &zw_checkpoints.path,
         .help = "save the run here when it stops, and on SIGUSR1"},
        {"checkpoint-every", ZW_OPTION_DURATION, &zw_checkpoints.period, .min = 1,
         .help = "also save it after each stretch of this much real time"},
        {"resume", ZW_OPTION_TEXT, &zw_checkpoints.resume_path,
         .help = "go on from this checkpoint"},
        {"accept-changes", ZW_OPTION_FLAG, &zw_checkpoints.accepts_changes,
         .help = "resume even though the model's options differ"},
        {0}};
    return options;
}

static void on_signal(int number) {
    (void)number;
    zw_save_requested = true;
}

void zw_checkpoints_prepare(const zw_option *model_options, const zw_lp_config *config,
                            bool checking) {
    if (zw_checkpoints.period && !zw_checkpoints.path)
        zw_exit(ZW_EXIT_USAGE, "--checkpoint-every needs --checkpoint");
    if (zw_checkpoints.accepts_changes && !zw_checkpoints.resume_path)
        zw_exit(ZW_EXIT_USAGE, "--accept-changes needs --resume");
    if (!zw_uses_checkpoints())
        return;
    if (checking)
        zw_exit(ZW_EXIT_USAGE, "--check runs a model several times from its start, so it cannot "
                               "go with --checkpoint or --resume");
    if (zw_checkpoints.path)
        sigaction(SIGUSR1, &(struct sigaction){.sa_handler = on_signal, .sa_flags = SA_RESTART},
                  NULL);
    zw_identify_options(model_options, config);
    if (zw_checkpoints.resume_path)
        zw_resume_prepare();
    else
        zw_driver_keep_heaps_apart(NULL);
}

void zw_checkpoints_open(void) {
    if (!zw_uses_checkpoints())
        return;
    if (zw_layout.entities && !zw_entities.movable && !zw_entities_reserve())
        zw_die("checkpoints need address space for all the entities in each LP, at a fixed place; "
               "check ulimit -v");
    for (size_t i = 0; i < zw_layout.populations.count; i++) {
        const zw_type *type = &zw_layout.populations.at[i].type;
        if (type->save && !type->load)
            zw_die("type '%s' has a save handler, and no load handler", type->name);
    }
    const struct zw_manifest *saved = zw_resume_manifest();
    zw_arena_confine(zw_driver_host_of(zw_status.rank), zw_driver_hosts(), saved->extents.at,
                     saved->extents.count);
    if (zw_status.rank == 0)
        zw_identify_model();
    if (zw_status.rank == 0 && zw_checkpoints.resume_path)
        zw_check_identity(saved);
    zw_driver_agree(0);
}

void zw_checkpoints_close(void) {
    zw_resume_close();
    zw_manifest_free(&zw_identity);
}

enum zw_occasion zw_checkpoint_due(void) {
    if (zw_status.now < zw_checkpoints.not_before)
        return ZW_NO_OCCASION;
    if (zw_status.now >= zw_checkpoints.next_save ||
        atomic_load_explicit(&zw_save_requested, memory_order_relaxed))
        return ZW_MIDWAY;
    return zw_status.now >= zw_checkpoints.next_rehearsal ? ZW_REHEARSAL : ZW_NO_OCCASION;
}

void zw_checkpoint_put_off(enum zw_occasion occasion, zw_time time) {
    zw_checkpoints.not_before = zw_clock() + RETRY_PERIOD;
    if (zw_status.rank != 0 || occasion != ZW_MIDWAY)
        return;
    zw_driver_clear_progress();
    zw_say("warning: the checkpoint at %s is put off: a host has no room for all the items on "
           "their way to it; raise --heap-limit",
           zw_format_time(time, zw_status.ticks_per_second).text);
}

void zw_checkpoint_await_end(void) {
    zw_checkpoints.next_save = zw_checkpoints.next_rehearsal = ZW_NEVER;
    zw_save_requested = false;
}

void zw_checkpoint_begin_work(zw_time published) {
    zw_work.published = published;
    zw_driver_reprieve(true);
}

void zw_checkpoint_end_work(void) {
    zw_driver_reprieve(false);
}

void zw_checkpoint_keep_alive(void) {
    if (zw_clock() - zw_status.now < ROUND_PERIOD)
        return;
    zw_driver_observe();
    zw_guard_reassure(zw_status.now);
    zw_driver_publish(zw_work.published);
}

zw_entity *zw_enter_entity(zw_id id, zw_time now) {
    zw_work.event = (struct zw_packed){.key = {now, id, 1}, .to = id};
    zw_work.core = *zw_core_at(zw_index_of(id));
    zw_swap_self(
        (struct zw_entity){.event = &zw_work.event, .core = &zw_work.core, .mode = ZW_OBSERVING});
    return &zw_running.self;
}

void zw_leave_entity(void) {
    zw_swap_self((struct zw_entity){0});
}

/* Rehearsals come at the start, and twice more for what a model does only once it is warm. */
static void plan_next(enum zw_occasion occasion) {
    int64_t now = zw_clock();
    bool first = !zw_checkpoints.opened_at;
    if (first)
        zw_checkpoints.opened_at = now;
    if (zw_checkpoints.period && (first || occasion == ZW_MIDWAY))
        zw_checkpoints.next_save = zw_time_add(now, zw_checkpoints.period);
    int64_t wait = ZW_MAX(10 * (now - zw_checkpoints.opened_at), FIRST_REHEARSAL);
    zw_checkpoints.next_rehearsal =
        occasion == ZW_REHEARSAL && wait < LAST_REHEARSAL ? now + wait : ZW_NEVER;
}

static void conclude(enum zw_occasion occasion, zw_time time, uint64_t size, const char *trouble) {
    struct zw_checkpoint_figures *figures = &zw_checkpoints.figures;
    if (*trouble)
        zw_driver_clear_progress();
    if (*trouble && occasion == ZW_REHEARSAL)
        zw_exit(ZW_EXIT_FAILURE, "--checkpoint: %s", trouble);
    if (*trouble)
        zw_say("%sno checkpoint was saved at %s: %s", occasion == ZW_MIDWAY ? "warning: " : "",
               zw_format_time(time, zw_status.ticks_per_second).text, trouble);
    zw_checkpoints.last_failed = *trouble;
    if (!*trouble && occasion != ZW_REHEARSAL) {
        figures->saves++;
        figures->saved_at = time;
        figures->bytes = size;
    }
}

void zw_checkpoint(enum zw_occasion occasion, zw_time time, zw_time published) {
    struct zw_trouble trouble = {""};
    int64_t began = zw_clock();
    if (occasion == ZW_MIDWAY)
        zw_save_requested = false;
    time = ZW_MAX(time, zw_checkpoints.figures.resumed_at);
    zw_checkpoint_begin_work(published);
    uint64_t size = zw_save(occasion, time, &trouble);
    if (zw_status.rank == 0)
        conclude(occasion, time, size, trouble.text);
    zw_driver_agree(0);
    zw_checkpoint_end_work();
    zw_checkpoints.figures.saving_ns += occasion == ZW_REHEARSAL ? 0 : zw_clock() - began;
    plan_next(occasion);
}
