/* A save. Each LP first goes through its records without writing them, to learn their size and vet
 * them. LP 0 then makes the file, and gives each LP a stretch of it to write by itself. Once all of
 * those are on the disk, LP 0 adds the manifest and the header, and gives the file its name.
 */
#include <stdlib.h>
#include <sys/random.h>

#include "base/machine.h"
#include "runtime/engine/calls/calls.h"
#include "runtime/engine/checkpoint/private.h"
#include "runtime/engine/output/ending.h"
#include "runtime/engine/undo/journal.h"

/* A network file system writes whole pages, so no two hosts may share one. */
enum { PAGE = 64 << 10 };

#define SUSPECT ".suspect"

/* What an LP tells LP 0. Its parts, heaps and steps of the arena follow, and then two texts: its
 * trouble and its suspicion. */
struct share {
    uint64_t size, events, points_into_program;
    zw_time last_event, stop_at, least_delay;
    uint64_t parts, heaps, steps, text_bytes;
};

/* What LP 0 answers. */
struct order {
    uint64_t id, offset;
    uint64_t goes_ahead;
};

/* LP 0's. */
struct plan {
    struct zw_manifest manifest; /* the rows that never change are zw_identity's */
    uint64_t *offsets;           /* by rank, and then the manifest's */
    ZW_VECTOR(uint64_t) steps;
    struct zw_trouble suspicion;
};

static void write_stretch(struct zw_writer *writer, zw_time time, struct zw_survey *survey) {
    static const unsigned char zero = 0;
    uint64_t start = writer->offset - (zw_status.rank ? 0 : sizeof(struct zw_file_header));
    writer->host = zw_driver_host_of(zw_status.rank);
    writer->on_chunk = zw_checkpoint_keep_alive;
    zw_write_contents(writer, time, survey);
    if (zw_status.across_hosts) {
        zw_begin_record(writer, ZW_PART_PADDING, 0);
        for (uint64_t left = PAGE - (writer->offset + ZW_CHECKSUM_BYTES - start) % PAGE; left;
             left--)
            zw_write(writer, &zero, 1);
    }
    zw_writer_finish(writer);
}

/* Returns this LP's share and all that follows it. */
static struct zw_bytes rehearse(zw_time time) {
    struct zw_survey survey = {.vetting = zw_vetting_open()};
    struct zw_writer writer = {.fd = -1};
    struct zw_trouble suspicion = {""};
    write_stretch(&writer, time, &survey);
    bool points_into_program = zw_vetting_close(survey.vetting, &suspicion);
    size_t trouble_bytes = strlen(survey.trouble.text) + 1,
           suspicion_bytes = strlen(suspicion.text);
    struct share share = {writer.offset,       zw_running.events - zw_history.undone,
                          points_into_program, zw_running.last_time,
                          zw_ending.stop_at,   zw_the_sim.least_delay,
                          writer.parts.count,  survey.heaps.count,
                          survey.steps.count,  zw_round_up(trouble_bytes + suspicion_bytes + 1, 8)};
    struct zw_bytes bytes = {0};
    zw_bytes_append(&bytes, &share, sizeof share);
    zw_bytes_append(&bytes, writer.parts.at, share.parts * sizeof *writer.parts.at);
    zw_bytes_append(&bytes, survey.heaps.at, share.heaps * sizeof *survey.heaps.at);
    for (size_t i = 0; i < survey.steps.room; i++)
        if (survey.steps.slots[i].key)
            zw_bytes_append(&bytes, &survey.steps.slots[i].key, sizeof(uint64_t));
    char *texts = memset(zw_bytes_extend(&bytes, share.text_bytes), 0, share.text_bytes);
    memcpy(texts, survey.trouble.text, trouble_bytes);
    memcpy(texts + trouble_bytes, suspicion.text, suspicion_bytes);
    free(writer.parts.at);
    free(survey.heaps.at);
    zw_table_clear(&survey.steps);
    return bytes;
}

/* ---- LP 0 ---- */

/* Returns the next LP's. */
static const struct share *add_share(struct plan *plan, const struct share *share, uint64_t offset,
                                     struct zw_trouble *trouble) {
    struct zw_progress *progress = &plan->manifest.progress;
    const struct zw_part *parts = (const struct zw_part *)(share + 1);
    const struct zw_heap_row *heaps = (const struct zw_heap_row *)(parts + share->parts);
    const uint64_t *steps = (const uint64_t *)(heaps + share->heaps);
    const char *texts = (const char *)(steps + share->steps);
    progress->events += share->events;
    progress->last_event = ZW_MAX(progress->last_event, share->last_event);
    progress->stop_at = ZW_MIN(progress->stop_at, share->stop_at);
    progress->least_delay = ZW_MIN(progress->least_delay, share->least_delay);
    if (share->points_into_program && !progress->program_hash)
        progress->program_hash = zw_program_hash();
    for (size_t i = 0; i < share->parts; i++) {
        ZW_APPEND(plan->manifest.parts, parts[i]);
        plan->manifest.parts.at[plan->manifest.parts.count - 1].offset += offset;
    }
    for (size_t i = 0; i < share->heaps; i++)
        ZW_APPEND(plan->manifest.heaps, heaps[i]);
    for (size_t i = 0; i < share->steps; i++)
        ZW_APPEND(plan->steps, steps[i]);
    zw_note_trouble(trouble, "%s", texts);
    zw_note_trouble(&plan->suspicion, "%s", texts + strlen(texts) + 1);
    return (const struct share *)(texts + share->text_bytes);
}

static int compare(const void *a, const void *b) {
    return (*(const uint64_t *)a > *(const uint64_t *)b) -
           (*(const uint64_t *)a < *(const uint64_t *)b);
}

static void join_steps(struct plan *plan) {
    if (plan->steps.count)
        qsort(plan->steps.at, plan->steps.count, sizeof *plan->steps.at, compare);
    for (size_t i = 0; i < plan->steps.count; i++) {
        uint64_t step = plan->steps.at[i];
        if (!i || step > plan->steps.at[i - 1] + ZW_ARENA_STEP)
            ZW_APPEND(plan->manifest.extents, (struct zw_extent){.start = step});
        plan->manifest.extents.at[plan->manifest.extents.count - 1].end = step + ZW_ARENA_STEP;
    }
}

static void make_plan(struct plan *plan, const struct share *share, zw_time at,
                      struct zw_trouble *trouble) {
    struct zw_progress *progress = &plan->manifest.progress;
    plan->manifest = zw_identity;
    progress->time = at;
    progress->stop_at = ZW_NEVER;
    progress->least_delay = zw_checkpoints.figures.earlier_least_delay;
    progress->events = zw_checkpoints.figures.earlier_events;
    progress->saved_at = time(NULL);
    progress->lps = zw_status.lps;
    progress->hosts = zw_driver_hosts();
    plan->offsets = zw_calloc(zw_status.lps + 1, sizeof *plan->offsets);
    plan->offsets[0] = sizeof(struct zw_file_header);
    for (uint32_t rank = 0; rank < zw_status.lps; rank++) {
        plan->offsets[rank + 1] = plan->offsets[rank] + share->size;
        share = add_share(plan, share, plan->offsets[rank], trouble);
    }
    join_steps(plan);
    if (progress->last_event > at || progress->stop_at < at)
        zw_note_trouble(trouble, "internal error: the run is not at one time");
}

static void free_plan(struct plan *plan) {
    zw_free_rows(&plan->manifest.files);
    free(plan->manifest.heaps.at);
    free(plan->manifest.extents.at);
    free(plan->manifest.parts.at);
    free(plan->offsets);
    free(plan->steps.at);
}

/* Returns the file's size. */
static uint64_t seal(struct plan *plan, struct zw_partial *partial, uint64_t id,
                     struct zw_trouble *trouble) {
    struct zw_writer writer = {.fd = partial->fd, .id = id, .offset = plan->offsets[zw_status.lps]};
    zw_mark_files(&plan->manifest.files, trouble);
    zw_manifest_write(&plan->manifest, &writer);
    zw_partial_sync(partial, zw_write_header(&writer), trouble);
    free(writer.parts.at);
    if (!*trouble->text)
        zw_partial_publish(partial, *plan->suspicion.text ? SUSPECT : "", trouble);
    if (*plan->suspicion.text)
        zw_note_trouble(trouble,
                        "%s. The run was saved to '%s" SUSPECT "' instead, which is sound "
                        "only if this is a false alarm",
                        plan->suspicion.text, partial->target);
    return writer.offset;
}

static struct order give_orders(const struct plan *plan, struct zw_partial *partial,
                                enum zw_occasion occasion, struct zw_trouble *trouble) {
    struct order order = {.id = (uint64_t)zw_clock()};
    if (getrandom(&order.id, sizeof order.id, GRND_NONBLOCK) < 0)
        order.id ^= (uint64_t)plan->manifest.progress.saved_at << 32;
    if (occasion == ZW_REHEARSAL)
        zw_note_trouble(trouble, "%s", plan->suspicion.text);
    /* Only the first rehearsal tries the disk, whose later faults must not end the run. */
    if (!*trouble->text && (occasion != ZW_REHEARSAL || !zw_checkpoints.opened_at))
        zw_partial_create(partial, order.id,
                          occasion == ZW_REHEARSAL ? 0 : plan->offsets[zw_status.lps], trouble);
    order.goes_ahead = !*trouble->text && partial->fd >= 0;
    for (uint32_t rank = zw_status.lps; rank-- > 0;) {
        order.offset = plan->offsets[rank];
        if (rank)
            zw_driver_deliver(rank, &order, sizeof order);
    }
    return order;
}

/* ---- Every LP ---- */

static struct order take_order(void) {
    struct zw_bytes bytes = zw_driver_fetch(0);
    struct order order = *(const struct order *)bytes.at;
    free(bytes.at);
    return order;
}

static void write_share(const struct zw_partial *partial, struct order order, zw_time time,
                        const struct share *share, struct zw_trouble *trouble) {
    struct zw_writer writer = {.fd = partial->fd, .id = order.id, .offset = order.offset};
    write_stretch(&writer, time, NULL);
    bool as_planned = writer.parts.count == share->parts;
    for (size_t i = 0; as_planned && i < share->parts; i++) {
        writer.parts.at[i].offset -= order.offset;
        as_planned = memcmp(&writer.parts.at[i], (const struct zw_part *)(share + 1) + i,
                            sizeof(struct zw_part)) == 0;
    }
    if (!as_planned)
        zw_note_trouble(trouble, "a save handler gave two sizes for one state; it must change "
                                 "nothing");
    zw_partial_sync(partial, writer.error, trouble);
    free(writer.parts.at);
}

/* LP 0 gets the first of all LPs' troubles. */
static void share_trouble(struct zw_trouble *trouble) {
    size_t size;
    char *all =
        zw_driver_gather(trouble->text, *trouble->text ? strlen(trouble->text) + 1 : 0, &size);
    if (size)
        zw_note_trouble(trouble, "%s", all);
    free(all);
}

uint64_t zw_save(enum zw_occasion occasion, zw_time time, struct zw_trouble *trouble) {
    zw_journals_drop_all(); /* their steps have values for tallies, and references, still to give */
    zw_items_settle();
    struct zw_bytes own = rehearse(time);
    struct plan plan = {0};
    struct zw_partial partial = {.fd = -1};
    size_t size;
    struct share *all = zw_driver_gather(own.at, own.count, &size);
    if (all)
        make_plan(&plan, all, time, trouble);
    struct order order = all ? give_orders(&plan, &partial, occasion, trouble) : take_order();
    if (order.goes_ahead && !all)
        zw_partial_open(&partial, order.id, trouble);
    bool writes = order.goes_ahead && occasion != ZW_REHEARSAL;
    if (writes && !*trouble->text)
        write_share(&partial, order, time, (const struct share *)own.at, trouble);
    share_trouble(trouble);
    size = all && writes && !*trouble->text ? seal(&plan, &partial, order.id, trouble) : 0;
    zw_partial_close(&partial);
    free_plan(&plan);
    free(own.at);
    free(all);
    return size;
}
