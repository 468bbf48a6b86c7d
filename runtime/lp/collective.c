/* Gathering at LP 0, and bytes from one LP to another. Both go by mailbox, so they
 * work across hosts, and a waiting LP keeps time and messages moving. */
#include <stdlib.h>

#include "runtime/lp/lp_private.h"

#define MOST_STAGED (1U << 20)

/* Each LP's bytes reach LP 0 as a stream: this, then its data padded to 8. */
struct preface {
    uint64_t kind, size;
};

static void on_record(void *context, const struct zw_record *record) {
    zw_lp *lp = context;
    zw_bytes_append(&lp->gathered[record->from].bytes, record->body, record->size - sizeof *record);
}

void zw_collectives_open(zw_lp *lp) {
    lp->gathered = zw_calloc(lp->world->lps, sizeof *lp->gathered);
    zw_mail_listen(&lp->mail, ZW_CHANNEL_GATHER, on_record, lp);
}

void zw_collectives_close(zw_lp *lp) {
    for (uint32_t rank = 0; rank < lp->world->lps; rank++)
        free(lp->gathered[rank].bytes.at);
    free(lp->gathered);
}

void zw_lp_flush(zw_lp *lp) {
    for (zw_time_publish(&lp->time, lp->time.next);
         lp->mail.unsent_bytes > lp->mail.withheld_bytes;)
        zw_time_wait(&lp->time);
}

static void contribute(zw_lp *lp, uint32_t to, struct preface preface, const unsigned char *data) {
    zw_lp_flush(lp);
    zw_mail_tell(&lp->mail, to, ZW_CHANNEL_GATHER, &preface, sizeof preface);
    for (size_t at = 0; at < preface.size; at += ZW_MAX_RECORD_BODY) {
        zw_mail_tell(&lp->mail, to, ZW_CHANNEL_GATHER, data + at,
                     ZW_MIN(preface.size - at, ZW_MAX_RECORD_BODY));
        if (lp->mail.outboxes[to].records.count > MOST_STAGED)
            zw_lp_flush(lp);
    }
    zw_lp_flush(lp);
}

static void await(zw_lp *lp, uint32_t rank, enum zw_gathering kind, struct zw_bytes *all) {
    struct zw_gathered *stream = &lp->gathered[rank];
    struct preface preface;
    while (stream->bytes.count - stream->read < sizeof preface)
        zw_time_wait(&lp->time);
    memcpy(&preface, stream->bytes.at + stream->read, sizeof preface);
    if (preface.kind != kind)
        zw_die("LP 0 and LP %u called zw_lp_gather a different number of times", rank);
    size_t whole = sizeof preface + zw_round_up(preface.size, 8);
    while (stream->bytes.count - stream->read < whole)
        zw_time_wait(&lp->time);
    zw_bytes_append(all, stream->bytes.at + stream->read + sizeof preface, preface.size);
    stream->read += whole;
    if (2 * stream->read >= stream->bytes.count) {
        zw_bytes_drop_front(&stream->bytes, stream->read);
        stream->read = 0;
    }
    if (!stream->bytes.count && stream->bytes.room > MOST_STAGED) {
        free(stream->bytes.at);
        *stream = (struct zw_gathered){0};
    }
}

void zw_lp_deliver(zw_lp *lp, uint32_t to, const void *data, size_t size) {
    contribute(lp, to, (struct preface){ZW_GATHER_RUNTIME, size}, data);
    zw_time_busy(&lp->time);
}

struct zw_bytes zw_lp_fetch(zw_lp *lp, uint32_t from) {
    struct zw_bytes bytes = {0};
    await(lp, from, ZW_GATHER_RUNTIME, &bytes);
    zw_time_busy(&lp->time);
    return bytes;
}

static struct zw_bytes collect(zw_lp *lp, enum zw_gathering kind, const void *data, size_t size,
                               size_t *sizes) {
    struct zw_bytes all = {0};
    if (lp->world->rank != 0) {
        contribute(lp, 0, (struct preface){kind, size}, data);
    } else {
        ZW_RESERVE(all, 1);
        zw_bytes_append(&all, data, size);
        for (uint32_t rank = 0; rank < lp->world->lps; rank++) {
            size_t before = rank ? all.count : 0;
            if (rank)
                await(lp, rank, kind, &all);
            if (sizes)
                sizes[rank] = all.count - before;
        }
    }
    zw_time_busy(&lp->time);
    return all;
}

void *zw_lp_collect(zw_lp *lp, enum zw_gathering kind, const void *data, size_t size,
                    size_t *total) {
    struct zw_bytes all = collect(lp, kind, data, size, NULL);
    if (total)
        *total = all.count;
    return all.at;
}

void *zw_lp_gather(zw_lp *lp, const void *data, size_t size, size_t *total) {
    zw_lp_retire(lp);
    return zw_lp_collect(lp, ZW_GATHER_USER, data, size, total);
}

void *zw_lp_gather_sizes(zw_lp *lp, const void *data, size_t size, size_t *sizes) {
    zw_lp_retire(lp);
    return collect(lp, ZW_GATHER_USER, data, size, sizes).at;
}
