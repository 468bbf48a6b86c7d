/* Prefetching an entity's timers and list of blocks. A miss costs even when it is a prefetch's, so
 * each is fetched only while many events use it. */
#include "runtime/engine/sync/execute.h"

enum { PERIOD = 4096, WORTHWHILE = PERIOD / 8 }; /* events */

static struct {
    uint64_t events, timer_uses, blocks_made; /* when last judged */
    bool timers, blocks;
} zw_fetching;

static void judge(void) {
    zw_fetching.timers = zw_timers.uses - zw_fetching.timer_uses > WORTHWHILE;
    zw_fetching.blocks = zw_blocks_made - zw_fetching.blocks_made > WORTHWHILE / 2;
    zw_fetching.events = zw_running.events;
    zw_fetching.timer_uses = zw_timers.uses;
    zw_fetching.blocks_made = zw_blocks_made;
}

void zw_prefetch_belongings(const struct zw_entry *entries, size_t count) {
    if (zw_running.events - zw_fetching.events > PERIOD)
        judge();
    for (size_t i = 0; zw_fetching.timers && i < count; i++)
        __builtin_prefetch(&zw_timers.firsts[zw_index_of(entries[i].event->to)]);
    for (size_t i = 0; zw_fetching.blocks && i < count; i++)
        __builtin_prefetch(&zw_all_extras[zw_index_of(entries[i].event->to)]);
    if (!zw_fetching.timers || !zw_timers.others.count)
        return;
    for (size_t i = 0; i < count; i++) {
        uint32_t more = zw_timers.firsts[zw_index_of(entries[i].event->to)].next;
        for (uint32_t slot = 0; more && slot < ZW_MORE_SLOTS; slot++)
            __builtin_prefetch(&zw_timers.others.at[more - 1 + slot]);
    }
}
