/* A suspect is any 8 bytes, aligned or not, that would be an address in one of this process's
 * mappings, other than those that every LP has alike. No value is ever changed. */
#include <stdio.h>
#include <stdlib.h>

#include "runtime/engine/entity/blocks.h"
#include "runtime/engine/entity/mappings.h"
#include "runtime/engine/entity/timers.h"
#include "runtime/engine/move/move.h"
#include "runtime/engine/undo/globals.h"
#include "runtime/lp/driver.h"

struct search {
    struct zw_mappings mappings;
    const uint32_t *wanted; /* with no parcels, both are NULL and all entities are searched */
    bool *pinned;
    struct zw_pin pin;
};

static void pin_parcel(struct search *search, zw_id id) {
    if (search->pinned)
        search->pinned[zw_parcel_of(id)] = true;
}

static void accuse(struct search *search, zw_id id, const char *what, size_t at) {
    pin_parcel(search, id);
    if (!*search->pin.why)
        snprintf(
            search->pin.why, sizeof search->pin.why,
            "entity %u (%s) seems to point to its process's own memory, at byte %zu of %s; use "
            "an index or a shared table, or ZW_MOVE_ALWAYS if that is no pointer",
            id, zw_range_of(id)->type->name, at, what);
}

static void scan(struct search *search, zw_id id, const void *bytes, size_t size,
                 const char *what) {
    for (size_t at = 0; at + sizeof(uint64_t) <= size; at++) {
        uint64_t word;
        memcpy(&word, (const char *)bytes + at, sizeof word);
        const struct zw_mapping *mapping = word - search->mappings.lowest <= search->mappings.span
                                               ? zw_mappings_find(&search->mappings, word)
                                               : NULL;
        if (mapping && !mapping->constant) {
            accuse(search, id, what, at);
            return;
        }
    }
}

static bool is_leaving(const struct search *search, zw_id id) {
    if (!search->wanted)
        return !*search->pin.why;
    uint32_t parcel = zw_parcel_of(id);
    return search->wanted[parcel] != zw_status.rank && !search->pinned[parcel];
}

static bool is_trusted(zw_id id) {
    return zw_range_of(id)->type->mobility == ZW_MOVE_ALWAYS;
}

static bool scan_event(void *search, const struct zw_packed *event) {
    if (event->size >= sizeof(uint64_t) && is_leaving(search, event->to) && !is_trusted(event->to))
        scan(search, event->to, event + 1, event->size, "an event's data");
    return true;
}

static void scan_entity(struct search *search, zw_id id) {
    if (!is_trusted(id))
        scan(search, id, zw_core_at(id) + 1, zw_range_of(id)->type->state_size, "its state");
    for (const struct zw_block *block = zw_first_block(id); block; block = block->next) {
        if (!zw_arena_holds(block)) {
            pin_parcel(search, id);
            search->pin =
                (struct zw_pin){"blocks could not be put in shared memory; check ulimit -v and -f"};
        } else if (!is_trusted(id)) {
            scan(search, id, block + 1, block->size, "a block");
        }
    }
}

struct zw_pin zw_find_suspects(const uint32_t *wanted, bool *pinned) {
    struct search search = {.wanted = wanted, .pinned = pinned};
    if (*zw_globals_changes())
        snprintf(search.pin.why, sizeof search.pin.why, "handlers write to %s",
                 zw_globals_changes());
    else if (!zw_arena_catch_up() || !zw_mappings_read(&search.mappings))
        search.pin = (struct zw_pin){"an LP cannot map the others' blocks; check ulimit -v"};
    if (*search.pin.why) {
        if (pinned)
            memset(pinned, true, zw_layout.parcels * sizeof *pinned);
        return search.pin;
    }
    ZW_EACH_LOCAL_ID(id)
        if (is_leaving(&search, id))
            scan_entity(&search, id);
    zw_queue_visit(&zw_pending.queue, scan_event, &search);
    zw_timers_filter(scan_event, &search);
    free(search.mappings.list.at);
    return search.pin;
}
