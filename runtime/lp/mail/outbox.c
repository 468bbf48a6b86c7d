/* Staging records, and moving them on to mailboxes. */
#include <stdlib.h>

#include "bptr/item.h"
#include "runtime/lp/mail/mail.h"

/* A flush for one LP of another host is for all of them, so only the first listed needs one. */
static bool leads_its_list(const struct zw_mail *mail, uint32_t to) {
    const struct zw_net *net = mail->world->net;
    return !net || mail->outboxes[to].mailbox.shared || mail->first_listed[net->host_of[to]] == to;
}

/* A staged message keeps its item from the receiver, who would free it. But a message to this LP
 * would move the data that the user may be reading. */
static void send_staged_items(void *context) {
    struct zw_mail *mail = context;
    if (mail->world->net)
        zw_net_take_credit(mail->world->net);
    for (size_t i = 0; i < mail->staged.count; i++)
        if (mail->staged.at[i] != mail->world->rank && leads_its_list(mail, mail->staged.at[i]))
            zw_mail_flush_one(mail, mail->staged.at[i]);
    if (mail->world->net)
        zw_net_congested(mail->world->net); /* which moves MPI's sends on */
}

void zw_mail_open(struct zw_mail *mail, struct zw_world *world, struct zw_gsu *gsu,
                  struct zw_cut *cut) {
    *mail = (struct zw_mail){.world = world, .gsu = gsu, .cut = cut, .backlog.least = ZW_NEVER};
    const struct zw_net *net = world->net;
    mail->outboxes = zw_calloc(world->lps, sizeof *mail->outboxes);
    for (uint32_t rank = 0; rank < world->lps; rank++) {
        struct zw_outbox *outbox = &mail->outboxes[rank];
        outbox->least = ZW_NEVER;
        outbox->slot = net ? net->slot_of[rank] : rank;
        if (!net || net->host_of[rank] == net->host_of[world->rank])
            outbox->mailbox =
                (struct zw_mailbox_end){.shared = zw_job_mailbox(&world->job, outbox->slot),
                                        .secret = world->job.shared->settings.secret,
                                        .capacity = world->job.shared->settings.mailbox_bytes,
                                        .sole_writer = gsu->lps == 2};
    }
    mail->mailbox = mail->outboxes[world->rank].mailbox;
    mail->first_listed = zw_calloc(net ? net->hosts : 1, sizeof *mail->first_listed);
    for (uint32_t host = 0; net && host < net->hosts; host++)
        mail->first_listed[host] = ZW_NO_RANK;
}

void zw_mail_destroy(struct zw_mail *mail) {
    for (uint32_t rank = 0; rank < mail->world->lps; rank++)
        free(mail->outboxes[rank].records.at);
    free(mail->outboxes);
    free(mail->staged.at);
    free(mail->first_listed);
    free(mail->cursors.at);
    free(mail->backlog.records.at);
    free(mail->backlog.lent);
}

void zw_mail_keep_gvt(struct zw_mail *mail, bool by_rounds) {
    mail->by_rounds = by_rounds;
}

void zw_mail_flush_when_short(struct zw_mail *mail, bool flush) {
    zw_holder_on_no_room(flush ? send_staged_items : NULL, mail);
}

void zw_outbox_list(struct zw_mail *mail, uint32_t to) {
    mail->outboxes[to].listed = true;
    ZW_APPEND(mail->staged, to);
    if (!mail->outboxes[to].mailbox.shared)
        zw_remote_list(mail, to);
}

bool zw_mail_take_told(struct zw_mail *mail) {
    bool told = mail->told;
    mail->told = false;
    return told;
}

zw_time zw_least_time_of(const unsigned char *records, size_t size) {
    zw_time least = ZW_NEVER;
    for (size_t at = 0; at < size;) {
        const struct zw_record *record = (const struct zw_record *)(records + at);
        if (record->channel == ZW_CHANNEL_TIMED)
            least = ZW_MIN(least, zw_record_time(record));
        at += record->size;
    }
    return least;
}

void zw_mail_tell(struct zw_mail *mail, uint32_t to, enum zw_channel channel, const void *body,
                  size_t size) {
    size_t padded = zw_round_up(size, 8);
    unsigned char *room = zw_mail_stage(mail, to, channel, ZW_NEVER, padded, false);
    memcpy(room, body, size);
    memset(room + size, 0, padded - size);
}

void zw_mail_forward(void *context, uint32_t to, const unsigned char *records, size_t size) {
    struct zw_mail *mail = context;
    if (to == mail->world->rank) {
        zw_bytes_append(&mail->backlog.records, records, size);
        return;
    }
    struct zw_outbox *outbox = &mail->outboxes[to];
    if (!outbox->listed)
        zw_outbox_list(mail, to);
    zw_bytes_append(&outbox->records, records, size);
    zw_time least = zw_least_time_of(records, size);
    outbox->least = ZW_MIN(outbox->least, least);
}

void zw_outbox_forget(struct zw_outbox *outbox, size_t size) {
    zw_bytes_drop_front(&outbox->records, size);
    outbox->announced -= ZW_MIN(size, outbox->announced);
    if (outbox->records.count == 0)
        outbox->least = ZW_NEVER;
}

/* The most whole records, from `from`, that one batch holds. */
static size_t batch_size(const struct zw_outbox *outbox, size_t from) {
    size_t limit = zw_mailbox_batch_limit(&outbox->mailbox), size = outbox->records.count - from;
    if (size <= limit)
        return size;
    for (size = 0;;) {
        size_t next = ((const struct zw_record *)(outbox->records.at + from + size))->size;
        if (size + next > limit)
            return size;
        size += next;
    }
}

static void flush_to_mailbox(struct zw_mail *mail, struct zw_outbox *outbox) {
    if (mail->by_rounds) {
        zw_gsu_sent_gvt(mail->gsu, outbox->least);
    } else if (outbox->announced < outbox->records.count) {
        zw_gsu_sent_lbts(mail->gsu, (int64_t)(outbox->records.count - outbox->announced),
                         outbox->least);
        outbox->announced = outbox->records.count;
    }
    size_t sent = 0;
    while (sent < outbox->records.count) {
        size_t size = batch_size(outbox, sent);
        zw_inject_delay(mail->world);
        if (!zw_mailbox_put(&outbox->mailbox, outbox->records.at + sent, size))
            break;
        sent += size;
    }
    zw_outbox_forget(outbox, sent);
    zw_world_wake(mail->world, outbox->slot);
}

static void flush_within_host(struct zw_mail *mail, uint32_t to) {
    struct zw_outbox *outbox = &mail->outboxes[to];
    if (outbox->records.count == 0)
        return;
    if (to == mail->world->rank) { /* only the handle API's messages go this way */
        zw_bytes_append(&mail->backlog.records, outbox->records.at, outbox->records.count);
        mail->backlog.least = ZW_MIN(mail->backlog.least, outbox->least);
        zw_outbox_forget(outbox, outbox->records.count);
    } else {
        flush_to_mailbox(mail, outbox);
    }
}

void zw_mail_flush_one(struct zw_mail *mail, uint32_t to) {
    if (mail->outboxes[to].mailbox.shared)
        flush_within_host(mail, to);
    else if (mail->world->net)
        zw_remote_flush_host(mail, mail->world->net->host_of[to]);
}

zw_time zw_mail_flush(struct zw_mail *mail) {
    zw_time least = ZW_NEVER;
    if (mail->cut) {
        zw_remote_flush(mail);
        least = mail->world->net->least_held;
    }
    size_t kept = 0;
    mail->unsent_bytes = 0;
    for (size_t i = 0; i < mail->staged.count; i++) {
        struct zw_outbox *outbox = &mail->outboxes[mail->staged.at[i]];
        if (outbox->mailbox.shared)
            flush_within_host(mail, mail->staged.at[i]);
        outbox->listed = outbox->records.count > 0;
        if (outbox->listed)
            mail->staged.at[kept++] = mail->staged.at[i];
        least = ZW_MIN(least, outbox->least);
        mail->unsent_bytes += outbox->records.count;
    }
    mail->staged.count = kept;
    return least;
}
