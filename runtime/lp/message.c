/* The handle API's sends and receives. A message's record is [time][size][data][item]. */
#include <sched.h>

#include "base/machine.h"
#include "base/units.h"
#include "bptr/item.h"
#include "runtime/lp/lp_private.h"

enum { BATCH_BYTES = 4096 }; /* staged for one LP before a send counts its mailbox as full */

struct front {
    zw_time time;
    uint64_t size;
};

static ZW_COLD void refuse(const zw_lp *lp, uint32_t to, const zw_message *message) {
    int64_t rate = lp->config.ticks_per_second;
    if (lp->time.finished)
        zw_die("a message was sent after zw_lp_gather");
    if (to >= lp->world->lps)
        zw_die("a message was sent to LP %u, but the job has %u", to, lp->world->lps);
    if (message->size > ZW_MAX_INLINE)
        zw_die("a message has %u inline bytes, and the limit is %u; put them in an item",
               message->size, ZW_MAX_INLINE);
    if (message->time == ZW_NEVER)
        zw_die("a message was sent for the time ZW_NEVER");
    zw_die("lookahead violation: a message was sent to LP %u for time %s, but this LP's next event "
           "was at %s and the lookahead is %s",
           to, zw_format_time(message->time, rate).text, zw_format_time(lp->promise, rate).text,
           zw_format_time(lp->time.gsu.lookahead, rate).text);
}

ZW_INLINE void check(const zw_lp *lp, uint32_t to, const zw_message *message) {
    if (ZW_UNLIKELY(to >= lp->world->lps || message->size > ZW_MAX_INLINE || lp->time.finished ||
                    message->time < zw_time_add(lp->promise, lp->time.gsu.lookahead) ||
                    message->time == ZW_NEVER))
        refuse(lp, to, message);
}

ZW_INLINE bool has_room(const zw_lp *lp, uint32_t to) {
    return lp->mail.outboxes[to].records.count < BATCH_BYTES;
}

/* Empties this LP's own mailbox even if there is no time to wait, since the receiver may be trying
 * to send here in the same way. A send that fails may be tried again with the same `data`, which
 * can be a received message's, so that stays where it is. */
static bool make_room(zw_lp *lp, uint32_t to, int64_t deadline, const void *data) {
    data = deadline == ZW_NEVER ? NULL : data;
    if (to == lp->world->rank && !has_room(lp, to)) /* this flush adds to the backlog */
        zw_mail_keep_in_place(&lp->mail, data);
    zw_mail_flush_one(&lp->mail, to);
    for (int64_t waited = 0; !has_room(lp, to);) {
        int64_t before = lp->time.now;
        zw_mail_keep_in_place(&lp->mail, data);
        zw_time_glance(&lp->time);
        if (has_room(lp, to))
            break;
        if (lp->time.now >= deadline) {
            if (lp->world->crowded) /* the receiver may need this core to make room */
                sched_yield();
            return false;
        }
        if (lp->time.cut)
            waited = zw_cut_count_wait(lp->time.cut, waited, lp->time.now - before);
        zw_time_idle(&lp->time, deadline);
    }
    return true;
}

ZW_INLINE void stage(zw_lp *lp, uint32_t to, const zw_message *message) {
    size_t padded = zw_round_up(message->size, 8);
    size_t size = sizeof(struct front) + padded + (message->item ? sizeof(zw_bptr) : 0);
    unsigned char *body = zw_mail_post(&lp->mail, to, message->time, size, message->item);
    memcpy(body, &(struct front){message->time, message->size}, sizeof(struct front));
    body += sizeof(struct front);
    if (message->size) {
        memset(body + padded - 8, 0, 8);
        memcpy(body, message->data, message->size);
    }
    if (message->item)
        memcpy(body + padded, &message->item, sizeof message->item);
}

bool zw_lp_multicast(zw_lp *lp, const uint32_t *to, size_t count, const zw_message *message,
                     int64_t timeout) {
    if (count > UINT32_MAX)
        zw_die("a multicast has more than %u receivers", UINT32_MAX);
    bool all_have_room = true;
    for (size_t i = 0; i < count; i++) {
        check(lp, to[i], message);
        all_have_room &= has_room(lp, to[i]);
    }
    zw_message copy = *message;
    unsigned char data[ZW_MAX_INLINE];
    if (!all_have_room) {
        if (copy.size) /* it may be a received message's, in the backlog, which waiting moves */
            copy.data = memcpy(data, copy.data, copy.size);
        int64_t deadline = zw_time_add(zw_clock(), ZW_MAX(timeout, 0));
        all_have_room = true;
        for (size_t i = 0; i < count && all_have_room; i++) {
            all_have_room = make_room(lp, to[i], deadline, copy.size ? message->data : NULL);
        }
        zw_time_busy(&lp->time);
        zw_time_activity(&lp->time, ZW_RUNNING);
        if (!all_have_room)
            return false;
    }
    if (copy.item && zw_cluster.checked)
        zw_check_seal(copy.item);
    if (copy.item && count > 1)
        zw_item_retain(copy.item, (uint32_t)count - 1);
    else if (copy.item && count == 0)
        zw_item_release(copy.item);
    for (size_t i = 0; i < count; i++)
        stage(lp, to[i], &copy);
    return true;
}

bool zw_lp_send(zw_lp *lp, uint32_t to, const zw_message *message, int64_t timeout) {
    check(lp, to, message);
    if (ZW_UNLIKELY(!has_room(lp, to) || zw_cluster.checked))
        return zw_lp_multicast(lp, &to, 1, message, timeout);
    stage(lp, to, message);
    return true;
}

static const struct zw_record *look_again(zw_lp *lp) {
    zw_time_move_mail(&lp->time);
    zw_report_counts(&lp->report, lp->mail.sent, 0);
    return zw_mail_take(&lp->mail);
}

bool zw_lp_receive(zw_lp *lp, zw_message *message) {
    const struct zw_record *record = zw_mail_take(&lp->mail);
    if (!record && !(record = look_again(lp)))
        return false;
    struct front front;
    memcpy(&front, record->body, sizeof front);
    *message = (zw_message){.time = front.time,
                            .item = zw_record_item(record),
                            .data = record->body + sizeof front,
                            .size = (uint32_t)front.size,
                            .from = record->from};
    lp->promise = ZW_MIN(lp->promise, front.time);
    if (ZW_UNLIKELY(zw_cluster.checked) && message->item)
        zw_check_unchanged(message->item);
    return true;
}
