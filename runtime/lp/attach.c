/* Becoming an LP. */
#include <stdlib.h>

#include "base/units.h"
#include "bptr/item.h"
#include "runtime/lp/lp_private.h"

enum { PROTOCOL = 2 }; /* changes with what LPs tell each other, and with the bits of a handle */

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
    if (lp->config.optimistic)
        zw_pool_set_gvt(&zw_holder->pool, 0);
}

static void check_agreement(zw_lp *lp) {
    struct terms {
        int64_t lookahead, end, optimistic, trace, protocol;
    } mine = {lp->config.lookahead, lp->config.end, lp->config.optimistic, !!lp->config.trace,
              PROTOCOL};
    size_t size;
    struct terms *all = zw_lp_collect(lp, ZW_GATHER_RUNTIME, &mine, sizeof mine, &size);
    for (uint32_t rank = 1; all && rank < lp->world->lps; rank++) {
        if (size != lp->world->lps * sizeof mine || all[rank].protocol != PROTOCOL)
            zw_die("this job's programs are linked with different releases of Zerowarp");
        const char *differs = all[rank].lookahead != mine.lookahead     ? "the lookahead"
                              : all[rank].end != mine.end               ? "the end time"
                              : all[rank].optimistic != mine.optimistic ? "being optimistic"
                              : all[rank].trace != mine.trace           ? "--trace"
                                                                        : NULL;
        if (differs)
            zw_exit(ZW_EXIT_USAGE, "LP 0 and LP %u disagree on %s; give every LP the same", rank,
                    differs);
    }
    free(all);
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
    check_agreement(lp);
    zw_lp_barrier(lp);
    return lp;
}

zw_lp *zw_lp_attach(const zw_lp_config *config) {
    zw_lp *lp = zw_lp_attach_to(zw_world_join(), config);
    if (!lp->world->crowded)
        zw_cluster_touch_all();
    zw_lp_barrier(lp);
    return lp;
}
