/* zw_main: the options, setup, the choice of mode, the run and the report. */
#include <stdlib.h>

#include "base/units.h"
#include "runtime/engine/calls/calls.h"
#include "runtime/engine/checkpoint/checkpoint.h"
#include "runtime/engine/memo/memo.h"
#include "runtime/engine/output/files.h"
#include "runtime/engine/output/output.h"
#include "runtime/engine/output/rival_writers.h"
#include "runtime/engine/output/tallies.h"
#include "runtime/engine/sync/balance.h"
#include "runtime/engine/sync/survey.h"
#include "runtime/engine/undo/globals.h"
#include "runtime/engine/undo/guard.h"
#include "runtime/engine/undo/malloced.h"
#include "runtime/engine/undo/twins.h"

enum balance { BALANCE_AUTO, BALANCE_ON, BALANCE_OFF };

struct request {
    const zw_model *model;
    zw_lp_config config;
    int sync, balance;
    bool check;
};

static void read_options(int argc, char **argv, struct request *request) {
    ZW_VECTOR(zw_option) table = {0};
    ZW_APPEND(table,
              (zw_option){"sync", ZW_OPTION_CHOICE, &request->sync, .help = "how LPs keep time",
                          .choices = "auto|sequential|conservative|optimistic"});
    ZW_APPEND(
        table,
        (zw_option){"check", ZW_OPTION_FLAG, &request->check,
                    .help = "test that handlers can be undone, and write only their entities"});
    ZW_APPEND(table, (zw_option){
                         "balance", ZW_OPTION_CHOICE, &request->balance,
                         .help = "move entities to even out the load; auto is on under --sync auto",
                         .choices = "auto|on|off"});
    for (const zw_option *option = zw_memo_options(); option->name; option++)
        ZW_APPEND(table, *option);
    for (const zw_option *option = zw_checkpoint_options(); option->name; option++)
        ZW_APPEND(table, *option);
    ZW_APPEND(table, (zw_option){0});
    zw_driver_parse(argc, argv, request->model->about, request->model->options, table.at,
                    &request->config);
    free(table.at);
    if (request->check)
        request->sync = ZW_SEQUENTIAL;
    zw_checkpoints_prepare(request->model->options, &request->config, request->check);
}

static bool wants_balance(const struct request *request) {
    bool by_default = request->sync == ZW_AUTO || zw_setting_count("ZW_SHUFFLE", 0);
    return zw_lp_count() > 1 && request->sync != ZW_SEQUENTIAL &&
           (request->balance == BALANCE_AUTO ? by_default : request->balance == BALANCE_ON);
}

static void set_up(void *context) {
    struct request *request = context;
    if (request->check || (request->sync == ZW_AUTO && wants_balance(request) && zw_lp_rank() == 0))
        zw_malloced_open();
    zw_run_setup(request->model->setup, request->config.seed);
    zw_term(ZW_TERM_OPAQUE, (uint64_t)request->sync, "--sync or --check");
    zw_term(ZW_TERM_OPAQUE, wants_balance(request), "--balance");
    zw_term(ZW_TERM_OPAQUE, !zw_checkpoints.path, "--checkpoint");
    zw_term(ZW_TERM_OPAQUE, !zw_checkpoints.resume_path, "--resume");
    if (request->sync == ZW_CONSERVATIVE && zw_layout.lookahead == 0 && zw_lp_count() > 1)
        zw_exit(ZW_EXIT_USAGE, "--sync conservative needs a lookahead above 0 on several LPs; give "
                               "the model one, or use --sync optimistic");
    request->config.lookahead = zw_layout.lookahead;
    zw_random_open();
}

/* `why` is left empty unless there was a choice to make. */
static struct zw_verdict settle_sync(enum zw_sync sync) {
    struct zw_verdict verdict = {.sync = sync == ZW_AUTO ? ZW_SEQUENTIAL : sync};
    if (sync != ZW_AUTO || zw_status.lps == 1)
        return verdict;
    if (zw_status.rank == 0)
        verdict = zw_choose_sync();
    zw_malloced_close();
    verdict.sync = (enum zw_sync)zw_driver_agree(zw_status.rank == 0 ? verdict.sync : 0);
    return verdict;
}

/* With --check, this also returns in each twin. */
static enum zw_role start_twins(const struct request *request) {
    enum zw_role role = request->check && zw_status.rank == 0 ? zw_twins_start() : ZW_ORIGINAL;
    if (request->check && role == ZW_ORIGINAL)
        zw_malloced_close();
    return role;
}

static bool has_commit_handlers(void) {
    for (size_t i = 0; i < zw_layout.populations.count; i++)
        if (zw_layout.populations.at[i].type.commit)
            return true;
    return false;
}

static struct zw_figures run(const struct request *request, enum zw_sync sync, enum zw_role role) {
    bool twin = role != ZW_ORIGINAL, alone = zw_status.lps == 1;
    zw_driver_set_optimistic(sync == ZW_OPTIMISTIC);
    zw_run_open(
        (struct zw_run_settings){.sync = sync == ZW_CONSERVATIVE && alone ? ZW_SEQUENTIAL : sync,
                                 .checking = request->check && role != ZW_PLAIN_TWIN,
                                 .trial = twin,
                                 .divert = twin ? zw_twin_add_output : NULL});
    bool parallel = sync == ZW_OPTIMISTIC || (!alone && request->sync != ZW_SEQUENTIAL);
    if (!alone && request->sync != ZW_SEQUENTIAL && has_commit_handlers())
        zw_warn_of_rival_writers();
    if (parallel || zw_checkpoints.path || (request->check && !twin))
        zw_globals_open();
    struct zw_figures figures = zw_run();
    zw_globals_close(parallel);
    return figures;
}

int zw_main(int argc, char **argv, const zw_model *model) {
    if (zw_driver_is_too_late())
        zw_die("zw_main was called a second time, or after zw_lp_attach; a process runs one "
               "simulation, so start one for each");
    struct request request = {
        .model = model,
        .config = {.end = model->end, .ticks_per_second = model->ticks_per_second, .seed = 1}};
    read_options(argc, argv, &request);
    zw_driver_attach(set_up, &request, &request.config,
                     (struct zw_driver_hooks){zw_output_hear, zw_guard_describe, zw_survey_hear});
    enum zw_role role = start_twins(&request);
    struct zw_verdict first = settle_sync((enum zw_sync)request.sync);
    enum zw_sync sync = role == ZW_ORIGINAL && wants_balance(&request)
                            ? zw_balance_open(&first, request.sync == ZW_AUTO)
                            : first.sync;
    zw_checkpoints_open();
    struct zw_figures figures = run(&request, sync, role);
    zw_tallies_gather();
    zw_twin_before_report(&figures.result, role == ZW_ORIGINAL ? 0 : zw_tallies_hash());
    if (zw_status.rank == 0 && model->report)
        model->report(&zw_the_sim);
    zw_twin_end();
    zw_print_close();
    zw_files_close();
    struct zw_outcome outcome = {.first_sync = zw_sync_name(first.sync),
                                 .choice = *first.why ? first.why : NULL,
                                 .checkpoints = &zw_checkpoints.figures};
    zw_balance_report(&outcome, &sync);
    outcome.sync = zw_sync_name(sync);
    struct zw_tally_figures *tallies =
        request.config.stats && zw_status.rank == 0 ? zw_tallies_list(&outcome.tally_count) : NULL;
    outcome.tallies = tallies;
    int status = zw_driver_finish(&figures, outcome);
    free(tallies);
    zw_tallies_close();
    zw_balance_close();
    zw_checkpoints_close();
    zw_layout_close();
    return zw_checkpoints.last_failed ? ZW_EXIT_FAILURE : status;
}
