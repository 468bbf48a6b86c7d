/* A key is the event's kind and data and the entity's state. If the handler turns out to read its
 * context too (the time, its id, the sender or the payload), the entry under that key only says so,
 * and the transcript goes under a longer key with those values. So one path that reads the time
 * costs the handler's other paths nothing.
 *
 * A transcript is right for every event with its key: a handler's course is fixed by what it has
 * read so far, so the same values lead it to read the same things and no others.
 */
#include "runtime/engine/memo.h"

#include <stdlib.h>

#include "cache/cache_private.h"
#include "runtime/engine/transcript.h"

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

/* The start of every key; the event's data and the state follow. */
struct key_head {
    uint16_t kind, size;
    uint32_t needs;
};

/* Types with the same handler and size of state compute the same function, and share a section. */
struct memoized {
    zw_section *section;
    zw_handler *handler;
    size_t state_size;
    bool has_notes;
};

struct zw_memo {
    struct zw_map *map;
    struct memoized *by_range;
    ZW_VECTOR(struct memoized) types;
    struct key_head *key;
    size_t largest; /* key and transcript together */
    uint64_t weight, most_weight;
    bool verify;
    struct zw_recorder recorder;
};

/* One event's way through the cache. */
struct lookup {
    const struct memoized *type;
    struct zw_map_key key;
    size_t short_size;
    unsigned needs;
};

enum { OFF, ON, ADAPTIVE };

static int chosen_mode = OFF;
static zw_cache_config config = {.size = ZW_DEFAULT_CACHE_SIZE, .factor = ZW_DEFAULT_CACHE_FACTOR};

/* It lasts from setup to the process's end, since a report may still use its sections. */
static zw_cache *run_cache;

const zw_option *zw_memo_options(void) {
    static const zw_option options[] = {
        {"cache", ZW_OPTION_CHOICE, &chosen_mode, .choices = "off|on|adaptive",
         .help = "reuse the results of memoized handlers and sections"},
        {"cache-size", ZW_OPTION_BYTES, &config.size, .help = "size of each LP's cache",
         .min = (double)ZW_MIN_CACHE_SIZE, .max = (double)ZW_MAX_CACHE_SIZE},
        {"cache-factor", ZW_OPTION_REAL, &config.factor, .min = 0.01, .max = 1e9,
         .help = "an adaptive cache must save this many times its cost"},
        {"cache-verify", ZW_OPTION_FLAG, &config.verify,
         .help = "turn the cache on, compute every hit again, and compare"},
        {0}};
    return options;
}

static bool is_on(void) {
    return chosen_mode != OFF || config.verify;
}

zw_cache *zw_sim_cache(const zw_sim *sim) {
    (void)sim;
    if (!run_cache) {
        config.mode = !is_on()                  ? ZW_CACHE_OFF
                      : chosen_mode == ADAPTIVE ? ZW_CACHE_ADAPTIVE
                                                : ZW_CACHE_ON;
        run_cache = zw_cache_create(&config);
    }
    return run_cache;
}

/* ---- Keys ---- */

ZW_INLINE struct zw_map_entry *find_short(struct zw_memo *memo, struct lookup *lookup) {
    memo->key->needs = 0;
    lookup->key = zw_map_key_of(lookup->type->section->number, memo->key, lookup->short_size);
    return zw_section_find(lookup->type->section, &lookup->key);
}

static struct zw_map_entry *find_long(struct zw_engine *engine, struct lookup *lookup) {
    struct zw_memo *memo = engine->memo;
    const struct zw_packed *event = engine->self.event;
    unsigned needs = memo->key->needs = lookup->needs;
    struct context context = {needs & ZW_USED_TIME ? event->key.time : 0,
                              needs & ZW_USED_PAYLOAD ? zw_packed_payload(event) : ZW_NULL,
                              needs & ZW_USED_SELF ? event->to : 0,
                              needs & ZW_USED_SENDER ? (zw_id)event->key.origin : 0};
    memcpy((char *)memo->key + lookup->short_size, &context, sizeof context);
    lookup->key =
        zw_map_key_of(lookup->key.section, memo->key, lookup->short_size + sizeof context);
    return zw_section_find(lookup->type->section, &lookup->key);
}

ZW_INLINE struct zw_map_entry *find(struct zw_engine *engine, struct lookup *lookup) {
    struct zw_map_entry *entry = find_short(engine->memo, lookup);
    lookup->needs = entry ? ((struct zw_transcript *)zw_map_value(entry))->needs : 0;
    return lookup->needs ? find_long(engine, lookup) : entry;
}

/* Blocks and retained items are state that a handler can read with no call that would show it. */
ZW_INLINE bool has_more_than_state(const struct zw_engine *engine) {
    const struct zw_extras *extras =
        engine->extras ? &engine->extras[zw_current_index(engine)] : NULL;
    return extras && (extras->blocks || extras->holdings);
}

/* False if the event can have no key. */
ZW_INLINE bool build_key(struct zw_engine *engine, struct lookup *lookup, const void *state,
                         const zw_event *event) {
    struct zw_memo *memo = engine->memo;
    size_t data_size = zw_round_up(event->size, 8); /* the engine pads with zeros */
    lookup->short_size = sizeof *memo->key + data_size + lookup->type->state_size;
    if (lookup->short_size + sizeof(struct context) + sizeof(struct zw_transcript) >
            memo->largest ||
        has_more_than_state(engine))
        return false;
    *memo->key = (struct key_head){(uint16_t)event->kind, (uint16_t)event->size, 0};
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

/* Runs the handler into the recorder. False if it did something that a hit could not. */
static bool record(struct zw_engine *engine, const struct lookup *lookup, void *state,
                   const zw_event *event) {
    const struct memoized *type = lookup->type;
    zw_entity *self = &engine->self;
    struct zw_recorder *recorder = &engine->memo->recorder;
    const struct zw_core before = *self->core;
    recorder->room = engine->memo->largest - lookup->short_size - sizeof(struct context);
    zw_recorder_start(recorder, type->state_size, type->has_notes);
    self->used = 0;
    self->mode |= ZW_MEMOIZING;
    type->handler(self, state, event);
    self->mode &= ~(unsigned)ZW_MEMOIZING;
    recorder->spoiled |= (self->mode & ZW_ABANDONED) != 0;
    return !(self->used & UNREPEATABLE) && !has_more_than_state(engine) &&
           memcmp(before.random, self->core->random, sizeof before.random) == 0;
}

void zw_memo_on_send(struct zw_engine *engine, zw_id to, zw_time delay, uint32_t kind,
                     const void *data, size_t size, zw_bptr payload) {
    zw_recorder_send(&engine->memo->recorder, to, delay, kind, data, size, payload);
}

/* Returns the context that the transcript depends on. */
static unsigned finish_record(struct zw_engine *engine, const struct lookup *lookup) {
    struct zw_recorder *recorder = &engine->memo->recorder;
    size_t state_size = lookup->type->state_size;
    unsigned needs = lookup->needs | (engine->self.used & CONTEXT);
    if (points_into_itself((unsigned char *)(engine->self.core + 1), state_size))
        needs |= ZW_USED_SELF;
    if (needs & ZW_USED_PAYLOAD && zw_packed_payload(engine->self.event))
        zw_recorder_pin(recorder, zw_packed_payload(engine->self.event));
    zw_recorder_finish(recorder, engine, state_size);
    return needs;
}

static void drop(struct zw_map_entry *entry) {
    zw_the_engine->memo->weight -= zw_transcript_weight(zw_map_value(entry));
    zw_transcript_release(zw_map_value(entry));
}

/* Items count against a limit of their own, and none is kept once the heaps are half full. */
static bool make_room_for_items(struct zw_engine *engine, uint64_t weight) {
    struct zw_memo *memo = engine->memo;
    if (weight > memo->most_weight ||
        zw_store_used(engine->budget.store) > engine->budget.limit / 2)
        return false;
    while (memo->weight + weight > memo->most_weight)
        zw_map_sweep(memo->map);
    memo->weight += weight;
    return true;
}

/* Makes the short key's entry ask for `needs`, and the lookup's key the long one. */
static void lengthen_key(struct zw_engine *engine, struct lookup *lookup, unsigned needs) {
    struct zw_map *map = engine->memo->map;
    struct zw_map_entry *entry = find_short(engine->memo, lookup);
    if (!entry)
        entry = zw_map_add(map, &lookup->key, sizeof(struct zw_transcript), false);
    *(struct zw_transcript *)zw_map_value(entry) = (struct zw_transcript){.needs = (uint16_t)needs};
    lookup->needs = needs;
    entry = find_long(engine, lookup);
    if (entry) /* it outlived an earlier entry for the short key */
        zw_map_remove(map, entry);
}

static void store(struct zw_engine *engine, struct lookup *lookup) {
    struct zw_recorder *recorder = &engine->memo->recorder;
    unsigned needs = finish_record(engine, lookup);
    if (recorder->spoiled ||
        (recorder->pins &&
         !make_room_for_items(engine, zw_transcript_weight((void *)recorder->bytes))))
        return;
    if (needs != lookup->needs)
        lengthen_key(engine, lookup, needs);
    struct zw_map_entry *entry =
        zw_map_add(engine->memo->map, &lookup->key, recorder->size, recorder->pins);
    memcpy(zw_map_value(entry), recorder->bytes, recorder->size);
    recorder->pins = 0;
}

static ZW_COLD void verify(struct zw_engine *engine, const struct lookup *lookup, bool repeatable) {
    const struct zw_recorder *recorder = &engine->memo->recorder;
    unsigned needs = finish_record(engine, lookup);
    /* The handler's own sections may have moved or evicted the entry. */
    struct zw_map_entry *entry = zw_map_find(engine->memo->map, &lookup->key);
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
               engine->self.event->kind, difference);
}

/* ---- Events ---- */

ZW_INLINE void play(struct zw_engine *engine, struct zw_map_entry *entry, size_t state_size) {
    /* A send that finds memory short must not shed the items that are still to be sent. */
    bool holds = entry->holds;
    if (holds)
        entry->holds = false;
    zw_transcript_play(zw_map_value(entry), engine, state_size);
    if (holds)
        entry->holds = true;
}

static __attribute__((noinline)) void follow_plan(zw_entity *self, void *state,
                                                  const zw_event *event,
                                                  const struct memoized *type, unsigned plan) {
    struct zw_engine *engine = zw_engine_of(self);
    struct zw_governor *governor = &type->section->governor;
    struct zw_stopwatch watch = {.start = plan & ZW_PLAN_LOOK ? zw_plan_clock(plan) : 0};
    struct lookup lookup = {.type = type};
    bool keyed = plan & ZW_PLAN_LOOK && build_key(engine, &lookup, state, event);
    struct zw_map_entry *entry = keyed ? find(engine, &lookup) : NULL;
    governor->count.hits += entry != NULL;
    governor->count.misses += !entry && plan & ZW_PLAN_LOOK;
    if (entry && !engine->memo->verify) {
        play(engine, entry, type->state_size);
    } else if (keyed) {
        watch.work_start = zw_plan_clock(plan);
        bool repeatable = record(engine, &lookup, state, event);
        watch.work_end = zw_plan_clock(plan);
        if (entry)
            verify(engine, &lookup, repeatable);
        else if (repeatable)
            store(engine, &lookup);
        zw_recorder_abandon(&engine->memo->recorder);
    } else {
        watch.work_start = zw_plan_clock(plan);
        type->handler(self, state, event);
        watch.work_end = zw_plan_clock(plan);
    }
    if (plan & ZW_PLAN_TIME)
        zw_governor_learn(governor, &watch, zw_clock());
}

static void handle(zw_entity *self, void *state, const zw_event *event) {
    const struct zw_engine *engine = zw_engine_of(self);
    const struct zw_range *range = zw_range_of(&engine->entities, zw_current_index(engine));
    const struct memoized *type = &engine->memo->by_range[range - engine->entities.ranges];
    unsigned plan = zw_governor_plan(&type->section->governor);
    if (plan)
        follow_plan(self, state, event, type, plan);
    else
        type->handler(self, state, event);
}

/* ---- The run ---- */

void zw_memo_open(struct zw_engine *engine) {
    bool wanted = false;
    for (size_t i = 0; i < engine->entities.range_count; i++)
        wanted |= engine->entities.ranges[i].type->memoize;
    if (!wanted || !is_on())
        return;
    zw_cache *cache = zw_sim_cache(engine->sim);
    struct zw_memo *memo = engine->memo = zw_calloc(1, sizeof *memo);
    memo->map = &cache->map;
    memo->map->drop = drop;
    memo->verify = config.verify;
    memo->largest = ZW_MIN(cache->largest, LARGEST_ENTRY);
    memo->most_weight =
        ZW_MIN(config.size, engine->budget.limit / HEAP_SHARE / engine->lp->gsu.lps);
    memo->by_range = zw_calloc(engine->entities.range_count, sizeof *memo->by_range);
    memo->key = zw_calloc(memo->largest, 1);
    memo->recorder.bytes = zw_calloc(memo->largest, 1);
}

zw_handler *zw_memo_handler(struct zw_engine *engine, const struct zw_range *range) {
    const zw_type *type = range->type;
    struct zw_memo *memo = engine->memo;
    if (!memo || !type->memoize)
        return type->event;
    struct memoized memoized = {NULL, type->event, type->state_size, type->reverse || type->commit};
    for (const struct memoized *known = memo->types.at;
         memo->types.count && known < memo->types.at + memo->types.count; known++)
        if (known->handler == memoized.handler && known->state_size == memoized.state_size &&
            known->has_notes == memoized.has_notes)
            memoized.section = known->section;
    if (!memoized.section) {
        memoized.section = zw_cache_add_section(run_cache, type->name);
        ZW_APPEND(memo->types, memoized);
    }
    memo->by_range[range - engine->entities.ranges] = memoized;
    return handle;
}

void zw_memo_relieve(struct zw_engine *engine) {
    if (!engine || !engine->memo)
        return;
    zw_map_shed(engine->memo->map);
    zw_recorder_abandon(&engine->memo->recorder);
}

void zw_memo_close(struct zw_engine *engine, zw_lp_result *result) {
    if (!run_cache)
        return;
    zw_cache_stats stats = zw_cache_statistics(run_cache);
    result->cache_hits = stats.hits;
    result->cache_misses = stats.misses;
    engine->lp->share.cache_evictions = stats.evictions;
    engine->lp->share.cache_saved_ns = stats.saved_ns;
    struct zw_memo *memo = engine->memo;
    if (!memo)
        return;
    zw_memo_relieve(engine);
    free(memo->by_range);
    free(memo->types.at);
    free(memo->key);
    free(memo->recorder.bytes);
    free(memo);
    engine->memo = NULL;
}
