/* Becoming an LP. */
#include <stdlib.h>

#include "heap/machine.h"
#include "runtime/lp/lp_private.h"
#include "runtime/lp/result_file.h"
#include "runtime/lp/units.h"

#define HOST_TIMEOUT (600 * ZW_SECOND)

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
               zw_format_bytes(lp->world->job.store.header->limit).text, lp->gsu.lps);
    if (lp->config.optimistic)
        zw_holder->pool.gvt = 0;
}

static void start_cuts(zw_lp *lp) {
    const char *method = getenv("ZW_GVT");
    bool blocking = method && strcmp(method, "blocking") == 0;
    if (method && *method && !blocking && strcmp(method, "clock") != 0)
        zw_exit(ZW_EXIT_USAGE, "ZW_GVT '%s': must be clock or blocking", method);
    struct zw_cut_settings settings = {.blocking = blocking,
                                       .skew = zw_setting_duration("ZW_CLOCK_SKEW", 0),
                                       .patience =
                                           zw_setting_duration("ZW_HOST_TIMEOUT", HOST_TIMEOUT)};
    lp->cut = zw_calloc(1, sizeof *lp->cut);
    zw_cut_init(lp->cut, lp->world->net, &lp->gsu, lp->world->job.cuts, settings);
}

static void check_agreement(zw_lp *lp) {
    struct terms {
        int64_t lookahead, end, optimistic, trace;
    } mine = {lp->config.lookahead, lp->config.end, lp->config.optimistic, !!lp->config.trace};
    struct terms *all = zw_lp_collect(lp, ZW_GATHER_RUNTIME, &mine, sizeof mine, NULL);
    for (uint32_t rank = 1; all && rank < lp->world->lps; rank++) {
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
    lp->now = lp->attached_at = zw_clock();
    lp->world = world;
    lp->config = with_defaults(config);
    lp->end = lp->config.end;
    lp->slot = &world->job.shared->slots[world->slot];
    if (atomic_exchange(&lp->slot->state, ZW_LP_ATTACHED) != ZW_LP_STARTING)
        zw_die("zw_lp_attach was called a second time, or after zw_main; a process runs one "
               "simulation");
    if (lp->config.stop_on_signal || lp->config.wall_limit)
        zw_deadline_open(lp);
    if (lp->config.stop_on_signal)
        zw_stop_catch_signals(world->supervised);
    if (world->rank == 0 && lp->config.stats)
        zw_result_file_try("--stats", lp->config.stats);
    if (world->rank == 0 && lp->config.trace)
        zw_result_file_try("--trace", lp->config.trace);
    lp->backlog.least = lp->share.least_delay = ZW_NEVER;
    uint64_t chaos = zw_setting_count("ZW_CHAOS", 0);
    lp->chaos = chaos ? (chaos * 1024 + world->rank) * 2 + 1 : 0;
    zw_gsu_init(&lp->gsu, world->job.registers, world->job.shared->settings.lps, world->slot,
                lp->config.lookahead);
    open_heaps(lp);
    zw_outboxes_open(lp);
    lp->gathered = world->rank == 0 ? zw_calloc(world->lps, sizeof *lp->gathered) : NULL;
    if (world->net && world->net->hosts > 1)
        start_cuts(lp);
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
