/* Running a step's event again, with the results that it had and no effects. */
#include <stdlib.h>

#include "runtime/engine/execute.h"

const struct zw_effect *zw_replay_next(struct zw_engine *engine, enum zw_effect_kind kind) {
    struct zw_replay *replay = engine->replay;
    const struct zw_effect *effect = zw_find_effect(replay->step, kind, replay->cursors[kind]);
    if (effect)
        replay->cursors[kind] = effect;
    return effect;
}

void zw_replay(struct zw_engine *engine, struct zw_replay *replay) {
    const struct zw_packed *event = zw_step_event(replay->step);
    uint32_t index = zw_index_of(&engine->entities, event->to);
    const struct zw_range *range = zw_range_of(&engine->entities, index);
    struct zw_core *core = zw_core_in(range, index);
    struct zw_entity outer = engine->self;
    memcpy(core, zw_step_saved(replay->step), sizeof *core);
    memset(engine->notes, 0, sizeof engine->notes);
    engine->replay = replay;
    engine->self.mode = ZW_REPLAYING;
    zw_call(engine, range->type->event, core, event);
    engine->self = outer;
    engine->replay = NULL;
}

struct detour {
    uintptr_t from, size, to;
};

static int by_address(const void *first, const void *second) {
    const struct detour *a = first, *b = second;
    return (a->from > b->from) - (a->from < b->from);
}

static int by_containment(const void *address, const void *entry) {
    const struct detour *detour = entry;
    uintptr_t word = *(const uintptr_t *)address;
    return (word > detour->from + detour->size) - (word < detour->from);
}

static void redirect(unsigned char *bytes, size_t size, const struct detour *detours,
                     size_t count) {
    uintptr_t least = detours->from, most = detours[count - 1].from + detours[count - 1].size;
    for (size_t at = 0; at + sizeof(uintptr_t) <= size; at += sizeof(uintptr_t)) {
        uintptr_t word;
        memcpy(&word, bytes + at, sizeof word);
        if (ZW_LIKELY(word < least || word > most))
            continue;
        const struct detour *detour =
            bsearch(&word, detours, count, sizeof *detour, by_containment);
        word += detour ? detour->to - detour->from : 0;
        memcpy(bytes + at, &word, sizeof word);
    }
}

void zw_replace_stand_ins(struct zw_engine *engine, uint32_t index) {
    ZW_VECTOR(struct detour) detours = {0};
    for (const struct zw_stand_in *item = zw_holder->stand_ins; item; item = item->next)
        if (zw_handle_heap(item->handle) % ZW_MAX_HEAPS != 0) /* it stands for a real one */
            ZW_APPEND(detours, (struct detour){(uintptr_t)item->bytes, item->size,
                                               (uintptr_t)zw_bytes_of(item->handle)});
    if (detours.count) {
        const struct zw_range *range = zw_range_of(&engine->entities, index);
        qsort(detours.at, detours.count, sizeof *detours.at, by_address);
        redirect((unsigned char *)(zw_core_in(range, index) + 1), range->type->state_size,
                 detours.at, detours.count);
        for (struct zw_block *at = zw_extras_of(engine, index)->blocks; at; at = at->next)
            redirect((unsigned char *)(at + 1), at->size, detours.at, detours.count);
    }
    free(detours.at);
    zw_drop_stand_ins();
}
