/* Staging records, and moving them on to mailboxes and to other hosts. */
#include "runtime/lp/lp_private.h"

/* A staged message keeps its item from the receiver, who would free it. The engine chooses its own
 * moments to send, a batch being unpacked has the net's buffers, and a message to this LP would
 * move the data that the user may be reading. */
static void send_staged_items(void *context) {
    zw_lp *lp = context;
    if (lp->engine || (lp->world->net && lp->world->net->items.count))
        return;
    for (size_t i = 0; i < lp->staged.count; i++)
        if (lp->staged.at[i] != lp->world->rank)
            zw_lp_flush_one(lp, lp->staged.at[i]);
    if (lp->world->net)
        zw_net_congested(lp->world->net); /* which moves MPI's sends on */
}

void zw_outboxes_open(zw_lp *lp) {
    const struct zw_world *world = lp->world;
    const struct zw_net *net = world->net;
    lp->outboxes = zw_calloc(world->lps, sizeof *lp->outboxes);
    for (uint32_t rank = 0; rank < world->lps; rank++) {
        struct zw_outbox *outbox = &lp->outboxes[rank];
        outbox->least = ZW_NEVER;
        outbox->slot = net ? net->slot_of[rank] : rank;
        if (!net || net->host_of[rank] == net->host_of[world->rank])
            outbox->mailbox =
                (struct zw_mailbox_end){.shared = zw_job_mailbox(&world->job, outbox->slot),
                                        .secret = world->job.shared->settings.secret,
                                        .capacity = world->job.shared->settings.mailbox_bytes};
    }
    lp->mailbox = lp->outboxes[world->rank].mailbox;
    zw_holder->on_no_room = send_staged_items;
    zw_holder->context = lp;
}

void zw_outbox_list(zw_lp *lp, uint32_t to) {
    lp->outboxes[to].listed = true;
    ZW_APPEND(lp->staged, to);
}

void zw_lp_tell(zw_lp *lp, uint32_t to, enum zw_channel channel, const void *body, size_t size) {
    size_t padded = zw_round_up(size, 8);
    unsigned char *room = zw_lp_stage(lp, to, channel, ZW_NEVER, padded, false);
    memcpy(room, body, size);
    memset(room + size, 0, padded - size);
}

void zw_lp_forward(void *context, uint32_t to, const unsigned char *records, size_t size) {
    zw_lp *lp = context;
    if (to == lp->world->rank) {
        zw_bytes_append(&lp->backlog.records, records, size);
        return;
    }
    struct zw_outbox *outbox = &lp->outboxes[to];
    if (!outbox->listed)
        zw_outbox_list(lp, to);
    zw_bytes_append(&outbox->records, records, size);
    for (size_t at = 0; at < size;) {
        const struct zw_record *record = (const struct zw_record *)(records + at);
        if (record->channel == ZW_CHANNEL_TIMED)
            outbox->least = ZW_MIN(outbox->least, zw_record_time(record));
        at += record->size;
    }
}

static void forget(struct zw_outbox *outbox, size_t size) {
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

static void flush_to_mailbox(zw_lp *lp, struct zw_outbox *outbox) {
    if (lp->config.optimistic || lp->cut) {
        zw_gsu_sent_gvt(&lp->gsu, outbox->least);
    } else if (outbox->announced < outbox->records.count) {
        zw_gsu_sent_lbts(&lp->gsu, (int64_t)(outbox->records.count - outbox->announced),
                         outbox->least);
        outbox->announced = outbox->records.count;
    }
    size_t sent = 0;
    while (sent < outbox->records.count) {
        size_t size = batch_size(outbox, sent);
        if (ZW_UNLIKELY(lp->chaos))
            zw_lp_stumble(lp);
        if (!zw_mailbox_put(&outbox->mailbox, outbox->records.at + sent, size))
            break;
        sent += size;
    }
    forget(outbox, sent);
    zw_lp_wake(lp, outbox->slot);
}

static void flush_to_host(zw_lp *lp, uint32_t host) {
    struct zw_net *net = lp->world->net;
    if (zw_net_congested(net))
        return;
    zw_time least = ZW_NEVER;
    for (size_t i = 0; i < lp->staged.count; i++) {
        uint32_t to = lp->staged.at[i];
        struct zw_outbox *outbox = &lp->outboxes[to];
        if (net->host_of[to] != host || outbox->records.count == 0)
            continue;
        least = ZW_MIN(least, outbox->least);
        zw_net_add(net, to, outbox->records.at, outbox->records.count);
        forget(outbox, outbox->records.count);
    }
    zw_net_send(net, net->host[host].gateway, zw_cut_stamp(lp->cut, least));
}

void zw_lp_flush_one(zw_lp *lp, uint32_t to) {
    struct zw_outbox *outbox = &lp->outboxes[to];
    if (outbox->records.count == 0)
        return;
    if (to == lp->world->rank) { /* only the handle API's messages go this way */
        zw_bytes_append(&lp->backlog.records, outbox->records.at, outbox->records.count);
        lp->backlog.least = ZW_MIN(lp->backlog.least, outbox->least);
        forget(outbox, outbox->records.count);
    } else if (outbox->mailbox.shared) {
        flush_to_mailbox(lp, outbox);
    } else if (lp->world->net) {
        flush_to_host(lp, lp->world->net->host_of[to]);
    }
}

zw_time zw_lp_flush(zw_lp *lp) {
    for (size_t i = 0; i < lp->staged.count; i++)
        zw_lp_flush_one(lp, lp->staged.at[i]);
    zw_time least = ZW_NEVER;
    size_t kept = 0;
    lp->unsent_bytes = 0;
    for (size_t i = 0; i < lp->staged.count; i++) {
        struct zw_outbox *outbox = &lp->outboxes[lp->staged.at[i]];
        outbox->listed = outbox->records.count > 0;
        if (outbox->listed)
            lp->staged.at[kept++] = lp->staged.at[i];
        least = ZW_MIN(least, outbox->least);
        lp->unsent_bytes += outbox->records.count;
    }
    lp->staged.count = kept;
    return least;
}
