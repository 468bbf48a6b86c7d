/* What the files of this folder share. */
#ifndef ZW_ENGINE_CHECKPOINT_PRIVATE_H
#define ZW_ENGINE_CHECKPOINT_PRIVATE_H

#include "base/table.h"
#include "runtime/engine/checkpoint/checkpoint.h"
#include "runtime/engine/checkpoint/records.h"
#include "runtime/engine/entity/running.h"

/* Why something cannot be done; empty if it can. */
struct zw_trouble {
    char text[1024];
};

/* Keeps the first. */
ZW_PRINTF(2, 3) void zw_note_trouble(struct zw_trouble *trouble, const char *format, ...);

/* ---- checkpoint.c ---- */

/* Now and then during long work: keeps the job's rounds going. */
void zw_checkpoint_keep_alive(void);

/* Around that work. */
void zw_checkpoint_begin_work(zw_time published);
void zw_checkpoint_end_work(void);

/* Makes the entity the running one, for a save or load handler, until zw_leave_entity. */
zw_entity *zw_enter_entity(zw_id id, zw_time now);
void zw_leave_entity(void);

/* ---- identity.c ---- */

/* The model as this run has it: at LP 0, all of a manifest that does not change. */
ZW_PRIVATE struct zw_manifest zw_identity;

/* Before setup, which may change their values. */
void zw_identify_options(const zw_option *options, const zw_lp_config *config);

/* At LP 0, once the entities have their addresses. */
void zw_identify_model(void);
uint64_t zw_program_hash(void);

/* At LP 0: ends the job unless this model may go on from that checkpoint. */
void zw_check_identity(const struct zw_manifest *saved);

/* ---- vetting.c ---- */

enum zw_place { ZW_IN_STATE, ZW_IN_BLOCK, ZW_IN_EVENT, ZW_PLACES };

struct zw_vetting;

struct zw_vetting *zw_vetting_open(void);
void zw_vet(struct zw_vetting *vetting, zw_id id, enum zw_place place, const void *bytes,
            size_t size);

/* Notes why the entities seem unfit to save. True if they may point into a program that has a fixed
 * address. */
bool zw_vetting_close(struct zw_vetting *vetting, struct zw_trouble *suspicion);

/* ---- contents.c ---- */

/* What a rehearsal learns of an LP. */
struct zw_survey {
    struct zw_vetting *vetting;
    struct zw_table steps; /* of the arena, that have blocks */
    ZW_VECTOR(struct zw_heap_row) heaps;
    struct zw_trouble trouble;
};

/* All that this LP has. `survey` may be NULL. */
void zw_write_contents(struct zw_writer *writer, zw_time time, struct zw_survey *survey);

/* ---- items.c ---- */

/* Collective: makes every release that has been put off. */
void zw_items_settle(void);
void zw_items_write(struct zw_writer *writer, struct zw_survey *survey);

/* Collective: restores the items of the saving hosts that are `wanted`. Each has a reference of the
 * restorer's own until zw_items_let_go, which is collective too. */
void zw_items_restore(struct zw_reader *reader, const struct zw_manifest *saved,
                      const bool *wanted);
void zw_items_retain(const struct zw_reader *reader, zw_bptr item, uint32_t count);
void zw_items_let_go(void);

/* ---- marks.c, at LP 0 ---- */

/* `path` may be NULL. */
bool zw_is_same_file(const char *path, const char *other);

/* Stores the model's files for good, and lists how far each has got. */
void zw_mark_files(zw_rows *marks, struct zw_trouble *trouble);

/* Cuts each back to its mark, and opens them all. */
void zw_continue_files(const struct zw_manifest *saved);

/* ---- partial.c ---- */

/* The file being written, which takes the checkpoint's name once it is whole. */
struct zw_partial {
    char *target, *path;
    int fd;
};

/* LP 0 creates it, with room for `size` bytes, and the others then open it. */
void zw_partial_create(struct zw_partial *partial, uint64_t id, uint64_t size,
                       struct zw_trouble *trouble);
void zw_partial_open(struct zw_partial *partial, uint64_t id, struct zw_trouble *trouble);

/* Stores what has been written for good. `error` is the errno of the writing, if any. */
void zw_partial_sync(const struct zw_partial *partial, int error, struct zw_trouble *trouble);

/* At LP 0: gives it the checkpoint's name, with `suffix` after it. */
void zw_partial_publish(struct zw_partial *partial, const char *suffix, struct zw_trouble *trouble);

/* At LP 0 it also removes a file that was not published. */
void zw_partial_close(struct zw_partial *partial);

/* ---- save.c ---- */

/* Collective. At LP 0, notes why no checkpoint was saved, and otherwise returns its size. */
uint64_t zw_save(enum zw_occasion occasion, zw_time time, struct zw_trouble *trouble);

/* ---- resume.c ---- */

/* Before setup: reads the manifest, which is empty in a run that does not resume. */
void zw_resume_prepare(void);
const struct zw_manifest *zw_resume_manifest(void);
void zw_resume_close(void);

#endif
