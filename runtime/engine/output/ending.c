#include "runtime/engine/output/ending.h"

#include <stdlib.h>

#include "runtime/engine/entity/layout.h"
#include "runtime/lp/driver.h"

struct zw_ending zw_ending;

void zw_ending_open(void) {
    zw_ending = (struct zw_ending){
        .stop_at = ZW_NEVER, .final_stop = ZW_NEVER, .first_error.time = ZW_NEVER};
}

void zw_ending_close(void) {
    zw_table_clear(&zw_ending.stops);
    free(zw_ending.errors.at);
}

void zw_error_add(struct zw_key key) {
    ZW_APPEND(zw_ending.errors, key);
    zw_ending.first_error = key; /* no event runs after an earlier one */
}

void zw_error_undo(struct zw_key key) {
    size_t kept = 0;
    for (size_t i = 0; i < zw_ending.errors.count; i++)
        if (memcmp(&zw_ending.errors.at[i], &key, sizeof key) != 0)
            zw_ending.errors.at[kept++] = zw_ending.errors.at[i];
    zw_ending.errors.count = kept;
    zw_ending.first_error =
        kept ? zw_ending.errors.at[kept - 1] : (struct zw_key){.time = ZW_NEVER};
}

static void count_stop(zw_time time, bool add) {
    struct zw_table *stops = &zw_ending.stops;
    if (add) {
        zw_table_add(stops, 0, (uint64_t)time, 1);
        zw_ending.stop_at = ZW_MIN(zw_ending.stop_at, time);
        zw_ending.run_before = ZW_MIN(zw_ending.run_before, time);
        return;
    }
    zw_table_take(stops, 0, (uint64_t)time);
    if (time > zw_ending.stop_at || zw_table_get(stops, 0, (uint64_t)time))
        return;
    zw_ending.stop_at = ZW_NEVER;
    for (size_t i = 0; i < stops->room; i++)
        if (stops->slots[i].key)
            zw_ending.stop_at = ZW_MIN(zw_ending.stop_at, (zw_time)stops->slots[i].key);
}

/* A stop is final once GVT reaches it. So it travels under the time of the event that made it plus
 * the lookahead, and an anti-stop on its way holds GVT short of it even when that is 0. */
static zw_time stop_lag(void) {
    return zw_layout.lookahead == 0;
}

static void tell_of_stop(zw_time time, bool add) {
    struct zw_packed stop = {.key = {.time = time - stop_lag(), .serial = add},
                             .flags = ZW_EVENT_STOP};
    zw_ending.told += zw_status.lps - 1;
    for (uint32_t rank = 0; rank < zw_status.lps; rank++)
        if (rank != zw_status.rank)
            *(struct zw_packed *)zw_driver_post_notice(rank, stop.key.time, sizeof stop) = stop;
}

bool zw_stop_add(zw_time time, bool final) {
    if (time >= zw_ending.final_stop)
        return false;
    if (final)
        zw_ending.final_stop = time;
    count_stop(time, true);
    tell_of_stop(time, true);
    return true;
}

void zw_stop_restore(zw_time time) {
    zw_ending.final_stop = time;
    count_stop(time, true);
}

void zw_stop_undo(zw_time time, bool tell_others) {
    count_stop(time, false);
    if (tell_others)
        tell_of_stop(time, false);
}

void zw_stop_receive(const struct zw_packed *stop) {
    zw_ending.heard++;
    count_stop(stop->key.time + stop_lag(), !zw_is_anti(stop));
}
