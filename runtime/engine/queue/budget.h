/* Counts the engine's growing private memory (events, history, entities' blocks) against the same
 * limit as the heaps, so that a model that explodes gets an error and not the kernel's killer. */
#ifndef ZW_ENGINE_QUEUE_BUDGET_H
#define ZW_ENGINE_QUEUE_BUDGET_H

#include "base/fail.h"
#include "heap/store.h"

enum zw_purpose { ZW_FOR_EVENTS, ZW_FOR_BLOCKS, ZW_FOR_SAVING, ZW_PURPOSES };

struct zw_budget {
    const struct zw_store *store;
    uint64_t limit;
    uint64_t hard_limit; /* past it the run ends; above `limit` only if events can be undone */
    uint64_t ceiling;    /* what the running event may take the host's use up to */
    uint64_t spare;      /* charged, and not in use */
    uint64_t unpublished[ZW_PURPOSES]; /* taken less given, modulo 2^64 */
    bool refused;          /* the running event has wanted more than the ceiling allows */
    void (*relieve)(void); /* gives up what the layers above can do without; may be NULL */
};

ZW_PRIVATE struct zw_budget zw_budget;

void zw_budget_open(const struct zw_store *store, bool optimistic, void (*relieve)(void));

/* By all the LPs of this host. */
static inline uint64_t zw_budget_used(void) {
    return zw_store_used(zw_budget.store);
}

/* Sets the ceiling for one event, and forgets any refusal. */
ZW_INLINE void zw_budget_ration(uint64_t ceiling) {
    zw_budget.ceiling = ceiling;
    zw_budget.refused = false;
}

ZW_INLINE void zw_budget_refuse(void) {
    zw_budget.refused = true;
}

/* For saving state. */
static inline bool zw_budget_has_room(uint64_t bytes) {
    return bytes <= zw_budget.spare || zw_budget_used() + bytes <= zw_budget.ceiling;
}

/* False, with nothing taken, if that would pass the ceiling. */
bool zw_budget_try(enum zw_purpose purpose, uint64_t bytes);

/* Always succeeds, or ends the job. */
void zw_budget_take(enum zw_purpose purpose, uint64_t bytes);
void zw_budget_give(enum zw_purpose purpose, uint64_t bytes);

/* `unsaved` is the size of the state, if any, that there is no room to save. */
_Noreturn void zw_budget_exhausted(uint64_t unsaved);

#endif
