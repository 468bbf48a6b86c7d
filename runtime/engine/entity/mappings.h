/* This process's memory, apart from what has one address in every LP and every run. An entity that
 * points into it can be neither moved nor saved. */
#ifndef ZW_ENGINE_ENTITY_MAPPINGS_H
#define ZW_ENGINE_ENTITY_MAPPINGS_H

#include "base/vector.h"
#include "runtime/engine/entity/arena.h"

struct zw_mapping {
    uint64_t start, end;
    bool fixed;    /* part of a program that is linked for one address */
    bool constant; /* its code or constants, which are the same in every LP */
};

struct zw_mappings {
    ZW_VECTOR(struct zw_mapping) list; /* in rising order; the caller frees it */
    uint64_t lowest, span;
};

/* Whether an address is one of a shared table, a state or a block. */
ZW_INLINE bool zw_is_lasting_address(uint64_t address) {
    return address - ZW_TABLES_ADDRESS < ZW_BLOCKS_ADDRESS + ZW_ARENA_BYTES - ZW_TABLES_ADDRESS;
}

/* False if they cannot be read. */
bool zw_mappings_read(struct zw_mappings *mappings);

/* The mapping that `word` would point into, or just past; or NULL. */
const struct zw_mapping *zw_mappings_find(const struct zw_mappings *mappings, uint64_t word);

#endif
