/* What a handler can ask about its event, and its output, stops and errors. */
#include <stdarg.h>
#include <stdio.h>

#include "runtime/engine/engine.h"
#include "runtime/lp/units.h"

zw_entity *zw_running_entity(void) {
    if (!zw_the_engine || !zw_the_engine->self.event)
        zw_die("zw_running_entity or zw::allocator was used outside a handler");
    return &zw_the_engine->self;
}

zw_time zw_now(zw_entity *self) {
    self->used |= ZW_USED_TIME;
    return self->event->key.time;
}

zw_id zw_self(zw_entity *self) {
    self->used |= ZW_USED_SELF;
    return self->event->to;
}

zw_id zw_sender(zw_entity *self) {
    self->used |= ZW_USED_SENDER;
    return (zw_id)self->event->key.origin;
}

zw_bptr zw_payload(zw_entity *self) {
    self->used |= ZW_USED_PAYLOAD;
    return zw_packed_payload(self->event);
}

void *zw_notes(zw_entity *self) {
    self->used |= ZW_USED_NOTES;
    return zw_engine_of(self)->notes;
}

bool zw_takes_effect(struct zw_engine *engine, const char *call) {
    if (ZW_UNLIKELY(!engine->self.event))
        zw_die("%s is not allowed outside a handler", call);
    if (ZW_UNLIKELY(engine->self.mode & ZW_OBSERVING))
        zw_die("%s is not allowed in a reverse or commit handler", call);
    return !(engine->self.mode & ZW_REPLAYING);
}

void zw_describe_event(const struct zw_engine *engine, char *text, size_t size) {
    const struct zw_packed *event = engine->self.event;
    const struct zw_range *range = zw_range_of(&engine->entities, zw_current_index(engine));
    snprintf(text, size, "entity %u (%s) at time %s%s", event->to, range->type->name,
             zw_format_time(event->key.time, engine->lp->config.ticks_per_second).text,
             event->key.serial                  ? ""
             : engine->self.mode & ZW_FINISHING ? ", in finish"
                                                : ", in init");
}

/* Formats into the output's buffer, after `start` bytes that are there, and returns the length. */
static ZW_PRINTF(3, 0) size_t
    format_text(struct zw_output *output, size_t start, const char *format, va_list arguments) {
    for (;;) {
        va_list copy;
        va_copy(copy, arguments);
        int length = vsnprintf(output->text.at + start, output->text.room - start, format, copy);
        va_end(copy);
        if (length < 0)
            zw_die("cannot format output with '%s'", format);
        if (start + (size_t)length < output->text.room)
            return start + (size_t)length;
        ZW_SHIELDED;
        ZW_RESERVE(output->text, start + (size_t)length + 1);
    }
}

void zw_printf(zw_entity *self, const char *format, ...) {
    struct zw_engine *engine = zw_engine_of(self);
    self->used |= ZW_USED_OUTPUT;
    if (!zw_takes_effect(engine, __func__) || self->mode & ZW_ABANDONED)
        return;
    va_list arguments;
    va_start(arguments, format);
    size_t size = format_text(&engine->output, 0, format, arguments);
    va_end(arguments);
    ZW_SHIELDED;
    zw_output_add(engine, ZW_NOTE_TEXT, engine->output.text.at, size);
}

void zw_fail(zw_entity *self, const char *format, ...) {
    struct zw_engine *engine = zw_engine_of(self);
    struct zw_output *output = &engine->output;
    bool silent = self->mode & (ZW_ABANDONED | ZW_REPLAYING);
    self->used |= ZW_USED_OUTPUT;
    self->mode |= ZW_ABANDONED;
    if (silent)
        return;
    engine->run_before = 0;
    char where[256];
    zw_describe_event(engine, where, sizeof where);
    size_t start = (size_t)snprintf(output->text.at, output->text.room, "%s: ", where);
    va_list arguments;
    va_start(arguments, format);
    size_t size = format_text(output, start, format, arguments);
    va_end(arguments);
    if (self->mode & ZW_OBSERVING)
        zw_exit(ZW_EXIT_FAILURE, "%s", output->text.at);
    ZW_SHIELDED;
    zw_output_add(engine, ZW_NOTE_ERROR, output->text.at, ZW_MIN(size, 1024));
}

void zw_stop(zw_entity *self) {
    struct zw_engine *engine = zw_engine_of(self);
    self->used |= ZW_USED_OUTPUT;
    if (!zw_takes_effect(engine, __func__) || self->mode & (ZW_ABANDONED | ZW_FINISHING))
        return;
    zw_time time = zw_time_add(zw_current_time(engine), ZW_MAX(engine->sim->lookahead, 1));
    if (time >= engine->end || time >= engine->firm_stop)
        return;
    ZW_SHIELDED;
    if (!(self->mode & ZW_LOGGING) || engine->checking)
        engine->firm_stop = time;
    zw_broadcast_stop(engine, time, true);
    zw_log_value(engine, ZW_STOPPED, (uint64_t)time);
}
