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

static bool take_within(struct zw_budget *budget, uint64_t bytes, uint64_t most) {
    if (bytes > budget->spare) {
        uint64_t more = zw_round_up(bytes - budget->spare, STEP);
        if (bytes > most || !zw_store_charge(budget->store, more, most))
            return false;
        budget->spare += more;
    }
    budget->spare -= bytes;
    return true;
}

bool zw_budget_try(struct zw_budget *budget, uint64_t bytes) {
    return take_within(budget, bytes, budget->ceiling);
}

void zw_budget_take(struct zw_budget *budget, uint64_t bytes) {
    if (zw_budget_try(budget, bytes))
        return;
    budget->refused = true;
    for (int64_t pause = 50 * ZW_MICROSECOND; !take_within(budget, bytes, budget->hard_limit);
         pause *= 2) {
        if (pause > PATIENCE || bytes > budget->hard_limit)
            zw_budget_exhausted(budget);
        zw_memo_relieve(zw_the_engine);
        zw_holder_press();
        zw_holder_trim();
        zw_nap(pause);
    }
}

void zw_budget_give(struct zw_budget *budget, uint64_t bytes) {
    budget->spare += bytes;
    if (budget->spare > 4 * STEP) {
        zw_store_refund(budget->store, budget->spare - 2 * STEP);
        budget->spare = 2 * STEP;
    }
}

void zw_budget_exhausted(const struct zw_budget *budget) {
    zw_die("out of memory: events, payloads and entities' blocks need more than the limit of %s; "
           "if the model is not making them without bound, raise --heap-limit",
           zw_format_bytes(budget->limit).text);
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
