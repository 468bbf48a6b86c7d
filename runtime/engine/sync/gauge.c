#include "runtime/engine/sync/gauge.h"

#include <stdlib.h>
#include <sys/resource.h>

#include "base/machine.h"
#include "runtime/engine/entity/stream.h"
#include "runtime/engine/sync/sync.h"
#include "runtime/engine/undo/history.h"

#define SAMPLING_TIME (20 * ZW_MICROSECOND)
#define SHORTEST_SLICE (300 * ZW_MICROSECOND) /* that the kernel gives another program */

enum { DRAWS = 4, MOST_TALK = 256 };

static struct {
    double *load;                   /* by parcel */
    struct zw_talk talk[MOST_TALK]; /* a ring */
    uint64_t talks, draws, batches;
    int64_t started, unsampled;
    int64_t usual;                  /* time of a batch */
    long preemptions;               /* when last counted */
    zw_id sender, receiver;         /* of the batch's first event */
    uint64_t events, undone, saved; /* at the period's start */
    int64_t processor;              /* likewise */
} zw_gauge;

void zw_gauge_open(void) {
    zw_gauge.load = zw_calloc(zw_layout.parcels, sizeof *zw_gauge.load);
}

void zw_gauge_close(void) {
    free(zw_gauge.load);
}

void zw_gauge_before_batch(void) {
    const struct zw_packed *event = zw_peek();
    if (!event)
        return;
    zw_gauge.sender = (zw_id)event->key.origin;
    zw_gauge.receiver = event->to;
    zw_gauge.started = zw_clock();
}

static void sample(zw_id sender, zw_id receiver, double load) {
    struct zw_talk talk = {sender == receiver ? 0 : zw_parcel_of(sender), zw_parcel_of(receiver),
                           load};
    zw_gauge.load[talk.to] += load;
    if (sender != receiver && talk.from != talk.to)
        zw_gauge.talk[zw_gauge.talks++ % MOST_TALK] = talk;
}

static bool was_preempted(void) {
    struct rusage usage;
    long before = zw_gauge.preemptions;
    if (getrusage(RUSAGE_THREAD, &usage) == 0)
        zw_gauge.preemptions = usage.ru_nivcsw;
    return zw_gauge.preemptions != before;
}

/* The time that another program had the core is no load, and would pass for a change of workload.
 */
static int64_t time_of_batch(void) {
    int64_t took = zw_clock() - zw_gauge.started, most = 4 * zw_gauge.usual;
    if (ZW_UNLIKELY(took > SHORTEST_SLICE) && took > most && most && was_preempted())
        took = most;
    zw_gauge.usual += (took - zw_gauge.usual) / (zw_gauge.usual ? 8 : 1);
    return took;
}

/* The first event of a long batch is no fair draw: of events that tie, it has the least sender. */
void zw_gauge_after_batch(size_t count) {
    zw_gauge.batches++;
    zw_gauge.unsampled += time_of_batch();
    if (zw_gauge.unsampled < SAMPLING_TIME)
        return;
    const struct zw_queue *queue = &zw_pending.queue;
    size_t open = count > DRAWS && queue->run ? (size_t)(queue->last - queue->run) : 0;
    if (!open)
        sample(zw_gauge.sender, zw_gauge.receiver, (double)zw_gauge.unsampled);
    for (int i = 0; open && i < DRAWS; i++) {
        const struct zw_packed *event = queue->run[zw_mix(zw_gauge.draws++) % open].event;
        sample((zw_id)event->key.origin, event->to, (double)zw_gauge.unsampled / DRAWS);
    }
    zw_gauge.unsampled = 0;
}

struct zw_reading zw_gauge_read(struct zw_talks *talks) {
    uint64_t run = zw_running.events - zw_gauge.events;
    uint64_t kept = run - ZW_MIN(zw_history.undone - zw_gauge.undone, run);
    double share = run ? (double)kept / (double)run : 0;
    int64_t processor = zw_read_clock(CLOCK_THREAD_CPUTIME_ID);
    struct zw_reading reading = {.events = kept,
                                 .batches = zw_gauge.batches,
                                 .processor = processor - zw_gauge.processor,
                                 .saved = zw_scheduler.saved - zw_gauge.saved,
                                 .pending = zw_pending.queue.count};
    for (size_t i = 0; i < ZW_MIN(zw_gauge.talks, MOST_TALK); i++)
        ZW_APPEND(*talks, zw_gauge.talk[i]);
    for (uint32_t parcel = 0; parcel < zw_layout.parcels; parcel++) {
        struct zw_talk own = {parcel, parcel, zw_gauge.load[parcel] * share};
        zw_gauge.load[parcel] = 0;
        reading.useful += own.load;
        if (own.load > 0)
            ZW_APPEND(*talks, own);
    }
    zw_gauge.talks = zw_gauge.batches = 0;
    zw_gauge.processor = processor;
    was_preempted();
    zw_gauge.events = zw_running.events;
    zw_gauge.undone = zw_history.undone;
    zw_gauge.saved = zw_scheduler.saved;
    return reading;
}
