/* From the mailbox and from other hosts into the backlog. */
#include "runtime/lp/lp_private.h"

enum { MOST_BATCHES_AT_ONCE = 64 }; /* from other hosts, so that a flood cannot hold an LP here */

static void sort_out(zw_lp *lp, size_t from) {
    struct zw_backlog *backlog = &lp->backlog;
    zw_time least = backlog->least;
    for (size_t at = from; at < backlog->records.count;) {
        const struct zw_record *record = (const struct zw_record *)(backlog->records.at + at);
        at += record->size;
        if (ZW_LIKELY(record->channel == ZW_CHANNEL_TIMED))
            least = ZW_MIN(least, zw_record_time(record));
        else if (record->channel == ZW_CHANNEL_OUTPUT)
            lp->on_output(lp->engine, record);
        else if (record->channel == ZW_CHANNEL_STOP)
            zw_stop_on_record(lp, record);
        else
            zw_lp_on_collective(lp, record);
    }
    backlog->least = least;
    if (least == ZW_NEVER)
        backlog->read = backlog->records.count;
}

void zw_lp_discard(zw_lp *lp) {
    for (const struct zw_record *record; (record = zw_lp_take(lp));) {
        lp->share.undelivered++;
        if (record->has_item)
            zw_item_release(zw_record_item(record));
    }
}

bool zw_lp_drain(zw_lp *lp) {
    struct zw_backlog *backlog = &lp->backlog;
    if (backlog->read * 2 >= backlog->records.count) {
        zw_bytes_drop_front(&backlog->records, backlog->read);
        backlog->read = 0;
        if (backlog->records.count == 0)
            backlog->least = ZW_NEVER;
    }
    size_t before = backlog->records.count;
    /* With one writer, an unstamped batch is its last and hides nothing; that spares the tail's
     * cache line. */
    uint64_t tail = lp->gsu.lps > 2 ? zw_mailbox_tail(lp->mailbox.shared) : 0;
    zw_gsu_received(&lp->gsu, (int64_t)zw_mailbox_take(&lp->mailbox, &backlog->records));
    struct zw_stamp stamp;
    for (int i = 0; lp->cut && i < MOST_BATCHES_AT_ONCE &&
                    zw_net_receive(lp->world->net, zw_lp_forward, lp, &stamp);
         i++)
        zw_cut_received(lp->cut, stamp);
    if (backlog->records.count > before) {
        lp->restless = true;
        sort_out(lp, before);
        if (lp->finished)
            zw_lp_discard(lp);
    }
    return lp->mailbox.head >= tail;
}
