/* From the mailbox and from other hosts into the backlog. */
#include <stdlib.h>

#include "bptr/item.h"
#include "runtime/lp/mail/mail.h"

enum { MOST_BATCHES_AT_ONCE = 64 }; /* from other hosts, so that a flood cannot hold an LP here */

void zw_mail_listen(struct zw_mail *mail, enum zw_channel channel, zw_listener *hear,
                    void *context) {
    mail->listeners[channel].hear = hear;
    mail->listeners[channel].context = context;
}

static void sort_out(struct zw_mail *mail, size_t from) {
    struct zw_backlog *backlog = &mail->backlog;
    zw_time least = backlog->least;
    for (size_t at = from; at < backlog->records.count;) {
        const struct zw_record *record = (const struct zw_record *)(backlog->records.at + at);
        at += record->size;
        if (ZW_LIKELY(record->channel == ZW_CHANNEL_TIMED))
            least = ZW_MIN(least, zw_record_time(record));
        else
            mail->listeners[record->channel].hear(mail->listeners[record->channel].context, record);
    }
    backlog->least = least;
    if (least == ZW_NEVER)
        backlog->read = backlog->records.count;
}

static void discard(struct zw_mail *mail) {
    for (const struct zw_record *record; (record = zw_mail_take(mail));) {
        mail->undelivered++;
        if (record->has_item)
            zw_item_release(zw_record_item(record));
    }
}

/* Returns whether any batch had come. */
static bool take_from_hosts(struct zw_mail *mail) {
    struct zw_net *net = mail->world->net;
    struct zw_recipient recipient = {zw_mail_forward, mail};
    struct zw_stamp stamp;
    int count = 0;
    for (; count < MOST_BATCHES_AT_ONCE && zw_net_receive(net, recipient, &stamp); count++)
        zw_cut_received(mail->cut, stamp);
    zw_net_deliver_held(net, recipient, mail->gsu->bound,
                        zw_time_add(mail->gsu->bound, mail->gsu->lookahead));
    while (zw_net_owes_credit(net))
        zw_net_give_credit(net, zw_cut_stamp(mail->cut, ZW_NEVER));
    return count > 0;
}

struct zw_drained zw_mail_drain(struct zw_mail *mail, bool probe) {
    struct zw_backlog *backlog = &mail->backlog;
    if (backlog->read * 2 >= backlog->records.count) {
        zw_bytes_drop_front(&backlog->records, backlog->read);
        backlog->read = 0;
        if (backlog->records.count == 0)
            backlog->least = ZW_NEVER;
    }
    size_t before = backlog->records.count;
    /* With one writer, an unstamped batch is its last and hides nothing; that spares the tail's
     * cache line. */
    uint64_t tail = mail->gsu->lps > 2 ? zw_mailbox_tail(mail->mailbox.shared) : 0;
    zw_gsu_received(mail->gsu, (int64_t)zw_mailbox_take(&mail->mailbox, &backlog->records));
    bool batches = mail->cut && probe && take_from_hosts(mail);
    bool any = backlog->records.count > before;
    if (any)
        sort_out(mail, before);
    if (any && mail->closed)
        discard(mail);
    return (struct zw_drained){any, mail->mailbox.head >= tail, batches};
}

/* The backlog moves to a new buffer, and leaves that data where it is. */
void zw_mail_keep_in_place(struct zw_mail *mail, const void *data) {
    struct zw_backlog *backlog = &mail->backlog;
    struct zw_bytes old = backlog->records;
    if ((uintptr_t)data - (uintptr_t)old.at >= old.count)
        return;
    free(backlog->lent);
    backlog->lent = old.at;
    backlog->records = (struct zw_bytes){0};
    zw_bytes_append(&backlog->records, old.at + backlog->read, old.count - backlog->read);
    backlog->read = 0;
}

void zw_mail_close(struct zw_mail *mail) {
    mail->closed = true;
    zw_mail_flush_one(mail, mail->world->rank);
    discard(mail);
}
