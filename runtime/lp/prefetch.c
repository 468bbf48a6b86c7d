/* Fetching the shared cache lines of an exchange ahead of time. Each takes as long to come from
 * another core as several events do to run, and an exchange would wait for them one by one. */
#include "runtime/lp/lp_private.h"

enum { LINE = 64, MOST_LPS = 16, MOST_BYTES = 32 * LINE };

static void claim_room(const struct zw_outbox *outbox) {
    const struct zw_mailbox_end *end = &outbox->mailbox;
    if (!end->shared)
        return;
    uint64_t tail = atomic_load_explicit(&end->shared->tail, memory_order_relaxed);
    size_t bytes = ZW_MIN(outbox->records.count + 2 * (size_t)LINE, MOST_BYTES);
    for (size_t at = 0; at < bytes; at += LINE)
        zw_prefetch_for_write(zw_mailbox_at(end, tail + at));
}

void zw_lp_prefetch_registers(const zw_lp *lp) {
    __builtin_prefetch(zw_mailbox_at(&lp->mailbox, lp->mailbox.head));
    for (uint32_t slot = 0; slot < ZW_MIN(lp->gsu.lps, MOST_LPS); slot++)
        if (&lp->gsu.all[slot] != lp->gsu.own)
            __builtin_prefetch(&lp->gsu.all[slot]);
    zw_prefetch_for_write(lp->gsu.own);
    /* With more LPs, another writer may take the room first, and the tail's line is shared. */
    if (lp->gsu.lps == 2)
        for (size_t i = 0; i < lp->staged.count; i++)
            claim_room(&lp->outboxes[lp->staged.at[i]]);
}

void zw_lp_prefetch_mail(const zw_lp *lp) {
    const struct zw_mailbox_end *end = &lp->mailbox;
    if (!zw_mailbox_ready(end))
        return;
    size_t bytes = zw_mailbox_at(end, end->head)->size + sizeof(struct zw_batch_header);
    for (size_t at = LINE; at < ZW_MIN(bytes + LINE, MOST_BYTES); at += LINE)
        __builtin_prefetch(zw_mailbox_at(end, end->head + at));
}
