/* A sink's LP sends LP 0 a second reference to the packet, timed one lookahead after the delivery.
 * Once its horizon has passed that time, LP 0 has every earlier delivery and can write this one. So
 * the trace is written as the run goes, and is the same on any number of LPs.
 *
 * Messages timed at or after the end need not arrive. Each LP therefore keeps the packets of the
 * last lookahead, and those are gathered when the run is over. */
#include "capture.h"

#include <stdlib.h>
#include <string.h>

#include "trace_file.h"

/* Events here have the time of their message. */
struct capture {
    zw_time lookahead;
    size_t packet_bytes;
    struct agenda recent;
    struct agenda unwritten; /* at LP 0 */
    struct trace_file *file; /* at LP 0 */
};

/* The inline data of a message. Its size tells it from the simulator's own. */
struct note {
    uint32_t lane;
};

struct record {
    zw_time time;
    uint32_t lane;
    unsigned char bytes[];
};

static size_t record_size(const struct capture *capture) {
    return (sizeof(struct record) + capture->packet_bytes + 7) / 8 * 8;
}

static struct record *record_at(const struct capture *capture, void *records, size_t index) {
    return (struct record *)((char *)records + index * record_size(capture));
}

struct capture *capture_open(const char *path, const struct network *network) {
    struct capture *capture = allocate(1, sizeof *capture);
    capture->lookahead = network->lookahead;
    capture->packet_bytes = HEADER_BYTES + network->settings.size;
    agenda_init(&capture->recent, network->link_count);
    agenda_init(&capture->unwritten, network->link_count);
    if (zw_lp_rank() == 0)
        capture->file = trace_file_open(path);
    return capture;
}

static void forget_before(struct capture *capture, zw_time time) {
    while (agenda_next(&capture->recent) < time)
        zw_bptr_release(agenda_take(&capture->recent)->packet);
}

void capture_note(struct capture *capture, zw_lp *lp, const struct event *event) {
    forget_before(capture, event->time);
    struct event kept = *event;
    kept.time += capture->lookahead;
    kept.packet = zw_bptr_retain(event->packet);
    agenda_add(&capture->recent, kept);
    zw_message message = {.time = kept.time,
                          .item = zw_bptr_retain(event->packet),
                          .data = &(struct note){event->lane},
                          .size = sizeof(struct note)};
    zw_lp_send(lp, 0, &message, ZW_FOREVER);
}

bool capture_receive(struct capture *capture, const zw_message *message) {
    if (message->size != sizeof(struct note))
        return false;
    const struct note *note = message->data;
    agenda_add(&capture->unwritten,
               (struct event){.time = message->time, .packet = message->item, .lane = note->lane});
    return true;
}

static void take_record(struct capture *capture, struct record *record) {
    const struct event *event = agenda_take(&capture->recent);
    record->time = event->time - capture->lookahead;
    record->lane = event->lane;
    memcpy(record->bytes, zw_bptr_data(event->packet), capture->packet_bytes);
    zw_bptr_release(event->packet);
}

void capture_write(struct capture *capture, zw_time horizon) {
    while (agenda_next(&capture->unwritten) < horizon) {
        const struct event *event = agenda_take(&capture->unwritten);
        trace_file_write(capture->file, event->time - capture->lookahead,
                         zw_bptr_data(event->packet), capture->packet_bytes);
        zw_bptr_release(event->packet);
    }
}

static int in_agenda_order(const void *left, const void *right) {
    const struct record *one = left, *other = right;
    if (one->time != other->time)
        return one->time < other->time ? -1 : 1;
    return (one->lane > other->lane) - (one->lane < other->lane);
}

static struct record *gather_last(struct capture *capture, zw_lp *lp, size_t *total) {
    forget_before(capture, zw_lp_end(lp));
    struct record *mine = NULL;
    size_t count = 0;
    for (size_t room = 0; agenda_next(&capture->recent) != NEVER; count++) {
        if (count == room) {
            room = 2 * room + 1;
            mine = reallocate(mine, room, record_size(capture));
        }
        take_record(capture, record_at(capture, mine, count));
    }
    struct record *all = zw_lp_gather(lp, mine, count * record_size(capture), total);
    *total /= record_size(capture);
    free(mine);
    return all;
}

void capture_close(struct capture *capture, zw_lp *lp) {
    capture_write(capture, zw_lp_end(lp));
    size_t count;
    struct record *last = gather_last(capture, lp, &count);
    if (last) {
        qsort(last, count, record_size(capture), in_agenda_order);
        for (size_t i = 0; i < count; i++)
            trace_file_write(capture->file, record_at(capture, last, i)->time,
                             record_at(capture, last, i)->bytes, capture->packet_bytes);
        trace_file_close(capture->file);
    }
    free(last);
    agenda_free(&capture->recent);
    agenda_free(&capture->unwritten);
    free(capture);
}
