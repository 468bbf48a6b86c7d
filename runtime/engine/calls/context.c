/* What a handler can ask about its event, and zw_stop. */
#include "base/shield.h"
#include "runtime/engine/calls/calls.h"
#include "runtime/engine/entity/route.h"
#include "runtime/engine/output/ending.h"
#include "runtime/engine/undo/history.h"

zw_entity *zw_running_entity(void) {
    if (!zw_running.self.event)
        zw_die("zw_running_entity or zw::allocator was used outside a handler");
    return &zw_running.self;
}

zw_time zw_now(zw_entity *self) {
    zw_note_use(self, ZW_USED_TIME);
    return self->event->key.time;
}

zw_id zw_self(zw_entity *self) {
    zw_note_use(self, ZW_USED_SELF);
    return self->event->to;
}

zw_id zw_sender(zw_entity *self) {
    zw_note_use(self, ZW_USED_SENDER);
    return (zw_id)self->event->key.origin;
}

zw_bptr zw_payload(zw_entity *self) {
    zw_note_use(self, ZW_USED_PAYLOAD);
    return self->payload & ZW_PAYLOAD_TAKEN ? ZW_NULL : zw_packed_payload(self->event);
}

void *zw_notes(zw_entity *self) {
    zw_note_use(self, ZW_USED_NOTES);
    return zw_running.notes;
}

bool zw_takes_effect(const char *call) {
    if (ZW_UNLIKELY(!zw_running.self.event))
        zw_die("%s is not allowed outside a handler", call);
    if (ZW_UNLIKELY(zw_running.self.mode & ZW_OBSERVING))
        zw_die("%s is not allowed in a reverse, commit, save or load handler", call);
    return !(zw_running.self.mode & ZW_REPLAYING);
}

void zw_stop(zw_entity *self) {
    zw_note_use(self, ZW_USED_OUTPUT);
    if (!zw_takes_effect(__func__) || self->mode & (ZW_MUTED | ZW_FINISHING))
        return;
    zw_time time = zw_time_add(self->event->key.time, ZW_MAX(zw_layout.lookahead, 1));
    ZW_SHIELDED;
    if (time < zw_routes.end && zw_stop_add(time, !zw_may_be_undone()))
        zw_log_value(ZW_STOPPED, (uint64_t)time);
}
