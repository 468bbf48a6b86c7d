/* From outboxes into batches for other hosts. Each host has a list of its LPs that have records
 * staged, so a flush costs as much as there is to send, however many hosts there are. */
#include "runtime/lp/mail/mail.h"

void zw_remote_list(struct zw_mail *mail, uint32_t to) {
    uint32_t *first = &mail->first_listed[mail->world->net->host_of[to]];
    mail->outboxes[to].next = *first;
    *first = to;
}

/* Returns whether that added any. */
static bool add(struct zw_mail *mail, struct zw_cursor *cursor, zw_time until) {
    const struct zw_bytes *records = &mail->outboxes[cursor->to].records;
    size_t taken = zw_net_add(mail->world->net, cursor->to, records->at + cursor->taken,
                              records->count - cursor->taken, until);
    cursor->taken += taken;
    return taken > 0;
}

/* Only a timed record can be left at a cursor. */
static zw_time time_at(const struct zw_mail *mail, const struct zw_cursor *cursor) {
    const struct zw_bytes *records = &mail->outboxes[cursor->to].records;
    return cursor->taken < records->count
               ? zw_record_time((const struct zw_record *)(records->at + cursor->taken))
               : ZW_NEVER;
}

/* A host that is short of memory needs the earliest items first, whichever LPs they are for. */
static bool add_earliest(struct zw_mail *mail) {
    struct zw_cursor *first = NULL;
    zw_time least = ZW_NEVER, second = ZW_NEVER;
    for (size_t i = 0; i < mail->cursors.count; i++) {
        zw_time time = time_at(mail, &mail->cursors.at[i]);
        second = ZW_MIN(second, ZW_MAX(time, least));
        first = time < least ? &mail->cursors.at[i] : first;
        least = ZW_MIN(least, time);
    }
    return first && add(mail, first, second);
}

/* The timed records that are left wait for credit, and the untimed ones pass them. Returns whether
 * there were any of those. */
static bool withhold(struct zw_net *net, uint32_t to, struct zw_outbox *outbox) {
    size_t end = outbox->records.count;
    for (size_t at = outbox->announced, size; at < end; at += size) {
        unsigned char *record = outbox->records.at + at;
        size = ((struct zw_record *)record)->size;
        if (((struct zw_record *)record)->channel == ZW_CHANNEL_TIMED) {
            memmove(outbox->records.at + outbox->announced, record, size);
            outbox->announced += size;
        } else {
            zw_net_add(net, to, record, size, ZW_NEVER);
        }
    }
    outbox->records.count = outbox->announced;
    return outbox->records.count < end;
}

void zw_remote_flush_host(struct zw_mail *mail, uint32_t host) {
    struct zw_net *net = mail->world->net;
    if (zw_net_congested(net))
        return;
    mail->cursors.count = 0;
    for (uint32_t to = mail->first_listed[host]; to != ZW_NO_RANK; to = mail->outboxes[to].next) {
        if (!mail->outboxes[to].records.count)
            continue;
        ZW_APPEND(mail->cursors, (struct zw_cursor){.to = to});
        add(mail, &mail->cursors.at[mail->cursors.count - 1], -1);
    }
    while (add_earliest(mail)) {
    }
    zw_time least = ZW_NEVER;
    bool any = false;
    for (size_t i = 0; i < mail->cursors.count; i++) {
        struct zw_cursor *cursor = &mail->cursors.at[i];
        struct zw_outbox *outbox = &mail->outboxes[cursor->to];
        add(mail, cursor, ZW_NEVER); /* those whose items are in the batch by now */
        if (cursor->taken) {
            least = ZW_MIN(least, outbox->least);
            zw_outbox_forget(outbox, cursor->taken);
            outbox->least = zw_least_time_of(outbox->records.at, outbox->records.count);
        }
        any |= withhold(net, cursor->to, outbox) || cursor->taken;
    }
    mail->choked = net->full_windows > 0;
    if (any)
        zw_net_send(net, net->host[host].gateway, zw_cut_stamp(mail->cut, least));
}

void zw_remote_flush(struct zw_mail *mail) {
    for (size_t i = 0; i < mail->staged.count; i++) {
        uint32_t host = mail->world->net->host_of[mail->staged.at[i]];
        if (mail->first_listed[host] != ZW_NO_RANK)
            zw_remote_flush_host(mail, host);
        mail->first_listed[host] = ZW_NO_RANK;
    }
    mail->choked = mail->world->net->full_windows > 0;
    mail->withheld_bytes = 0;
    for (size_t i = 0; i < mail->staged.count; i++) {
        const struct zw_outbox *outbox = &mail->outboxes[mail->staged.at[i]];
        if (outbox->records.count && !outbox->mailbox.shared) {
            zw_remote_list(mail, mail->staged.at[i]);
            mail->withheld_bytes += outbox->announced;
        }
    }
}
