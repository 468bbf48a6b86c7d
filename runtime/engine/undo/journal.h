/* Saving an entity that is too large to copy at every event.
 *
 * Now and then a step carries an image of the whole entity. To roll back, the engine restores the
 * last one and replays the events since. So committed steps are kept, in the entity's journal,
 * until a later image is committed.
 *
 * The interval sets itself. It doubles while no replay is needed, and halves when one takes longer
 * than an image did. It never lets the journal, with the payloads it keeps, outgrow the entity.
 */
#ifndef ZW_ENGINE_UNDO_JOURNAL_H
#define ZW_ENGINE_UNDO_JOURNAL_H

#include "runtime/engine/entity/image.h"
#include "runtime/engine/undo/history.h"

struct zw_journals {
    struct zw_journal **by_index; /* once there has been any */
    size_t count;
    int64_t restore_ns; /* spent so far on bringing entities back */
};

ZW_PRIVATE struct zw_journals zw_journals;

ZW_INLINE bool zw_has_journal(uint32_t index) {
    return zw_journals.count && zw_journals.by_index[index];
}

/* Before a step: takes an image if one is due. False if one is needed and there is no room. */
bool zw_journal_prepare(uint32_t index, struct zw_image **image);
void zw_journal_commit(uint32_t index, const struct zw_step *step);

/* Brings the state back to what it was before `step`, whose effects are already undone. */
void zw_journal_restore(uint32_t index, const struct zw_step *step);

/* Frees the image of a step that has been undone, if it has one. */
void zw_journal_discard_image(uint32_t index, const struct zw_step *step);
bool zw_journal_image_due(uint32_t index);

/* For an entity that has no step in the history. */
void zw_journal_drop(uint32_t index);
void zw_journals_drop_all(void);
void zw_journals_close(void);

#endif
