/* Shared tables, as a model asks for them. */
#include "runtime/engine/calls/calls.h"
#include "runtime/engine/undo/snapshot.h"
#include "runtime/lp/driver.h"

enum { MOST_WATCHED = 4 << 20 };

struct order {
    const char *name;
    const void *(*build)(zw_sim *sim);
};

/* What `build` leaves in a global is there in one LP only. */
static const void *build_watched(void *context) {
    const struct order *order = context;
    struct zw_snapshot snapshot = {.most_watched = MOST_WATCHED, .most_copied = MOST_WATCHED};
    struct zw_changes changes = {""};
    if (zw_lp_rank() == 0 && zw_lp_count() > 1)
        zw_snapshot_add_globals_beside(&snapshot, order->build);
    zw_the_sim.building = true;
    const void *root = order->build(&zw_the_sim);
    zw_the_sim.building = false;
    zw_snapshot_compare(&snapshot, &changes);
    zw_snapshot_free(&snapshot);
    if (*changes.text)
        zw_say("warning: building the shared table '%s' changed %s, which the host's other LPs do "
               "not see; keep what they need in the table",
               order->name, changes.text);
    return root;
}

const void *zw_shared_table(zw_sim *sim, const char *name, const void *(*build)(zw_sim *sim)) {
    zw_require_setup(sim, __func__);
    if (!name || !build || strlen(name) >= ZW_TABLE_NAME_SIZE)
        zw_die("a shared table needs a build function, and a name of at most %d bytes",
               ZW_TABLE_NAME_SIZE - 1);
    return zw_tables_share(name, build_watched, &(struct order){name, build});
}

void *zw_shared_alloc(zw_sim *sim, size_t size) {
    if (!sim->building)
        zw_die("zw_shared_alloc was called outside a shared table's build function");
    return zw_tables_alloc(size);
}
