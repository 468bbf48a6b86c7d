#include "runtime/engine/queue/budget.h"

#include "base/machine.h"
#include "base/units.h"
#include "bptr/item.h"
#include "runtime/lp/driver.h"

#define STEP UINT64_C(8192) /* so that the shared counter is seldom touched */
#define PATIENCE (ZW_SECOND / 8)

struct zw_budget zw_budget;

void zw_budget_open(const struct zw_store *store, bool optimistic, void (*relieve)(void)) {
    uint64_t limit = store->header->limit;
    zw_budget =
        (struct zw_budget){.store = store,
                           .limit = limit,
                           .hard_limit = optimistic ? limit + limit / 8 + (1U << 20) : limit,
                           .ceiling = limit,
                           .relieve = relieve};
}

_Static_assert((int)ZW_PURPOSES <= ZW_STORE_ACCOUNTS, "each purpose needs an account");

/* The host's accounts are only for an error's words, so they are kept when the limit is touched. */
static void publish_uses(void) {
    for (size_t i = 0; i < ZW_PURPOSES; i++) {
        if (zw_budget.unpublished[i])
            atomic_fetch_add(&zw_budget.store->header->accounts[i], zw_budget.unpublished[i]);
        zw_budget.unpublished[i] = 0;
    }
}

static bool take_within(enum zw_purpose purpose, uint64_t bytes, uint64_t most) {
    uint64_t more = bytes > zw_budget.spare ? zw_round_up(bytes - zw_budget.spare, STEP) : 0;
    if (more && (bytes > most || !zw_store_charge(zw_budget.store, more, most)))
        return false;
    zw_budget.spare += more - bytes;
    zw_budget.unpublished[purpose] += bytes;
    if (more)
        publish_uses();
    return true;
}

bool zw_budget_try(enum zw_purpose purpose, uint64_t bytes) {
    return take_within(purpose, bytes, zw_budget.ceiling);
}

/* Ends the job with the host's use of memory, counting `wanted` more bytes for `purpose`. */
static _Noreturn void run_out(enum zw_purpose purpose, uint64_t wanted) {
    const struct zw_store_header *header = zw_budget.store->header;
    uint64_t used[ZW_PURPOSES];
    publish_uses();
    for (size_t i = 0; i < ZW_PURPOSES; i++)
        used[i] = header->accounts[i] + (i == purpose ? wanted : 0);
    uint64_t payloads = header->heap_bytes - header->uncharged;
    uint64_t own = used[ZW_FOR_EVENTS] + used[ZW_FOR_BLOCKS] + payloads;
    zw_die("out of memory: the limit of %s does not hold events (%s), payloads%s (%s), entities' "
           "blocks (%s) and state saved for rollback (%s); %s raise --heap-limit",
           zw_format_bytes(zw_budget.limit).text, zw_format_bytes(used[ZW_FOR_EVENTS]).text,
           zw_tables_bytes() ? " and shared tables" : "", zw_format_bytes(payloads).text,
           zw_format_bytes(used[ZW_FOR_BLOCKS]).text, zw_format_bytes(used[ZW_FOR_SAVING]).text,
           2 * used[ZW_FOR_SAVING] > own && own < zw_budget.limit / 8 * 7
               ? "the saved state is the cause, so use --sync conservative or sequential, or"
               : "if the model is not making them without bound,");
}

void zw_budget_take(enum zw_purpose purpose, uint64_t bytes) {
    if (zw_budget_try(purpose, bytes))
        return;
    zw_budget.refused = true;
    for (int64_t pause = 50 * ZW_MICROSECOND; !take_within(purpose, bytes, zw_budget.hard_limit);
         pause *= 2) {
        if (pause > PATIENCE || bytes > zw_budget.hard_limit)
            run_out(purpose, bytes);
        if (zw_budget.relieve)
            zw_budget.relieve();
        zw_holder_press();
        zw_holder_trim();
        zw_nap(pause);
    }
}

void zw_budget_give(enum zw_purpose purpose, uint64_t bytes) {
    zw_budget.spare += bytes;
    zw_budget.unpublished[purpose] -= bytes;
    if (zw_budget.spare > 4 * STEP) {
        zw_store_refund(zw_budget.store, zw_budget.spare - 2 * STEP);
        zw_budget.spare = 2 * STEP;
        publish_uses();
    }
}

void zw_budget_exhausted(uint64_t unsaved) {
    run_out(ZW_FOR_SAVING, unsaved);
}
