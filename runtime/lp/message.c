/* The handle API's sends and receives. A message's record is [time][size][data][item]. */
#include <sched.h>

#include "base/machine.h"
#include "base/units.h"
#include "bptr/item.h"
#include "runtime/lp/lp_private.h"

enum { BATCH_BYTES = 4096 }; /* staged for one LP before a send counts its mailbox as full */

enum { SIMPLE_RECORD = 128 }; /* more than a record with a few bytes of data */
enum { PREFETCH_CHAINS = 64, PREFETCH_STEPS = 3 };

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

ZW_INLINE bool is_allowed(const zw_lp *lp, uint32_t to, const zw_message *message) {
    return to < lp->world->lps && message->size <= ZW_MAX_INLINE && !lp->time.finished &&
           message->time >= zw_time_add(lp->promise, lp->time.gsu.lookahead) &&
           message->time != ZW_NEVER;
}

/* A sender waits here for a host that is slow to take items, and not later for room in its heaps.
 */
ZW_INLINE bool must_wait_for_host(const zw_lp *lp, uint32_t to) {
    return ZW_UNLIKELY(lp->mail.choked) && zw_net_window_is_full(lp->world->net, to);
}

ZW_INLINE bool has_room(const zw_lp *lp, uint32_t to) {
    return lp->mail.outboxes[to].records.count < BATCH_BYTES && !must_wait_for_host(lp, to);
}

/* A host that is short of memory may need time to advance before it can release any, and there is
 * no cut without this LP's report. A blocking cut could outlast a deadline. */
static void keep_time_going(zw_lp *lp, uint32_t to, int64_t deadline, const void *data) {
    if (!must_wait_for_host(lp, to) || (lp->time.cut->settings.blocking && deadline != ZW_NEVER))
        return;
    zw_mail_keep_in_place(&lp->mail, data);
    zw_time_observe(&lp->time);
    zw_time_publish(&lp->time, lp->promise);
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
        keep_time_going(lp, to, deadline, data);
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

ZW_INLINE void stage(zw_lp *lp, uint32_t to, const zw_message *given, bool simple) {
    const zw_time time = given->time;
    const zw_bptr item = given->item;
    const void *data = given->data;
    size_t bytes = given->size, padded = zw_round_up(bytes, 8);
    size_t size = sizeof(struct front) + padded + (item ? sizeof item : 0);
    if (!simple)
        zw_mail_reserve(&lp->mail, to, size);
    unsigned char *body = zw_mail_post_reserved(&lp->mail, to, time, size, item);
    memcpy(body, &(struct front){time, bytes}, sizeof(struct front));
    body += sizeof(struct front);
    if (simple)
        zw_copy_few_bytes(body, data, bytes);
    else
        zw_copy_padded(body, data, bytes);
    if (item)
        memcpy(body + padded, &item, sizeof item);
}

static uint32_t receiver(const uint32_t *to, size_t i) {
    return to ? to[i] : (uint32_t)i;
}

/* With no `to`, it sends to the first `count` LPs. */
static __attribute__((noinline)) bool send_to(zw_lp *lp, const uint32_t *to, size_t count,
                                              const zw_message *message, int64_t timeout) {
    if (count > UINT32_MAX)
        zw_die("a multicast has more than %u receivers", UINT32_MAX);
    bool all_have_room = true;
    for (size_t i = 0; i < count; i++) {
        if (!is_allowed(lp, receiver(to, i), message))
            refuse(lp, receiver(to, i), message);
        all_have_room &= has_room(lp, receiver(to, i));
    }
    zw_message copy = *message;
    unsigned char data[ZW_MAX_INLINE];
    if (!all_have_room) {
        if (copy.size) /* it may be a received message's, in the backlog, which waiting moves */
            copy.data = memcpy(data, copy.data, copy.size);
        int64_t deadline = zw_time_add(zw_clock(), ZW_MAX(timeout, 0));
        all_have_room = true;
        for (size_t i = 0; i < count && all_have_room; i++) {
            all_have_room =
                make_room(lp, receiver(to, i), deadline, copy.size ? message->data : NULL);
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
        stage(lp, receiver(to, i), &copy, false);
    return true;
}

bool zw_lp_multicast(zw_lp *lp, const uint32_t *to, size_t count, const zw_message *message,
                     int64_t timeout) {
    if (!to && count)
        zw_die("zw_lp_multicast was given no receivers; zw_lp_broadcast sends to all");
    return send_to(lp, to, count, message, timeout);
}

bool zw_lp_broadcast(zw_lp *lp, const zw_message *message, int64_t timeout) {
    return send_to(lp, NULL, lp->world->lps, message, timeout);
}

static __attribute__((noinline)) bool send_carefully(zw_lp *lp, uint32_t to,
                                                     const zw_message *message, int64_t timeout) {
    if (!is_allowed(lp, to, message) || !has_room(lp, to) || zw_cluster.checked)
        return send_to(lp, &to, 1, message, timeout);
    stage(lp, to, message, false);
    return true;
}

/* Whether staging it makes no call. Once that is known, the compiler saves no registers. */
ZW_INLINE bool is_simple(const zw_lp *lp, uint32_t to, const zw_message *message) {
    const struct zw_outbox *outbox = &lp->mail.outboxes[to];
    return outbox->listed && outbox->records.count < BATCH_BYTES && !lp->mail.choked &&
           !zw_cluster.checked && zw_is_few_bytes(message->size) &&
           outbox->records.count + SIMPLE_RECORD <= outbox->records.room;
}

bool zw_lp_send(zw_lp *lp, uint32_t to, const zw_message *message, int64_t timeout) {
    if (ZW_UNLIKELY(!is_allowed(lp, to, message) || !is_simple(lp, to, message)))
        return send_carefully(lp, to, message, timeout);
    stage(lp, to, message, true);
    return true;
}

static __attribute__((noinline)) const struct zw_record *look_again(zw_lp *lp) {
    zw_time_move_mail(&lp->time);
    zw_report_counts(&lp->report, lp->mail.sent, 0);
    return zw_mail_take(&lp->mail);
}

ZW_INLINE void unpack(zw_lp *lp, const struct zw_record *record, zw_message *message) {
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
}

bool zw_lp_receive(zw_lp *lp, zw_message *message) {
    const struct zw_record *record = zw_mail_take(&lp->mail);
    if (!record && !(record = look_again(lp)))
        return false;
    unpack(lp, record, message);
    return true;
}

/* Following one chain takes a cache miss for each item, one after the other. Taking one step of
 * many chains at a time lets those misses overlap. */
static void prefetch_links(const zw_message *messages, size_t count) {
    zw_bptr items[PREFETCH_CHAINS];
    for (size_t done = 0; done < count; done += PREFETCH_CHAINS) {
        size_t left = ZW_MIN(count - done, PREFETCH_CHAINS);
        for (size_t i = 0; i < left; i++)
            items[i] = messages[done + i].item;
        for (int step = 0; step < PREFETCH_STEPS && left; step++) {
            size_t kept = 0;
            for (size_t i = 0; i < left; i++) {
                bool linked = items[i] && zw_heap_traits(zw_heap_of(items[i])) & ZW_EVER_LINKED &&
                              zw_header_of(items[i])->links;
                if (linked && (items[kept] = *zw_links_of(items[i])))
                    zw_item_prefetch(items[kept++]);
            }
            left = kept;
        }
    }
}

size_t zw_lp_receive_many(zw_lp *lp, zw_message *messages, size_t most) {
    size_t count = 0;
    uint32_t traits = 0;
    for (const struct zw_record *record; count < most; count++) {
        /* Looking again would move the data of those already taken. */
        if (!(record = zw_mail_take(&lp->mail)) && (count || !(record = look_again(lp))))
            break;
        unpack(lp, record, &messages[count]);
        if (messages[count].item) {
            zw_item_prefetch(messages[count].item);
            traits |= zw_heap_traits(zw_heap_of(messages[count].item));
        }
    }
    if (traits & ZW_EVER_LINKED)
        prefetch_links(messages, count);
    return count;
}
