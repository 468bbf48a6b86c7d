#include "runtime/lp/driver.h"

#include <stdlib.h>

#include "base/machine.h"
#include "bptr/cluster.h"
#include "runtime/lp/input.h"
#include "runtime/lp/lp_private.h"

struct zw_lp_status zw_status;

static struct {
    zw_lp *lp;
    struct zw_driver_hooks hooks;
    int64_t setup_ns; /* before attaching */
} zw_driven;

static void refresh(void) {
    const struct zw_timekeeper *time = &zw_driven.lp->time;
    zw_status.now = time->now;
    zw_status.idle_since = time->idle_since;
    zw_status.bound = time->bound;
    zw_status.limit = zw_time_limit(time);
    zw_status.horizon = zw_time_horizon(time);
    zw_status.end = time->end;
    zw_status.round = time->gsu.round;
    zw_status.unsent_bytes = time->mail->unsent_bytes;
    zw_status.stopping = time->stop.frozen;
    zw_status.will_report = time->gsu.report_due && !time->behind;
    zw_status.resting = time->resting;
    zw_status.crowded = time->crowded;
    zw_status.stalled = time->stall.looks > 0;
}

static void on_record(void *context, const struct zw_record *record) {
    (void)context;
    zw_driven.hooks.hear(record->from, record->body);
}

static void on_survey(void *context, const struct zw_record *record) {
    (void)context;
    zw_driven.hooks.hear_survey(record->body);
}

static void on_summons(void *context, const struct zw_record *record) {
    (void)context;
    memcpy(&zw_status.summons, record->body, sizeof zw_status.summons);
}

static void take_over(zw_lp *lp) {
    const struct zw_world *world = lp->world;
    const struct zw_job_settings *settings = &world->job.shared->settings;
    zw_driven.lp = lp;
    zw_status = (struct zw_lp_status){.rank = world->rank,
                                      .lps = world->lps,
                                      .host_lps = settings->lps,
                                      .cores = settings->cores,
                                      .across_hosts = lp->time.cut != NULL,
                                      .ticks_per_second = lp->config.ticks_per_second,
                                      .given_end = lp->config.end,
                                      .store = &world->job.store};
    zw_mail_listen(&lp->mail, ZW_CHANNEL_DRIVER, on_record, NULL);
    zw_mail_listen(&lp->mail, ZW_CHANNEL_SUMMONS, on_summons, NULL);
    zw_mail_listen(&lp->mail, ZW_CHANNEL_SURVEY, on_survey, NULL);
    zw_mail_flush_when_short(&lp->mail, false); /* the driver chooses its own moments to send */
    zw_time_hand_to_driver(&lp->time, zw_driven.hooks.describe_handler);
    zw_report_on_events(&lp->report);
    refresh();
}

const struct zw_store *zw_driver_join(struct zw_launch launch) {
    return &zw_world_join_by(launch)->job.store;
}

bool zw_driver_is_too_late(void) {
    return zw_world_has_attached();
}

void zw_driver_attach(void (*setup)(void *context), void *context, const zw_lp_config *config,
                      struct zw_driver_hooks hooks) {
    int64_t started = zw_clock();
    zw_input_watch();
    setup(context);
    zw_input_unwatch();
    zw_driven.setup_ns = zw_clock() - started;
    zw_driven.hooks = hooks;
    take_over(zw_lp_attach(config));
    zw_input_compare(zw_driven.lp);
    refresh();
}

void zw_driver_keep_heaps_apart(const bool *taken) {
    struct zw_world *world = zw_world_join();
    zw_store_set_numbering(&world->job.store, (struct zw_numbering){zw_driver_host_of(world->rank),
                                                                    zw_driver_hosts(), taken});
}

void zw_driver_go_alone(void) {
    const zw_lp_config *parent = &zw_driven.lp->config;
    zw_lp_config config = {.lookahead = parent->lookahead,
                           .end = parent->end ? parent->end : -1,
                           .ticks_per_second = parent->ticks_per_second,
                           .quiet = true};
    unsetenv("ZW_HEAP");
    zw_cluster_close();
    zw_world_go_alone();
    take_over(zw_lp_attach_to(zw_world_join(), &config));
}

void zw_driver_set_optimistic(bool optimistic) {
    zw_time_set_optimistic(&zw_driven.lp->time, optimistic);
}

void zw_driver_start_clock(void) {
    zw_time_start_clock(&zw_driven.lp->time);
    refresh();
}

void zw_driver_stop_clock(void) {
    zw_time_stop_clock(&zw_driven.lp->time);
    refresh();
}

void zw_driver_end_at(zw_time end) {
    zw_stop_at(&zw_driven.lp->time, end);
    refresh();
}

int zw_driver_finish(const struct zw_figures *figures, struct zw_outcome outcome) {
    struct zw_figures all = *figures;
    all.setup_ns += zw_driven.setup_ns;
    zw_lp *lp = zw_driven.lp;
    zw_driven.lp = NULL;
    outcome.of_entities = true;
    return zw_lp_conclude(lp, all, outcome);
}

void zw_driver_observe(void) {
    zw_time_observe(&zw_driven.lp->time);
    refresh();
}

const void *zw_driver_take(void) {
    const struct zw_record *record = zw_mail_take(&zw_driven.lp->mail);
    return record ? record->body : NULL;
}

void zw_driver_progress(zw_time reached, uint64_t kept, uint64_t undone) {
    zw_lp *lp = zw_driven.lp;
    if (!lp->time.stop.frozen)
        zw_stop_set_reached(&lp->time, reached);
    zw_report_counts(&lp->report, kept, undone);
}

void zw_driver_publish(zw_time next) {
    zw_time_publish(&zw_driven.lp->time, next);
    refresh();
}

void zw_driver_idle(void) {
    zw_time_activity(&zw_driven.lp->time, ZW_WAITING);
    zw_time_idle(&zw_driven.lp->time, ZW_FOREVER);
    zw_status.idle_since = zw_driven.lp->time.idle_since;
}

void zw_driver_wait(void) {
    zw_time_wait(&zw_driven.lp->time);
    refresh();
}

void zw_driver_busy(void) {
    zw_time_busy(&zw_driven.lp->time);
    zw_status.idle_since = 0;
}

void zw_driver_hurry(void) {
    zw_time_hurry(&zw_driven.lp->time);
}

void zw_driver_rest(uint32_t awake) {
    zw_time_rest(&zw_driven.lp->time, awake);
    refresh();
}

void zw_driver_rouse(void) {
    struct zw_gsu *gsu = &zw_driven.lp->time.gsu;
    bool retired = gsu->round == ZW_GSU_RETIRED;
    zw_driver_rest(zw_status.lps);
    if (retired)
        zw_gsu_hold_rounds(gsu);
    zw_driver_agree(0);
    int64_t latest = zw_driver_agree(retired ? 0 : (int64_t)gsu->round);
    if (retired)
        zw_gsu_rejoin(gsu, (uint64_t)latest);
    refresh();
}

bool zw_driver_has_news(void) {
    const struct zw_mail *mail = &zw_driven.lp->mail;
    return mail->staged.count || zw_mailbox_ready(&mail->mailbox);
}

void zw_driver_prefetch_registers(void) {
    zw_mail_prefetch_registers(&zw_driven.lp->mail);
}

void zw_driver_prefetch_mail(void) {
    zw_mail_prefetch_batch(&zw_driven.lp->mail);
}

void *zw_driver_post(uint32_t to, zw_time time, size_t size, bool has_item) {
    zw_mail_reserve(&zw_driven.lp->mail, to, size);
    return zw_mail_post_reserved(&zw_driven.lp->mail, to, time, size, has_item);
}

void *zw_driver_tell(uint32_t to, size_t size) {
    return zw_mail_stage(&zw_driven.lp->mail, to, ZW_CHANNEL_DRIVER, ZW_NEVER, size, false);
}

void *zw_driver_survey(uint32_t to, size_t size) {
    return zw_mail_stage(&zw_driven.lp->mail, to, ZW_CHANNEL_SURVEY, ZW_NEVER, size, false);
}

void *zw_driver_post_notice(uint32_t to, zw_time time, size_t size) {
    return zw_mail_stage(&zw_driven.lp->mail, to, ZW_CHANNEL_TIMED, time, size, false);
}

void *zw_driver_gather(const void *data, size_t size, size_t *total) {
    void *all = zw_lp_collect(zw_driven.lp, ZW_GATHER_RUNTIME, data, size, total);
    refresh();
    return all;
}

int64_t zw_driver_agree(int64_t value) {
    value = zw_lp_agree(zw_driven.lp, value);
    refresh();
    return value;
}

void zw_driver_deliver(uint32_t to, const void *data, size_t size) {
    zw_lp_deliver(zw_driven.lp, to, data, size);
    refresh();
}

struct zw_bytes zw_driver_fetch(uint32_t from) {
    struct zw_bytes bytes = zw_lp_fetch(zw_driven.lp, from);
    refresh();
    return bytes;
}

void zw_driver_summon(uint64_t number) {
    for (uint32_t rank = 1; rank < zw_status.lps; rank++)
        zw_mail_tell(&zw_driven.lp->mail, rank, ZW_CHANNEL_SUMMONS, &number, sizeof number);
}

bool zw_driver_lacks_room(void) {
    const struct zw_net *net = zw_world_join()->net;
    return net && zw_net_is_starved(net);
}

uint64_t zw_driver_posted(void) {
    return zw_driven.lp->mail.sent;
}

uint32_t zw_driver_host_of(uint32_t rank) {
    const struct zw_net *net = zw_world_join()->net;
    return net ? net->host_of[rank] : 0;
}

uint32_t zw_driver_hosts(void) {
    const struct zw_net *net = zw_world_join()->net;
    return net ? net->hosts : 1;
}

enum zw_activity zw_driver_activity(enum zw_activity activity) {
    return zw_time_activity(&zw_driven.lp->time, activity);
}

void zw_driver_print_times_with(struct zw_text (*print)(zw_time time)) {
    zw_stall_print_times_with(&zw_driven.lp->time, print);
}

void zw_driver_clear_progress(void) {
    if (zw_driven.lp)
        zw_progress_clear(&zw_driven.lp->report);
}

void zw_driver_explain_stall(const char *cause) {
    zw_stall_explain(&zw_driven.lp->time, cause);
}

void zw_driver_announce_stall(const char *cause) {
    zw_stall_announce(&zw_driven.lp->time, cause);
}

void zw_driver_reprieve(bool begin) {
    if (zw_driven.lp->world->slot == 0)
        atomic_fetch_add(&zw_status.store->header->reprieve, 1);
    zw_stall_set_errand(&zw_driven.lp->time, begin ? "a checkpoint is being saved or read" : NULL);
}

bool zw_driver_is_asked_to_stop(void) {
    return zw_stop_is_wanted(&zw_driven.lp->time);
}
