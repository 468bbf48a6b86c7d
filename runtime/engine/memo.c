#include "runtime/engine/memo.h"

const zw_option *zw_memo_options(void) {
    static const zw_option none[] = {{0}};
    return none;
}

void zw_memo_open(struct zw_engine *engine) {
    engine->memo = NULL;
}

zw_handler *zw_memo_handler(struct zw_engine *engine, const struct zw_range *range) {
    (void)engine;
    return range->type->event;
}

void zw_memo_on_send(struct zw_engine *engine, zw_id to, zw_time delay, uint32_t kind,
                     const void *data, size_t size, zw_bptr payload) {
    (void)engine, (void)to, (void)delay, (void)kind, (void)data, (void)size, (void)payload;
}

void zw_memo_relieve(struct zw_engine *engine) {
    (void)engine;
}

void zw_memo_close(struct zw_engine *engine, zw_lp_result *result) {
    (void)engine, (void)result;
}
