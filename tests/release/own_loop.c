/* A simulator written against the first release, which uses every call and field of lp.h. Do not
 * update it: it stands for users' programs, and its results are on record. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zerowarp/lp.h>

static void send_all(zw_lp *lp, zw_time now) {
    uint32_t rank = zw_lp_rank(), next = (rank + 1) % zw_lp_count(), both[] = {rank, next};
    zw_bptr item = zw_bptr_create(100, 0);
    memset(zw_bptr_data(item), (int)(now % 200), 100);
    zw_message message = {now + 5, zw_bptr_retain(item), &now, .size = sizeof now};
    if (!zw_lp_send(lp, next, &message, ZW_FOREVER) ||
        !zw_lp_multicast(lp, both, 2, &message, ZW_FOREVER))
        zw_lp_fail(1, "LP %u could not send", rank);
}

static void receive_all(zw_lp *lp, bool optimistic, zw_lp_result *result) {
    for (zw_message message; zw_lp_receive(lp, &message);) {
        result->committed_events++;
        result->digest +=
            (uint64_t)(message.time * *(const zw_time *)message.data) * (message.from + 1) +
            message.size + ((uint8_t *)zw_bptr_data(message.item))[99];
        if (optimistic && message.time >= zw_lp_gvt(lp)) {
            zw_bptr_release_at(zw_bptr_retain(message.item), message.time);
            zw_bptr_release(zw_bptr_revive(message.item));
        }
        zw_bptr_release(message.item);
    }
}

int main(int argc, char **argv) {
    const zw_heap_spec heaps[] = {{128, 50}, {0}};
    zw_lp_config config = {.lookahead = 5, .end = 1000, .ticks_per_second = 1, .heaps = heaps};
    const zw_option options[] = {{"optimistic", ZW_OPTION_FLAG, &config.optimistic, .help = ""},
                                 {0}};
    zw_lp_parse(argc, argv, "", options, &config);
    zw_lp *lp = zw_lp_attach(&config);
    zw_lp_result result = {.cache_hits = 1, .cache_misses = 2};
    for (zw_time next = 0, horizon; zw_lp_advance(lp, next, ZW_FOREVER, &horizon);) {
        receive_all(lp, config.optimistic, &result);
        for (; next < horizon; next++)
            if (next + 10 < zw_lp_end(lp))
                send_all(lp, next);
    }
    receive_all(lp, false, &result);
    size_t size;
    uint64_t *all = zw_lp_gather(lp, &result.digest, sizeof result.digest, &size);
    for (size_t i = 0; all && i < size / sizeof *all; i++)
        printf("%" PRIu64 "\n", all[i]);
    free(all);
    return zw_lp_finish(lp, &result);
}
