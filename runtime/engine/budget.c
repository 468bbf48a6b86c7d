#include "runtime/engine/budget.h"

#include <sys/mman.h>

#include "bptr/item.h"
#include "heap/machine.h"
#include "runtime/engine/memo.h"
#include "runtime/lp/units.h"

#define STEP UINT64_C(8192) /* so that the shared counter is seldom touched */
#define PATIENCE (ZW_SECOND / 8)

void zw_budget_init(struct zw_budget *budget, const struct zw_store *store, bool optimistic) {
    uint64_t limit = store->header->limit;
    *budget = (struct zw_budget){.store = store,
                                 .limit = limit,
                                 .hard_limit = optimistic ? limit + limit / 8 + (1U << 20) : limit,
                                 .ceiling = limit};
}

_Static_assert((int)ZW_PURPOSES <= ZW_STORE_ACCOUNTS, "each purpose needs an account");

static bool take_within(struct zw_budget *budget, enum zw_purpose purpose, uint64_t bytes,
                        uint64_t most) {
    uint64_t *spare = &budget->spare[purpose];
    if (bytes > *spare) {
        uint64_t more = zw_round_up(bytes - *spare, STEP);
        if (bytes > most || !zw_store_charge(budget->store, more, most))
            return false;
        atomic_fetch_add(&budget->store->header->accounts[purpose], more);
        *spare += more;
    }
    *spare -= bytes;
    return true;
}

bool zw_budget_try(struct zw_budget *budget, enum zw_purpose purpose, uint64_t bytes) {
    return take_within(budget, purpose, bytes, budget->ceiling);
}

/* Ends the job with the host's use of memory, counting `wanted` more bytes for `purpose`. */
static _Noreturn void run_out(const struct zw_budget *budget, enum zw_purpose purpose,
                              uint64_t wanted) {
    const struct zw_store_header *header = budget->store->header;
    uint64_t used[ZW_PURPOSES];
    for (size_t i = 0; i < ZW_PURPOSES; i++)
        used[i] = header->accounts[i] + (i == purpose ? wanted : 0);
    uint64_t own = used[ZW_FOR_EVENTS] + used[ZW_FOR_BLOCKS] + header->heap_bytes;
    zw_die("out of memory: the limit of %s does not hold events (%s), payloads (%s), entities' "
           "blocks (%s) and state saved for rollback (%s); %s raise --heap-limit",
           zw_format_bytes(budget->limit).text, zw_format_bytes(used[ZW_FOR_EVENTS]).text,
           zw_format_bytes(header->heap_bytes).text, zw_format_bytes(used[ZW_FOR_BLOCKS]).text,
           zw_format_bytes(used[ZW_FOR_SAVING]).text,
           2 * used[ZW_FOR_SAVING] > own && own < budget->limit / 8 * 7
               ? "the saved state is the cause, so use --sync conservative or sequential, or"
               : "if the model is not making them without bound,");
}

void zw_budget_take(struct zw_budget *budget, enum zw_purpose purpose, uint64_t bytes) {
    if (zw_budget_try(budget, purpose, bytes))
        return;
    budget->refused = true;
    for (int64_t pause = 50 * ZW_MICROSECOND;
         !take_within(budget, purpose, bytes, budget->hard_limit); pause *= 2) {
        if (pause > PATIENCE || bytes > budget->hard_limit)
            run_out(budget, purpose, bytes);
        zw_memo_relieve(zw_the_engine);
        zw_holder_press();
        zw_holder_trim();
        zw_nap(pause);
    }
}

void zw_budget_give(struct zw_budget *budget, enum zw_purpose purpose, uint64_t bytes) {
    uint64_t *spare = &budget->spare[purpose];
    *spare += bytes;
    if (*spare > 4 * STEP) {
        zw_store_refund(budget->store, *spare - 2 * STEP);
        atomic_fetch_sub(&budget->store->header->accounts[purpose], *spare - 2 * STEP);
        *spare = 2 * STEP;
    }
}

void zw_budget_exhausted(const struct zw_budget *budget, uint64_t unsaved) {
    run_out(budget, ZW_FOR_SAVING, unsaved);
}

void *zw_map_private(size_t bytes) {
    bytes = zw_round_up(ZW_MAX(bytes, 1), zw_page_size());
    size_t slack = bytes >= ZW_HUGE_PAGE ? ZW_HUGE_PAGE : 0;
    char *base =
        mmap(NULL, bytes + slack, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (base == MAP_FAILED)
        zw_die("out of memory: the system refused %s; check ulimit -v",
               zw_format_bytes(bytes).text);
    if (!slack)
        return base;
    size_t front = zw_round_up((uintptr_t)base, slack) - (uintptr_t)base;
    if (front)
        munmap(base, front);
    munmap(base + front + bytes, slack - front);
    madvise(base + front, bytes, MADV_HUGEPAGE);
    return base + front;
}

void zw_unmap_private(void *block, size_t bytes) {
    if (block)
        munmap(block, ZW_MAX(bytes, 1));
}
