#include "runtime/engine/entity/holdings.h"

#include <stdlib.h>

#include "base/table.h"
#include "bptr/item.h"
#include "runtime/engine/entity/blocks.h"

static struct zw_table zw_holdings; /* by entity and handle */

void zw_hold(zw_id id, zw_bptr item) {
    zw_table_add(&zw_holdings, id, zw_handle_at(item, 0), 1);
    zw_extras_of(zw_index_of(id))->holdings++;
}

bool zw_unhold(zw_id id, zw_bptr item) {
    if (!zw_table_take(&zw_holdings, id, zw_handle_at(item, 0)))
        return false;
    zw_all_extras[zw_index_of(id)].holdings--;
    return true;
}

bool zw_holds(zw_id id, zw_bptr item) {
    return zw_table_get(&zw_holdings, id, zw_handle_at(item, 0));
}

void zw_holdings_hand_over(void (*visit)(void *context, zw_id id, zw_bptr item), void *context) {
    ZW_VECTOR(struct zw_table_slot) gone = {0};
    for (size_t i = 0; i < zw_holdings.room; i++)
        if (zw_holdings.slots[i].key && !zw_is_local(zw_holdings.slots[i].scope))
            ZW_APPEND(gone, zw_holdings.slots[i]);
    for (size_t i = 0; i < gone.count; i++)
        while (zw_unhold(gone.at[i].scope, gone.at[i].key))
            visit(context, gone.at[i].scope, gone.at[i].key);
    free(gone.at);
}

void zw_holdings_visit(void (*visit)(void *context, zw_id id, zw_bptr item, uint32_t count),
                       void *context) {
    for (size_t i = 0; i < zw_holdings.room; i++)
        if (zw_holdings.slots[i].key)
            visit(context, zw_holdings.slots[i].scope, zw_holdings.slots[i].key,
                  zw_holdings.slots[i].value);
}

void zw_holdings_close(void) {
    for (size_t i = 0; i < zw_holdings.room; i++)
        for (uint32_t count = zw_holdings.slots[i].value; count > 0; count--)
            zw_item_release(zw_holdings.slots[i].key);
    zw_table_clear(&zw_holdings);
}
