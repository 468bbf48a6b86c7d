/* Fetching the shared cache lines of an exchange ahead of time. Each takes as long to come from
 * another core as several events do to run, and an exchange would wait for them one by one. */
#include "runtime/lp/mail/mail.h"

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

void zw_mail_prefetch_registers(const struct zw_mail *mail) {
    __builtin_prefetch(zw_mailbox_at(&mail->mailbox, mail->mailbox.head));
    for (uint32_t slot = 0; slot < ZW_MIN(mail->gsu->lps, MOST_LPS); slot++)
        if (&mail->gsu->all[slot] != mail->gsu->own)
            __builtin_prefetch(&mail->gsu->all[slot]);
    zw_prefetch_for_write(mail->gsu->own);
    /* With more LPs, another writer may take the room first, and the tail's line is shared. */
    if (mail->gsu->lps == 2)
        for (size_t i = 0; i < mail->staged.count; i++)
            claim_room(&mail->outboxes[mail->staged.at[i]]);
}

void zw_mail_prefetch_batch(const struct zw_mail *mail) {
    const struct zw_mailbox_end *end = &mail->mailbox;
    if (!zw_mailbox_ready(end))
        return;
    size_t bytes = zw_mailbox_at(end, end->head)->size + sizeof(struct zw_batch_header);
    for (size_t at = LINE; at < ZW_MIN(bytes + LINE, MOST_BYTES); at += LINE)
        __builtin_prefetch(zw_mailbox_at(end, end->head + at));
}
