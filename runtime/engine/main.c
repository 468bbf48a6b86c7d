/* A run from start to end: options, setup, init, the events, finish and the report. */
#include <stdlib.h>

#include "heap/machine.h"
#include "runtime/engine/execute.h"
#include "runtime/engine/malloced.h"
#include "runtime/engine/memo.h"
#include "runtime/engine/twins.h"
#include "runtime/lp/input.h"
#include "runtime/lp/parse.h"

enum { VISITS_PER_EXCHANGE = 256 };

struct zw_engine *zw_the_engine;

static void run_and_commit(zw_entity *self, void *state, const zw_event *event) {
    struct zw_engine *engine = zw_engine_of(self);
    const struct zw_range *range = zw_range_of(&engine->entities, zw_current_index(engine));
    memset(engine->notes, 0, sizeof engine->notes);
    range->forward(self, state, event);
    if (!range->type->commit || self->mode || engine->probing)
        return;
    struct zw_core spare = *self->core; /* so that a draw changes nothing */
    self->core = &spare;
    self->mode = ZW_OBSERVING;
    zw_call_commit(engine, range->type, event);
    self->mode = 0;
}

void zw_engine_open(struct zw_engine *engine, zw_lp *lp, zw_sim *sim, enum zw_sync sync) {
    zw_the_engine = lp->engine = engine;
    engine->lp = lp;
    engine->sim = sim;
    engine->sync = sync;
    engine->end = lp->config.end;
    engine->population = sim->entities;
    engine->handles = lp->cut && sync == ZW_OPTIMISTIC ? 2 : 1;
    engine->least_delay = engine->stop_at = engine->firm_stop = ZW_NEVER;
    engine->first_error.time = ZW_NEVER;
    zw_budget_init(&engine->budget, &lp->world->job.store, sync == ZW_OPTIMISTIC);
    zw_queue_init(&engine->queue, &engine->budget);
    zw_entities_open(&engine->entities, sim, sync == ZW_SEQUENTIAL ? 1 : lp->world->lps,
                     lp->world->rank);
    zw_output_open(engine);
    zw_holdings_open(engine);
    zw_memo_open(engine);
    for (size_t i = 0; i < engine->entities.range_count; i++) {
        struct zw_range *range = &engine->entities.ranges[i];
        const zw_type *type = range->type;
        range->forward = engine->checking ? type->event : zw_memo_handler(engine, range);
        range->direct = type->commit || type->reverse ? run_and_commit : range->forward;
        engine->has_commit_handlers |= type->commit != NULL;
    }
    if (sync == ZW_OPTIMISTIC)
        zw_optimistic_open(engine);
    else if (engine->checking)
        zw_history_open(engine);
}

/* Runs an init or finish handler, as if for an event that the entity had sent itself. */
static void call_outside_events(struct zw_engine *engine, zw_id id, zw_time now, uint32_t mode) {
    uint32_t index = zw_index_of(&engine->entities, id);
    const struct zw_range *range = zw_range_of(&engine->entities, index);
    void (*handler)(zw_entity *, void *) = mode ? range->type->finish : range->type->init;
    if (!handler)
        return;
    struct zw_packed event = {.key = {.time = now, .origin = id}, .to = id};
    engine->self =
        (struct zw_entity){.event = &event, .core = zw_core_in(range, index), .mode = mode};
    engine->calls++;
    handler(&engine->self, engine->self.core + 1);
    engine->self = (struct zw_entity){0};
}

static struct zw_core *core_of(const struct zw_engine *engine, zw_id id) {
    uint32_t index = zw_index_of(&engine->entities, id);
    return zw_core_in(zw_range_of(&engine->entities, index), index);
}

void zw_engine_init_entity(struct zw_engine *engine, zw_id id) {
    zw_random_seed(core_of(engine, id), engine->sim->seed, id);
    call_outside_events(engine, id, 0, 0);
}

/* Keeps events and output moving during init and finish. A failed LP stays here until LP 0 has
 * printed its error and ended the job. */
static void keep_up(struct zw_engine *engine, struct zw_key mark, bool last) {
    zw_lp *lp = engine->lp;
    zw_lp_observe(lp);
    zw_guard_reassure(lp->now);
    zw_output_advance(engine, mark, last || zw_output_paused(&engine->output));
    zw_lp_publish(lp, lp->next);
    while (engine->failed || (!last && zw_output_paused(&engine->output)))
        zw_lp_wait(lp);
    zw_lp_busy(lp);
    zw_absorb(engine);
}

static void visit_entities(struct zw_engine *engine, zw_time phase, zw_time now) {
    uint32_t visited = 0;
    for (zw_id id = 0;
         (id = zw_next_local(&engine->entities, id, engine->population)) < engine->population;
         id++) {
        if (visited++ % VISITS_PER_EXCHANGE == 0 || engine->failed ||
            zw_output_paused(&engine->output))
            keep_up(engine, (struct zw_key){phase, id, 0}, false);
        if (phase == ZW_INIT_TIME)
            zw_engine_init_entity(engine, id);
        else
            call_outside_events(engine, id, now, ZW_FINISHING);
    }
    keep_up(engine, (struct zw_key){phase, UINT64_MAX, 0}, true);
    zw_lp_barrier(engine->lp);
}

static bool discard(void *context, const struct zw_packed *event) {
    zw_discard(context, event);
    return false;
}

static zw_lp_result sum_up(struct zw_engine *engine) {
    zw_lp_result result = {.committed_events = engine->events - engine->undone,
                           .rolled_back_events = engine->undone};
    struct zw_share *share = &engine->lp->share;
    bool cut_short = engine->timers.count > 0;
    for (zw_id id = 0;
         (id = zw_next_local(&engine->entities, id, engine->population)) < engine->population;
         id++) {
        const struct zw_core *core = core_of(engine, id);
        result.digest += zw_mix(core->digest ^ zw_mix(id));
        cut_short |= core->sends & 1;
    }
    share->reason = engine->stop_at < ZW_NEVER && engine->stop_at <= engine->lp->end ? ZW_STOP_MODEL
                    : cut_short                                                      ? ZW_STOP_END
                                : ZW_STOP_DRAINED;
    share->entities = engine->entities.count;
    share->least_delay = engine->least_delay;
    return result;
}

static void close_engine(struct zw_engine *engine, zw_lp_result *result) {
    engine->lp->share.private_bytes = zw_private_peak();
    zw_memo_close(engine, result);
    if (engine->queue.count)
        zw_queue_filter(&engine->queue, discard, engine);
    zw_queue_destroy(&engine->queue);
    zw_extras_close(engine);
    zw_holdings_close(engine);
    zw_entities_close(&engine->entities);
    zw_output_close(engine);
    zw_table_clear(&engine->timers);
    zw_table_clear(&engine->stops);
    free(engine->errors.at);
}

static zw_lp_result run(struct zw_engine *engine) {
    zw_lp *lp = engine->lp;
    zw_lp_barrier(lp); /* LP 0 is ready for output */
    visit_entities(engine, ZW_INIT_TIME, 0);
    if (engine->twin)
        zw_twin_after_init(engine);
    zw_lp_start_clock(lp);
    zw_schedule(engine);
    if (engine->sync == ZW_OPTIMISTIC)
        zw_optimistic_close(engine);
    if (engine->last_steps)
        zw_history_close(engine);
    zw_lp_stop_clock(lp);
    zw_memo_relieve(engine); /* finish handlers, here or elsewhere, may need the room */
    lp->next = ZW_NEVER;
    keep_up(engine, (struct zw_key){.time = ZW_FINISH_TIME}, true);
    /* A signal can still move the end, until every LP has got here. */
    zw_time last_event = zw_lp_agree(lp, engine->last_time);
    zw_lp_result result = sum_up(engine);
    lp->end = ZW_MIN(lp->end, engine->stop_at);
    engine->sim->ended_at = lp->end == ZW_NEVER ? last_event : lp->end;
    if (engine->twin)
        zw_twin_before_finish();
    else if (engine->checking && lp->world->rank == 0)
        zw_twins_judge(lp);
    if (zw_globals.paused)
        zw_globals_resume(ZW_NEVER);
    visit_entities(engine, ZW_FINISH_TIME, engine->sim->ended_at);
    zw_guard_close();
    close_engine(engine, &result);
    return result;
}

static enum zw_sync settle_sync(zw_lp *lp, zw_sim *sim, enum zw_sync sync) {
    static char zw_why[160];
    if (sync != ZW_AUTO)
        return sync;
    if (lp->world->lps == 1)
        return ZW_SEQUENTIAL;
    lp->choice = zw_why;
    if (lp->world->rank == 0)
        sync = zw_choose_sync(lp, sim, zw_why, sizeof zw_why);
    return (enum zw_sync)zw_lp_agree(lp, sync);
}

struct choices {
    int sync;
    bool check;
};

static struct choices read_options(int argc, char **argv, const zw_model *model,
                                   zw_lp_config *config) {
    struct choices choices = {0};
    ZW_VECTOR(zw_option) table = {0};
    ZW_APPEND(table,
              (zw_option){"sync", ZW_OPTION_CHOICE, &choices.sync, .help = "how LPs keep time",
                          .choices = "auto|sequential|conservative|optimistic"});
    ZW_APPEND(table, (zw_option){"check", ZW_OPTION_FLAG, &choices.check,
                                 .help = "run every event forward, back and forward, and compare"});
    for (const zw_option *option = zw_memo_options(); option->name; option++)
        ZW_APPEND(table, *option);
    ZW_APPEND(table, (zw_option){0});
    zw_lp_parse_with(argc, argv, model->about, model->options, table.at, config);
    free(table.at);
    if (choices.check)
        choices.sync = ZW_SEQUENTIAL;
    return choices;
}

int zw_main(int argc, char **argv, const zw_model *model) {
    static const char *const sync_names[] = {"auto", "sequential", "conservative", "optimistic"};
    if (zw_world_has_attached())
        zw_die("zw_main was called a second time, or after zw_lp_attach; a process runs one "
               "simulation, so start one for each");
    int64_t started = zw_clock();
    zw_lp_config config = {
        .end = model->end, .ticks_per_second = model->ticks_per_second, .seed = 1};
    struct choices choices = read_options(argc, argv, model, &config);
    zw_sim sim = {.seed = config.seed};
    if (!model->setup)
        zw_die("the model has no setup function");
    if (choices.check)
        zw_malloced_open();
    zw_input_watch();
    model->setup(&sim);
    zw_input_unwatch();
    sim.sealed = true;
    if (choices.sync == ZW_CONSERVATIVE && sim.lookahead == 0 && zw_lp_count() > 1)
        zw_exit(ZW_EXIT_USAGE, "--sync conservative needs a lookahead above 0 on several LPs; give "
                               "the model one, or use --sync optimistic");
    config.lookahead = sim.lookahead;
    zw_random_open();
    int64_t before_attach = zw_clock() - started;
    zw_lp *lp = zw_lp_attach(&config);
    lp->share.setup_ns = before_attach;
    zw_input_compare(lp);
    enum zw_role role = ZW_ORIGINAL;
    if (choices.check && lp->world->rank == 0)
        role = zw_twins_start(&lp, &sim);
    if (choices.check && role == ZW_ORIGINAL)
        zw_malloced_close();
    enum zw_sync sync = settle_sync(lp, &sim, (enum zw_sync)choices.sync);
    lp->sync = sync_names[sync];
    /* Time still stands at 0, where LBTS and GVT agree, so each LP may change over when it likes.
     */
    lp->config.optimistic = sync == ZW_OPTIMISTIC;

    struct zw_engine *engine = zw_calloc(1, sizeof *engine);
    engine->checking = choices.check && role != ZW_PLAIN_TWIN;
    engine->twin = engine->probing = role != ZW_ORIGINAL;
    bool alone = sync == ZW_CONSERVATIVE && lp->world->lps == 1;
    zw_engine_open(engine, lp, &sim, alone ? ZW_SEQUENTIAL : sync);
    zw_guard_open(sync == ZW_OPTIMISTIC);
    bool parallel = sync == ZW_OPTIMISTIC || (lp->world->lps > 1 && choices.sync != ZW_SEQUENTIAL);
    if (parallel || (choices.check && !engine->twin))
        zw_globals_open(&sim);
    zw_lp_result result = run(engine);
    zw_globals_close(lp, parallel);
    zw_tallies_gather(lp, &sim);
    if (engine->twin)
        zw_twin_before_report(&result, zw_tallies_hash(&sim));
    zw_the_engine = NULL;
    if (lp->world->rank == 0 && model->report)
        model->report(&sim);
    if (engine->twin)
        zw_twin_end();
    int status = zw_lp_finish(lp, &result);
    zw_tallies_free(&sim);
    free(sim.populations.at);
    free(engine);
    return status;
}
