/* Counts what each LP does in a small model, in which every LP sends to every other. The linker
 * leads some of the library's calls through here, and a few of its files are compiled to report
 * each step (basic block) that they take. Each LP writes its counts to a file named after its rank.
 */
#include <inttypes.h>
#include <stdio.h>
#include <zerowarp/model.h>

#include "base/machine.h"
#include "heap/heap.h"
#include "plugin_of_build.h"
#include "runtime/engine/output/output.h"
#include "runtime/lp/lp_private.h"

enum { BARRIERS = 4, TICKS = 10 };

/* Named as the library's globals are, so that the engine does not warn that it changes. */
static struct {
    uint64_t steps, start_steps, all_gathers, heaps_touched, barrier_records, records_per_barrier;
    uint64_t widest_flush, flush_steps, notes, note_steps, marks;
} zw_counts;

static zw_listener *hear_barrier;
static void (*all_gather)(const void *mine, size_t size, void *all);

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the tools fix these. */
__typeof__(zw_net_open) __real_zw_net_open;
__typeof__(zw_mail_flush) __real_zw_mail_flush;
__typeof__(zw_mail_listen) __real_zw_mail_listen;
__typeof__(zw_mail_tell) __real_zw_mail_tell;
__typeof__(zw_lp_attach) __real_zw_lp_attach;
__typeof__(zw_heap_touch) __real_zw_heap_touch;
__typeof__(zw_merge_accept) __real_zw_merge_accept;

void __sanitizer_cov_trace_pc(void) {
    zw_counts.steps++;
}

static void count_all_gather(const void *mine, size_t size, void *all) {
    zw_counts.all_gathers++;
    all_gather(mine, size, all);
}

void adapt_transport(struct zw_transport *transport) {
    all_gather = transport->all_gather;
    transport->all_gather = count_all_gather;
}

struct zw_net *__wrap_zw_net_open(struct zw_launch launch, struct zw_net_settings settings) {
    struct zw_net *net = __real_zw_net_open(launch, settings);
    zw_counts.start_steps = zw_counts.steps;
    return net;
}

zw_time __wrap_zw_mail_flush(struct zw_mail *mail) {
    uint64_t staged = mail->staged.count, before = zw_counts.steps;
    zw_time least = __real_zw_mail_flush(mail);
    if (staged > zw_counts.widest_flush) {
        zw_counts.widest_flush = staged;
        zw_counts.flush_steps = zw_counts.steps - before;
    }
    return least;
}

static void count_barrier_record(void *context, const struct zw_record *record) {
    zw_counts.barrier_records++;
    hear_barrier(context, record);
}

void __wrap_zw_mail_listen(struct zw_mail *mail, enum zw_channel channel, zw_listener *hear,
                           void *context) {
    if (channel == ZW_CHANNEL_BARRIER) {
        hear_barrier = hear;
        hear = count_barrier_record;
    }
    __real_zw_mail_listen(mail, channel, hear, context);
}

void __wrap_zw_mail_tell(struct zw_mail *mail, uint32_t to, enum zw_channel channel,
                         const void *body, size_t size) {
    zw_counts.barrier_records += channel == ZW_CHANNEL_BARRIER;
    __real_zw_mail_tell(mail, to, channel, body, size);
}

void __wrap_zw_heap_touch(const struct zw_heap *heap) {
    zw_counts.heaps_touched++;
    __real_zw_heap_touch(heap);
}

/* Arrivals for the next barrier can come at any time, so they are not counted with the last. */
static uint64_t settled_records(const zw_lp *lp) {
    return zw_counts.barrier_records - lp->barrier.arrivals;
}

zw_lp *__wrap_zw_lp_attach(const zw_lp_config *config) {
    zw_lp *lp = __real_zw_lp_attach(config);
    if (lp->world->crowded) /* as it would with a core for each LP */
        zw_lp_touch_heaps(lp);
    uint64_t before = settled_records(lp);
    for (int i = 0; i < BARRIERS; i++)
        zw_lp_barrier(lp);
    zw_counts.records_per_barrier = (settled_records(lp) - before) / BARRIERS;
    return lp;
}

void __wrap_zw_merge_accept(uint32_t from, const struct zw_note *note, const char *text) {
    uint64_t before = zw_counts.steps;
    __real_zw_merge_accept(from, note, text);
    zw_counts.marks += from != 0 && note->kind == ZW_NOTE_MARK;
    zw_counts.notes++;
    zw_counts.note_steps += zw_counts.steps - before;
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

static void start(zw_entity *self, void *state) {
    (void)state;
    zw_send(self, ZW_SELF, 1, 0, NULL, 0);
    for (zw_id to = 0; to < zw_lp_count(); to++)
        zw_send(self, to, 1, 1, NULL, 0);
}

/* The naps give an LP that sends marks by the clock the time to. */
static void tick(zw_entity *self, void *state, const zw_event *event) {
    (void)state;
    if (event->kind != 0)
        return;
    zw_nap(3 * ZW_MILLISECOND);
    zw_send(self, ZW_SELF, 1, 0, NULL, 0);
}

static void setup(zw_sim *sim) {
    zw_add_entities(sim, &(zw_type){"ticker", .init = start, .event = tick}, zw_lp_count());
    zw_set_lookahead(sim, 1);
}

int main(int argc, char **argv) {
    int status =
        zw_main(argc, argv, &(zw_model){.ticks_per_second = 1, .end = TICKS + 1, .setup = setup});
    char name[16];
    snprintf(name, sizeof name, "%u", zw_lp_rank());
    FILE *file = fopen(name, "we");
    if (!file)
        return 1;
    fprintf(file,
            "{\"start_steps\": %" PRIu64 ", \"all_gathers\": %" PRIu64 ", \"heaps\": %" PRIu64
            ", \"barrier\": %" PRIu64 ", \"flush_steps\": %" PRIu64 ", \"staged\": %" PRIu64
            ", \"marks\": %" PRIu64 ", \"note_steps\": %" PRIu64 "}\n",
            zw_counts.start_steps, zw_counts.all_gathers, zw_counts.heaps_touched,
            zw_counts.records_per_barrier, zw_counts.flush_steps, zw_counts.widest_flush,
            zw_counts.marks, zw_counts.note_steps / ZW_MAX(zw_counts.notes, 1));
    return fclose(file) ? 1 : status;
}
