#include "runtime/engine/entity/running.h"

#include <stdio.h>

#include "base/units.h"
#include "runtime/lp/driver.h"

struct zw_running zw_running;

void zw_describe_running(char *text, size_t size) {
    const struct zw_packed *event = zw_running.self.event;
    snprintf(text, size, "entity %u (%s) at time %s%s", event->to,
             zw_range_of(zw_running_index())->type->name,
             zw_format_time(event->key.time, zw_status.ticks_per_second).text,
             event->key.serial                     ? ""
             : zw_running.self.mode & ZW_FINISHING ? ", in finish"
                                                   : ", in init");
}

void zw_call_outside_events(zw_id id, zw_time now, uint32_t mode) {
    uint32_t index = zw_index_of(id);
    const zw_type *type = zw_range_of(index)->type;
    void (*handler)(zw_entity *, void *) = mode ? type->finish : type->init;
    if (!handler)
        return;
    struct zw_packed event = {.key = {.time = now, .origin = id}, .to = id};
    zw_running.self = (struct zw_entity){.event = &event, .core = zw_core_at(index), .mode = mode};
    zw_running.calls++;
    handler(&zw_running.self, zw_running.self.core + 1);
    zw_running.self = (struct zw_entity){0};
}
