/* Counts the engine's growing private memory (events, history, entities' blocks) against the same
 * limit as the heaps, so that a model that explodes gets an error and not the kernel's killer. */
#ifndef ZW_ENGINE_BUDGET_H
#define ZW_ENGINE_BUDGET_H

#include "heap/fail.h"
#include "heap/store.h"

enum zw_purpose { ZW_FOR_EVENTS, ZW_FOR_BLOCKS, ZW_FOR_SAVING, ZW_PURPOSES };

struct zw_budget {
    const struct zw_store *store;
    uint64_t limit;
    uint64_t hard_limit; /* past it the run ends; above `limit` only if events can be undone */
    uint64_t ceiling;    /* past it `refused` is set */
    uint64_t spare[ZW_PURPOSES]; /* charged, and not in use */
    bool refused;
};

void zw_budget_init(struct zw_budget *budget, const struct zw_store *store, bool optimistic);

/* For saving state. */
static inline bool zw_budget_has_room(const struct zw_budget *budget, uint64_t bytes) {
    return bytes <= budget->spare[ZW_FOR_SAVING] ||
           zw_store_used(budget->store) + bytes <= budget->ceiling;
}

/* False, with nothing taken, if that would pass the ceiling. */
bool zw_budget_try(struct zw_budget *budget, enum zw_purpose purpose, uint64_t bytes);

/* Always succeeds, or ends the job. */
void zw_budget_take(struct zw_budget *budget, enum zw_purpose purpose, uint64_t bytes);
void zw_budget_give(struct zw_budget *budget, enum zw_purpose purpose, uint64_t bytes);

/* `unsaved` is the size of the state, if any, that there is no room to save. */
_Noreturn void zw_budget_exhausted(const struct zw_budget *budget, uint64_t unsaved);

/* Zeroed memory straight from the system, in huge pages if it is large enough. */
void *zw_map_private(size_t bytes);
void zw_unmap_private(void *block, size_t bytes);

#define ZW_HUGE_PAGE (UINT64_C(2) << 20)

#endif
