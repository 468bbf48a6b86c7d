/* Linear probing, at most half full. A removal closes its gap, so there are no tombstones. */
#include "base/table.h"

#include <stdlib.h>

#include "base/fail.h"

static size_t home(const struct zw_table *table, uint32_t scope, uint64_t key) {
    uint64_t mixed = (key ^ scope * UINT64_C(0xbf58476d1ce4e5b9)) * UINT64_C(0x9e3779b97f4a7c15);
    return mixed >> (64 - __builtin_ctzll(table->room));
}

/* The key's slot, or the empty one where it would go. */
static struct zw_table_slot *find(const struct zw_table *table, uint32_t scope, uint64_t key) {
    for (size_t i = home(table, scope, key);; i = (i + 1) & (table->room - 1)) {
        struct zw_table_slot *slot = &table->slots[i];
        if (!slot->key || (slot->key == key && slot->scope == scope))
            return slot;
    }
}

uint32_t zw_table_get(const struct zw_table *table, uint32_t scope, uint64_t key) {
    return table->count ? find(table, scope, key)->value : 0;
}

static void grow(struct zw_table *table) {
    struct zw_table old = *table;
    table->room = ZW_MAX(old.room * 2, 64);
    table->slots = zw_calloc(table->room, sizeof *table->slots);
    for (size_t i = 0; i < old.room; i++)
        if (old.slots[i].key)
            *find(table, old.slots[i].scope, old.slots[i].key) = old.slots[i];
    free(old.slots);
}

void zw_table_add(struct zw_table *table, uint32_t scope, uint64_t key, uint32_t amount) {
    if (table->count * 2 >= table->room)
        grow(table);
    struct zw_table_slot *slot = find(table, scope, key);
    table->count += !slot->key;
    *slot = (struct zw_table_slot){key, scope, slot->value + amount};
}

static void vacate(struct zw_table *table, const struct zw_table_slot *slot) {
    size_t mask = table->room - 1, gap = (size_t)(slot - table->slots);
    for (size_t i = (gap + 1) & mask; table->slots[i].key; i = (i + 1) & mask) {
        size_t wanted = home(table, table->slots[i].scope, table->slots[i].key);
        if (((i - wanted) & mask) >= ((i - gap) & mask)) {
            table->slots[gap] = table->slots[i];
            gap = i;
        }
    }
    table->slots[gap] = (struct zw_table_slot){0};
    table->count--;
}

bool zw_table_take(struct zw_table *table, uint32_t scope, uint64_t key) {
    if (!table->count)
        return false;
    struct zw_table_slot *slot = find(table, scope, key);
    if (!slot->key)
        return false;
    if (!--slot->value)
        vacate(table, slot);
    return true;
}

void zw_table_remove(struct zw_table *table, uint32_t scope, uint64_t key) {
    vacate(table, find(table, scope, key));
}

void zw_table_clear(struct zw_table *table) {
    free(table->slots);
    *table = (struct zw_table){0};
}
