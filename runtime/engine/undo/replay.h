/* Running a step's event again, with the results that it had and no effects. */
#ifndef ZW_ENGINE_UNDO_REPLAY_H
#define ZW_ENGINE_UNDO_REPLAY_H

#include "runtime/engine/undo/history.h"

struct zw_replay {
    const struct zw_step *step;
    const struct zw_effect *cursors[ZW_EFFECT_KINDS];
    void (*on_send)(const struct zw_packed *event); /* may be NULL */
};

/* The one that is running, or NULL. */
ZW_PRIVATE struct zw_replay *zw_replaying;

/* Leaves stand-ins for the items that the handler created. */
void zw_replay(struct zw_replay *replay);

/* The running step's next effect of this kind, or NULL. The first leaves it to be the next again.
 */
const struct zw_effect *zw_replay_peek(enum zw_effect_kind kind);
const struct zw_effect *zw_replay_next(enum zw_effect_kind kind);

#endif
