/* Becoming an LP. */
#include "base/units.h"
#include "bptr/item.h"
#include "runtime/lp/lp_private.h"
#include "runtime/lp/terms.h"

/* Up to this many LPs on a host, each maps the pages of all the others' heaps before the run. */
enum { FEW_LPS = 4 };

static void open_heaps(const zw_lp *lp) {
    struct zw_class_list heaps = lp->world->job.shared->settings.heaps;
    for (const zw_heap_spec *spec = lp->config.heaps; spec && spec->count; spec++) {
        const char *wrong = zw_class_list_add(&heaps, spec->size, spec->count);
        if (wrong)
            zw_die("cannot preallocate heaps: %s", wrong);
    }
    if (!zw_holder_open(lp->world->slot, &heaps))
        zw_die("the heaps to preallocate do not fit the limit of %s for this host's %u LPs; ask "
               "for less, or raise --heap-limit",
               zw_format_bytes(lp->world->job.store.header->limit).text,
               lp->world->job.shared->settings.lps);
    zw_pool_share_heap_numbers(&zw_holder->pool, lp->world->job.shared->settings.lps);
    if (lp->config.optimistic)
        zw_pool_set_gvt(&zw_holder->pool, 0);
}

static zw_lp_config with_defaults(const zw_lp_config *given) {
    zw_lp_config config = given ? *given : (zw_lp_config){0};
    if (config.lookahead < 0 || config.ticks_per_second < 0 || config.wall_limit < 0)
        zw_die("the lookahead, the ticks per second and the wall limit must not be negative");
    config.ticks_per_second = config.ticks_per_second ? config.ticks_per_second : ZW_SECOND;
    config.end = config.end ? ZW_MAX(config.end, 0) : ZW_NEVER;
    return config;
}

zw_lp *zw_lp_attach_to(struct zw_world *world, const zw_lp_config *config) {
    zw_lp *lp = zw_calloc(1, sizeof *lp);
    lp->world = world;
    lp->config = with_defaults(config);
    zw_world_attach(world);
    zw_report_open(&lp->report, world, &lp->config);
    zw_time_open(&lp->time, world, &lp->mail, &lp->report);
    open_heaps(lp);
    zw_mail_flush_when_short(&lp->mail, true);
    zw_collectives_open(lp);
    zw_barrier_open(lp);
    zw_terms_compare(lp);
    zw_lp_barrier(lp);
    return lp;
}

void zw_lp_touch_heaps(const zw_lp *lp) {
    if (lp->world->job.shared->settings.lps <= FEW_LPS)
        zw_cluster_touch_all();
    else
        zw_pool_touch(&zw_holder->pool);
}

zw_lp *zw_lp_attach(const zw_lp_config *config) {
    zw_lp *lp = zw_lp_attach_to(zw_world_join(), config);
    if (!lp->world->crowded)
        zw_lp_touch_heaps(lp);
    zw_lp_barrier(lp);
    return lp;
}
