/* A key is the event's kind and data and the entity's state. If the handler turns out to read its
 * context too (the time, its id, the sender or the payload), the entry under that key only says so,
 * and the transcript goes under a longer key with those values. So one path that reads the time
 * costs the handler's other paths nothing.
 *
 * A transcript is right for every event with its key: a handler's course is fixed by what it has
 * read so far, so the same values lead it to read the same things and no others.
 */
#include "runtime/engine/memo/memo.h"

#include <stdlib.h>

#include "base/shield.h"
#include "cache/cache_private.h"
#include "runtime/engine/entity/blocks.h"
#include "runtime/engine/memo/transcript.h"
#include "runtime/engine/queue/budget.h"

enum {
    CONTEXT = ZW_USED_TIME | ZW_USED_SELF | ZW_USED_SENDER | ZW_USED_PAYLOAD,
    UNREPEATABLE = ZW_USED_TIMERS | ZW_USED_OUTPUT | ZW_USED_BLOCKS,
    LARGEST_ENTRY = 16 << 20,
    HEAP_SHARE = 32 /* a host's caches together keep at most this fraction of the heap limit */
};

/* The end of a longer key. What is not needed is 0. */
struct context {
    zw_time time;
    zw_bptr payload;
    zw_id self, sender;
};

/* Types with the same handler and size of state compute the same function, and share a section. */
struct memoized {
    zw_section *section;
    zw_handler *handler;
    size_t state_size;
    bool has_notes;
};

struct zw_memo {
    zw_sender_call *send;
    zw_cache *cache;
    struct zw_map *map;
    size_t *by_range; /* numbers of types */
    ZW_VECTOR(struct memoized) types;
    uint64_t *key;  /* a head, the event's data, the state, and in a long key the context */
    size_t largest; /* key and transcript together */
    uint64_t weight, most_weight;
    bool verify;
    struct zw_recorder recorder;
};

static struct zw_memo *zw_memo; /* NULL if no handler is memoized */

/* One event's way through the cache. */
struct lookup {
    const struct memoized *type;
    struct zw_map_key key;
    uint64_t head; /* the event's kind and size; a long key adds `needs` in the high half */
    size_t short_size;
    unsigned needs;
};

/* ---- Keys ---- */

ZW_INLINE struct zw_map_entry *find_short(struct zw_memo *memo, struct lookup *lookup) {
    memo->key[0] = lookup->head;
    lookup->key = zw_map_key_of(lookup->type->section->number, memo->key, lookup->short_size);
    return zw_section_find(lookup->type->section, &lookup->key);
}

static struct zw_map_entry *find_long(struct lookup *lookup) {
    struct zw_memo *memo = zw_memo;
    const struct zw_packed *event = zw_running.self.event;
    unsigned needs = lookup->needs;
    memo->key[0] = lookup->head | (uint64_t)needs << 32;
    struct context context = {needs & ZW_USED_TIME ? event->key.time : 0,
                              needs & ZW_USED_PAYLOAD ? zw_packed_payload(event) : ZW_NULL,
                              needs & ZW_USED_SELF ? event->to : 0,
                              needs & ZW_USED_SENDER ? (zw_id)event->key.origin : 0};
    memcpy((char *)memo->key + lookup->short_size, &context, sizeof context);
    lookup->key =
        zw_map_key_of(lookup->key.section, memo->key, lookup->short_size + sizeof context);
    return zw_section_find(lookup->type->section, &lookup->key);
}

ZW_INLINE struct zw_map_entry *find(struct lookup *lookup) {
    struct zw_map_entry *entry = find_short(zw_memo, lookup);
    lookup->needs = entry ? ((struct zw_transcript *)zw_map_value(entry))->needs : 0;
    return lookup->needs ? find_long(lookup) : entry;
}

/* Blocks and retained items are state that a handler can read with no call that would show it. */
ZW_INLINE bool has_more_than_state(void) {
    const struct zw_extras *extras = zw_all_extras ? &zw_all_extras[zw_running_index()] : NULL;
    return extras && (extras->blocks || extras->holdings);
}

/* False if the event can have no key. */
ZW_INLINE bool build_key(struct lookup *lookup, const void *state, const zw_event *event) {
    struct zw_memo *memo = zw_memo;
    size_t data_size = zw_round_up(event->size, 8); /* the engine pads with zeros */
    lookup->short_size = sizeof *memo->key + data_size + lookup->type->state_size;
    if (lookup->short_size + sizeof(struct context) + sizeof(struct zw_transcript) >
            memo->largest ||
        has_more_than_state())
        return false;
    lookup->head = event->kind | event->size << 16;
    memcpy(mempcpy(memo->key + 1, event->data, data_size), state, lookup->type->state_size);
    return true;
}

/* ---- Misses ---- */

/* A state that points into itself is right only for the entity at that address. */
static bool points_into_itself(const unsigned char *state, size_t size) {
    for (size_t at = 0; at + sizeof(uintptr_t) <= size; at += sizeof(uintptr_t)) {
        uintptr_t word;
        memcpy(&word, state + at, sizeof word);
        if (word - (uintptr_t)state <= size)
            return true;
    }
    return false;
}

/* The cache's own work is shielded, and the model's is not. */
ZW_INLINE void call_model(const struct memoized *type, zw_entity *self, void *state,
                          const zw_event *event) {
    zw_shield_lower(NULL);
    type->handler(self, state, event);
    zw_shield_raise();
}

/* Runs the handler into the recorder. False if it did something that a hit could not. */
static bool record(const struct lookup *lookup, void *state, const zw_event *event) {
    const struct memoized *type = lookup->type;
    zw_entity *self = &zw_running.self;
    struct zw_recorder *recorder = &zw_memo->recorder;
    const struct zw_core before = *self->core;
    recorder->room = zw_memo->largest - lookup->short_size - sizeof(struct context);
    zw_recorder_start(recorder, type->state_size, type->has_notes);
    zw_forget_uses();
    zw_set_mode(self->mode | ZW_MEMOIZING);
    call_model(type, self, state, event);
    zw_set_mode(self->mode & ~(unsigned)ZW_MEMOIZING);
    recorder->spoiled |= (self->mode & ZW_MUTED) != 0;
    return !(self->used & UNREPEATABLE) && !has_more_than_state() &&
           memcmp(before.random, self->core->random, sizeof before.random) == 0;
}

void zw_memo_on_send(zw_id to, zw_time delay, uint32_t kind, const void *data, size_t size,
                     zw_bptr payload) {
    zw_recorder_send(&zw_memo->recorder, to, delay, kind, data, size, payload);
}

/* Returns the context that the transcript depends on. */
static unsigned finish_record(const struct lookup *lookup) {
    struct zw_recorder *recorder = &zw_memo->recorder;
    size_t state_size = lookup->type->state_size;
    unsigned needs = lookup->needs | (zw_running.self.used & CONTEXT);
    if (points_into_itself((unsigned char *)(zw_running.self.core + 1), state_size))
        needs |= ZW_USED_SELF;
    if (needs & ZW_USED_PAYLOAD && zw_packed_payload(zw_running.self.event))
        zw_recorder_pin(recorder, zw_packed_payload(zw_running.self.event));
    zw_recorder_finish(recorder, state_size);
    return needs;
}

static void drop(struct zw_map_entry *entry) {
    zw_memo->weight -= zw_transcript_weight(zw_map_value(entry));
    zw_transcript_release(zw_map_value(entry));
}

/* Items count against a limit of their own, and none is kept once the heaps are half full. */
static bool make_room_for_items(uint64_t weight) {
    struct zw_memo *memo = zw_memo;
    if (weight > memo->most_weight || zw_budget_used() > zw_budget.limit / 2)
        return false;
    while (memo->weight + weight > memo->most_weight)
        zw_map_sweep(memo->map);
    memo->weight += weight;
    return true;
}

/* Makes the short key's entry ask for `needs`, and the lookup's key the long one. */
static void lengthen_key(struct lookup *lookup, unsigned needs) {
    struct zw_map *map = zw_memo->map;
    struct zw_map_entry *entry = find_short(zw_memo, lookup);
    if (!entry)
        entry = zw_map_add(map, &lookup->key, sizeof(struct zw_transcript), false);
    *(struct zw_transcript *)zw_map_value(entry) = (struct zw_transcript){.needs = (uint16_t)needs};
    lookup->needs = needs;
    entry = find_long(lookup);
    if (entry) /* it outlived an earlier entry for the short key */
        zw_map_remove(map, entry);
}

static void store(struct lookup *lookup) {
    struct zw_recorder *recorder = &zw_memo->recorder;
    unsigned needs = finish_record(lookup);
    if (recorder->spoiled ||
        (recorder->pins && !make_room_for_items(zw_transcript_weight((void *)recorder->bytes))))
        return;
    if (needs != lookup->needs)
        lengthen_key(lookup, needs);
    struct zw_map_entry *entry =
        zw_map_add(zw_memo->map, &lookup->key, recorder->size, recorder->pins);
    memcpy(zw_map_value(entry), recorder->bytes, recorder->size);
    recorder->pins = 0;
}

static ZW_COLD void verify(const struct lookup *lookup, bool repeatable) {
    const struct zw_recorder *recorder = &zw_memo->recorder;
    unsigned needs = finish_record(lookup);
    /* The handler's own sections may have moved or evicted the entry. */
    struct zw_map_entry *entry = zw_map_find(zw_memo->map, &lookup->key);
    if (!entry || recorder->spoiled)
        return;
    const char *difference =
        !repeatable || needs != lookup->needs
            ? "the calls that it makes"
            : zw_transcript_difference(zw_map_value(entry), (void *)recorder->bytes,
                                       lookup->type->state_size);
    if (difference)
        zw_die("--cache-verify: the handler is not pure: for the same state and event of kind %u, "
               "it differs in %s; it must not read a global that changes, the clock or "
               "uninitialised memory",
               zw_running.self.event->kind, difference);
}

/* ---- Events ---- */

ZW_INLINE void play(struct zw_map_entry *entry, size_t state_size) {
    /* A send that finds memory short must not shed the items that are still to be sent. */
    bool holds = entry->holds;
    if (holds)
        entry->holds = false;
    zw_transcript_play(zw_map_value(entry), zw_memo->send, state_size);
    if (holds)
        entry->holds = true;
}

static __attribute__((noinline)) void
follow_plan(zw_entity *self, void *state, const zw_event *event, const struct memoized *type) {
    struct zw_governor *governor = &type->section->governor;
    ZW_SHIELDED;
    unsigned plan = zw_governor_plan(governor);
    struct zw_stopwatch watch = {.start = plan & ZW_PLAN_LOOK ? zw_plan_clock(plan) : 0};
    struct lookup lookup = {.type = type};
    bool keyed = plan & ZW_PLAN_LOOK && build_key(&lookup, state, event);
    struct zw_map_entry *entry = keyed ? find(&lookup) : NULL;
    governor->count.hits += entry != NULL;
    governor->count.misses += !entry && plan & ZW_PLAN_LOOK;
    if (entry && !zw_memo->verify) {
        play(entry, type->state_size);
    } else if (keyed) {
        watch.work_start = zw_plan_clock(plan);
        bool repeatable = record(&lookup, state, event);
        watch.work_end = zw_plan_clock(plan);
        if (entry)
            verify(&lookup, repeatable);
        else if (repeatable)
            store(&lookup);
        zw_recorder_abandon(&zw_memo->recorder);
    } else {
        watch.work_start = zw_plan_clock(plan);
        call_model(type, self, state, event);
        watch.work_end = zw_plan_clock(plan);
    }
    if (plan & ZW_PLAN_TIME)
        zw_governor_learn(governor, &watch, zw_clock());
}

ZW_INLINE void handle(zw_entity *self, void *state, const zw_event *event,
                      const struct memoized *type) {
    if (zw_governor_rests(&type->section->governor))
        type->handler(self, state, event);
    else
        follow_plan(self, state, event, type);
}

static void handle_any(zw_entity *self, void *state, const zw_event *event) {
    const struct zw_range *range = zw_range_of(zw_running_index());
    const struct zw_memo *memo = zw_memo;
    handle(self, state, event, &memo->types.at[memo->by_range[range - zw_entities.ranges]]);
}

/* Finding the type is most of what a resting cache would cost, so the first few have handlers that
 * know theirs. */
static struct memoized zw_first_types[4];

#define HANDLER(number)                                                                            \
    static void handle_##number(zw_entity *self, void *state, const zw_event *event) {             \
        handle(self, state, event, &zw_first_types[number]);                                       \
    }
HANDLER(0)
HANDLER(1)
HANDLER(2)
HANDLER(3)

/* ---- The run ---- */

void zw_memo_open(zw_sender_call *send) {
    bool wanted = false;
    for (size_t i = 0; i < zw_entities.range_count; i++)
        wanted |= zw_entities.ranges[i].type->memoize;
    if (!wanted || !zw_memo_is_on())
        return;
    zw_cache *cache = zw_memo_cache();
    struct zw_memo *memo = zw_memo = zw_calloc(1, sizeof *memo);
    memo->send = send;
    memo->cache = cache;
    memo->map = &cache->map;
    memo->map->drop = drop;
    memo->verify = cache->config.verify;
    memo->largest = ZW_MIN(cache->largest, LARGEST_ENTRY);
    memo->most_weight =
        ZW_MIN(cache->config.size, zw_budget.limit / HEAP_SHARE / zw_status.host_lps);
    memo->by_range = zw_calloc(zw_entities.range_count, sizeof *memo->by_range);
    memo->key = zw_calloc(memo->largest, 1);
    memo->recorder.bytes = zw_calloc(memo->largest, 1);
}

static size_t number_of(struct zw_memo *memo, const zw_type *type) {
    bool has_notes = type->reverse || type->commit;
    for (size_t number = 0; number < memo->types.count; number++) {
        const struct memoized *known = &memo->types.at[number];
        if (known->handler == type->event && known->state_size == type->state_size &&
            known->has_notes == has_notes)
            return number;
    }
    ZW_APPEND(memo->types, (struct memoized){zw_cache_add_section(memo->cache, type->name),
                                             type->event, type->state_size, has_notes});
    return memo->types.count - 1;
}

zw_handler *zw_memo_handler(const struct zw_range *range) {
    const zw_type *type = range->type;
    struct zw_memo *memo = zw_memo;
    if (!memo || !type->memoize)
        return type->event;
    static zw_handler *const handlers[] = {handle_0, handle_1, handle_2, handle_3};
    size_t number = memo->by_range[range - zw_entities.ranges] = number_of(memo, type);
    if (number >= sizeof handlers / sizeof *handlers)
        return handle_any;
    zw_first_types[number] = memo->types.at[number];
    return handlers[number];
}

void zw_memo_relieve(void) {
    if (!zw_memo)
        return;
    zw_map_shed(zw_memo->map);
    zw_recorder_abandon(&zw_memo->recorder);
}

void zw_memo_abandon(void) {
    if (zw_memo)
        zw_recorder_abandon(&zw_memo->recorder);
    zw_memo_end_sections();
}

void zw_memo_close(struct zw_figures *figures) {
    zw_memo_report(figures);
    struct zw_memo *memo = zw_memo;
    if (!memo)
        return;
    zw_memo_relieve();
    free(memo->by_range);
    free(memo->types.at);
    free(memo->key);
    free(memo->recorder.bytes);
    free(memo);
    zw_memo = NULL;
}
