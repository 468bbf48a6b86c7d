#include "runtime/engine/entity/route.h"

struct zw_routes zw_routes;

void zw_routes_open(bool optimistic, zw_time end) {
    zw_routes = (struct zw_routes){
        .end = end, .handles_per_payload = zw_status.across_hosts && optimistic ? 2 : 1};
}

void zw_route_anti(const struct zw_packed *event) {
    struct zw_key key = event->key;
    key.serial--;
    size_t size = zw_packed_size(event);
    struct zw_packed *anti = zw_route(event->to, key, size, false);
    anti->envelope = event->envelope;
    zw_packed_copy_tail(anti, event, size);
    zw_count_antis(zw_is_local(event->to));
}
