/* A hash table in private memory, from a nonzero 64-bit key and a 32-bit scope to a nonzero count.
 * Start it from zero, and free() its `slots`. */
#ifndef ZW_BASE_TABLE_H
#define ZW_BASE_TABLE_H

#include <zerowarp/base.h>

struct zw_table_slot {
    uint64_t key; /* 0 if the slot is empty */
    uint32_t scope, value;
};

struct zw_table {
    struct zw_table_slot *slots;
    size_t count, room;
};

/* 0 if it is absent. */
uint32_t zw_table_get(const struct zw_table *table, uint32_t scope, uint64_t key);

void zw_table_add(struct zw_table *table, uint32_t scope, uint64_t key, uint32_t amount);

/* Takes one off the count; false if it is absent. */
bool zw_table_take(struct zw_table *table, uint32_t scope, uint64_t key);

/* Whatever its count; it must be there. */
void zw_table_remove(struct zw_table *table, uint32_t scope, uint64_t key);

void zw_table_clear(struct zw_table *table);

#endif
