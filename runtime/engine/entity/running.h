/* The handler that is running, and counts of those that have. */
#ifndef ZW_ENGINE_ENTITY_RUNNING_H
#define ZW_ENGINE_ENTITY_RUNNING_H

#include "runtime/engine/entity/entities.h"
#include "runtime/engine/queue/event.h"

/* How the handler's calls are treated. With no bit set they take effect for good. */
enum {
    ZW_LOGGING = 1, /* effects go into the history */
    ZW_REPLAYING =
        2, /* the event has run before: results come from its step, and nothing is done */
    ZW_MEMOIZING = 4,   /* sends are told to the cache */
    ZW_FINISHING = 8,   /* in a finish handler */
    ZW_OBSERVING = 16,  /* in a reverse, commit, save or load handler */
    ZW_MUTED = 32,      /* the event has failed or found no memory, and sends nothing more */
    ZW_COMMITTING = 64, /* with ZW_OBSERVING: in a commit handler */
};

/* What a handler has used, beside its state and its event's kind and data. Only the cache clears
 * it. */
enum {
    ZW_USED_TIME = 1,
    ZW_USED_SELF = 2,
    ZW_USED_SENDER = 4,
    ZW_USED_PAYLOAD = 8,
    ZW_USED_TIMERS = 16,
    ZW_USED_OUTPUT = 32, /* also zw_stop and any failure */
    ZW_USED_BLOCKS = 64,
    ZW_USED_HANDLES = 128, /* created, retained, released or linked one */
    ZW_USED_NOTES = 256,
};

enum {
    ZW_PAYLOAD_MOVED = 1, /* the event's own reference has gone on, to a send or to the entity */
    ZW_PAYLOAD_TAKEN = 2, /* zw_payload no longer gives it */
};

/* A handler's `self`. Its random draws show as a change in the core. */
struct zw_entity {
    const struct zw_packed *event; /* made up for init and finish; NULL outside handlers */
    struct zw_core *core;
    uint32_t mode, used;
    uint32_t payload; /* what has become of it */
};

struct zw_running {
    struct zw_entity self;
    uint64_t events;   /* run so far, undone or not */
    uint64_t calls;    /* of init and finish handlers */
    zw_time last_time; /* of a committed event */
    _Alignas(16) unsigned char notes[ZW_NOTES_SIZE];
};

ZW_PRIVATE struct zw_running zw_running;

/* A number that differs for each run of an event, init or finish handler; 0 if none is running. */
ZW_INLINE uint64_t zw_running_number(void) {
    return zw_running.self.event ? zw_running.events + zw_running.calls : 0;
}

ZW_INLINE uint32_t zw_running_index(void) {
    return zw_index_of(zw_running.self.event->to);
}

/* "entity 3 (router) at time 2s" */
void zw_describe_running(char *text, size_t size);

/* Makes `self` the context of calls from now on, and returns what was. */
ZW_INLINE struct zw_entity zw_swap_self(struct zw_entity self) {
    struct zw_entity outer = zw_running.self;
    zw_running.self = self;
    return outer;
}

/* After a batch of events, between which `self` is left as it is. */
ZW_INLINE void zw_leave_handlers(void) {
    zw_running.self.event = NULL;
}

ZW_INLINE void zw_set_mode(uint32_t mode) {
    zw_running.self.mode = mode;
}

ZW_INLINE void zw_mute(void) {
    zw_running.self.mode |= ZW_MUTED;
}

ZW_INLINE void zw_note_use(zw_entity *self, uint32_t used) {
    self->used |= used;
}

ZW_INLINE void zw_forget_uses(void) {
    zw_running.self.used = 0;
}

ZW_INLINE void zw_mark_payload(uint32_t mark) {
    zw_running.self.payload |= mark;
}

/* After an event that had one. */
ZW_INLINE void zw_forget_payload(void) {
    zw_running.self.payload = 0;
}

ZW_INLINE void zw_set_notes(const void *notes) {
    if (notes)
        memcpy(zw_running.notes, notes, ZW_NOTES_SIZE);
    else
        memset(zw_running.notes, 0, ZW_NOTES_SIZE);
}

ZW_INLINE void zw_count_event(void) {
    zw_running.events++;
}

/* For an event that is committed as it runs, and so is the latest. */
ZW_INLINE void zw_count_committed_event(zw_time time) {
    zw_running.events++;
    zw_running.last_time = time;
}

ZW_INLINE void zw_note_commit_at(zw_time time) {
    zw_running.last_time = ZW_MAX(zw_running.last_time, time);
}

ZW_INLINE zw_event zw_view_of(const struct zw_packed *event) {
    return (zw_event){event->kind, event->size, event + 1};
}

ZW_INLINE uint64_t zw_fold(uint64_t value, uint64_t factor) {
    __extension__ unsigned __int128 product = (unsigned __int128)value * factor;
    return (uint64_t)product ^ (uint64_t)(product >> 64);
}

/* Chains the event's key, destination, kind and inline data. Handles differ from run to run. */
ZW_INLINE uint64_t zw_digest(uint64_t digest, const struct zw_packed *event) {
    const uint64_t first = UINT64_C(0x9e3779b97f4a7c15), second = UINT64_C(0xd1342543de82ef95);
    digest = zw_fold(digest ^ (uint64_t)event->key.time, first) + (event->envelope << 8);
    digest = zw_fold(digest ^ event->key.origin, second) + event->key.serial;
    for (size_t at = 0; at < event->size; at += 8) {
        uint64_t word;
        memcpy(&word, (const char *)(event + 1) + at, sizeof word);
        digest = zw_fold(digest, second) + word;
    }
    return digest;
}

/* Calls an event handler, in whatever mode is set. */
ZW_INLINE void zw_call(zw_handler *handler, struct zw_core *core, const struct zw_packed *event) {
    core->digest = zw_digest(core->digest, event);
    zw_entity *self = &zw_running.self;
    ZW_IN_REGISTER(self);
    self->event = event;
    self->core = core;
    zw_event view = zw_view_of(event);
    handler(self, core + 1, &view);
}

/* Calls the entity's init handler, or with ZW_FINISHING its finish handler, as if for an event that
 * it had sent itself. */
void zw_call_outside_events(zw_id id, zw_time now, uint32_t mode);

#endif
