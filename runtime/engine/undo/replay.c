#include "runtime/engine/undo/replay.h"

struct zw_replay *zw_replaying;

const struct zw_effect *zw_replay_peek(enum zw_effect_kind kind) {
    return zw_find_effect(zw_replaying->step, kind, zw_replaying->cursors[kind]);
}

const struct zw_effect *zw_replay_next(enum zw_effect_kind kind) {
    const struct zw_effect *effect = zw_replay_peek(kind);
    if (effect)
        zw_replaying->cursors[kind] = effect;
    return effect;
}

void zw_replay(struct zw_replay *replay) {
    const struct zw_packed *event = zw_step_event(replay->step);
    uint32_t index = zw_index_of(event->to);
    struct zw_core *core = zw_core_at(index);
    struct zw_entity outer = zw_swap_self((struct zw_entity){.mode = ZW_REPLAYING});
    memcpy(core, zw_step_saved(replay->step), sizeof *core);
    zw_set_notes(NULL);
    zw_replaying = replay;
    zw_call(zw_range_of(index)->type->event, core, event);
    zw_swap_self(outer);
    zw_replaying = NULL;
}
