/* One LP's mail: records staged for each other LP, and a backlog of those that have arrived. No
 * call here blocks. What does not fit a mailbox stays staged until a later flush. */
#ifndef ZW_LP_MAIL_MAIL_H
#define ZW_LP_MAIL_MAIL_H

#include "runtime/lp/job/world.h"
#include "runtime/lp/mail/mailbox.h"

#define ZW_NO_RANK UINT32_MAX

/* Records staged for one LP. */
struct zw_outbox {
    struct zw_bytes records;
    zw_time least;    /* of their times */
    size_t announced; /* bytes already counted in TMC; for another host, withheld (see net.h) */
    bool listed;      /* in `staged` */
    union {
        uint32_t slot; /* on this host */
        uint32_t next; /* on another: the next listed LP of that host, or ZW_NO_RANK */
    };
    struct zw_mailbox_end mailbox; /* `shared` is NULL for another host's LP */
};

/* How much of an outbox has gone into the batch that is being built. */
struct zw_cursor {
    uint32_t to;
    size_t taken;
};

/* Records that have arrived. */
struct zw_backlog {
    struct zw_bytes records;
    size_t read;
    unsigned char *lent; /* an earlier buffer, with the data of a message that is being resent */
    zw_time least;       /* no later than any timed record that is unread */
};

/* Acts on an untimed record as it arrives. It may stage records, but must not wait. */
typedef void zw_listener(void *context, const struct zw_record *record);

struct zw_mail {
    struct zw_world *world;
    struct zw_gsu *gsu; /* is told of all that is sent and received */
    struct zw_cut *cut; /* so is this, across hosts */
    bool by_rounds;     /* the GSU keeps GVT, not LBTS */
    bool choked;        /* some host may have a full window; see net.h */
    bool closed;        /* timed records are released as they arrive */
    struct zw_mailbox_end mailbox;
    struct zw_backlog backlog;
    struct zw_outbox *outboxes; /* by rank */
    ZW_VECTOR(uint32_t) staged; /* ranks */
    uint32_t *first_listed;     /* by host: a rank, or ZW_NO_RANK */
    size_t unsent_bytes;        /* as of the last flush */
    size_t withheld_bytes;      /* those of them that wait for memory on another host */
    bool told;                  /* see zw_mail_stage */
    uint64_t sent, undelivered; /* timed records */
    ZW_VECTOR(struct zw_cursor) cursors;
    struct {
        zw_listener *hear;
        void *context;
    } listeners[ZW_CHANNELS];
};

/* ---- outbox.c ---- */

void zw_mail_open(struct zw_mail *mail, struct zw_world *world, struct zw_gsu *gsu,
                  struct zw_cut *cut);
void zw_mail_destroy(struct zw_mail *mail);
void zw_mail_keep_gvt(struct zw_mail *mail, bool by_rounds);

/* Whether a shortage of memory flushes what is staged, so that its receivers can free it. */
void zw_mail_flush_when_short(struct zw_mail *mail, bool flush);

void zw_outbox_list(struct zw_mail *mail, uint32_t to);

/* Makes room for a record with a body of `size` bytes. */
ZW_INLINE void zw_mail_reserve(struct zw_mail *mail, uint32_t to, size_t size) {
    struct zw_outbox *outbox = &mail->outboxes[to];
    if (ZW_UNLIKELY(!outbox->listed))
        zw_outbox_list(mail, to);
    ZW_RESERVE(outbox->records, outbox->records.count + sizeof(struct zw_record) + size);
}

ZW_INLINE void *zw_mail_stage_reserved(struct zw_mail *mail, uint32_t to, enum zw_channel channel,
                                       zw_time time, size_t size, bool has_item) {
    struct zw_outbox *outbox = &mail->outboxes[to];
    outbox->least = ZW_MIN(outbox->least, time);
    struct zw_record *record = (struct zw_record *)(outbox->records.at + outbox->records.count);
    outbox->records.count += sizeof *record + size;
    *record = (struct zw_record){(uint16_t)(sizeof *record + size), (uint8_t)channel, has_item,
                                 mail->world->rank};
    return record->body;
}

/* Stages a record and returns its body, of `size` bytes, a multiple of 8, to fill in at once.
 * What LP 0 and another LP tell each other must be heard by the end of the next barrier, so such a
 * record sets `told`. */
ZW_INLINE void *zw_mail_stage(struct zw_mail *mail, uint32_t to, enum zw_channel channel,
                              zw_time time, size_t size, bool has_item) {
    if (channel != ZW_CHANNEL_TIMED && channel != ZW_CHANNEL_GATHER &&
        channel != ZW_CHANNEL_BARRIER)
        mail->told |= to == 0 || mail->world->rank == 0;
    zw_mail_reserve(mail, to, size);
    return zw_mail_stage_reserved(mail, to, channel, time, size, has_item);
}

/* The same for a message or an event, which the statistics count, once there is room for it. */
ZW_INLINE void *zw_mail_post_reserved(struct zw_mail *mail, uint32_t to, zw_time time, size_t size,
                                      bool has_item) {
    mail->sent++;
    return zw_mail_stage_reserved(mail, to, ZW_CHANNEL_TIMED, time, size, has_item);
}

/* Stages an untimed record; `size` is rounded up to 8. */
void zw_mail_tell(struct zw_mail *mail, uint32_t to, enum zw_channel channel, const void *body,
                  size_t size);

/* Whether `told` was set, which it then no longer is. */
bool zw_mail_take_told(struct zw_mail *mail);

/* Stages records that came from another host. */
void zw_mail_forward(void *context, uint32_t to, const unsigned char *records, size_t size);

/* Each sends what fits. The second returns the least time that is still staged, or held for lack
 * of memory on its way from another host. */
void zw_mail_flush_one(struct zw_mail *mail, uint32_t to);
zw_time zw_mail_flush(struct zw_mail *mail);

/* For remote.c. */
void zw_outbox_forget(struct zw_outbox *outbox, size_t size);
zw_time zw_least_time_of(const unsigned char *records, size_t size);

/* ---- remote.c, within this folder ---- */

void zw_remote_list(struct zw_mail *mail, uint32_t to);
void zw_remote_flush_host(struct zw_mail *mail, uint32_t host);

/* Flushes each other host once, and lists anew the LPs there that still have records staged. */
void zw_remote_flush(struct zw_mail *mail);

/* ---- inbox.c ---- */

void zw_mail_listen(struct zw_mail *mail, enum zw_channel channel, zw_listener *hear,
                    void *context);

struct zw_drained {
    bool any;
    bool all;     /* that was sent to this LP, within the host, before the call */
    bool batches; /* came from other hosts */
};

/* Takes in what has arrived. Pointers into the backlog do not survive it. Without `probe`, what
 * other hosts have sent stays with MPI. */
struct zw_drained zw_mail_drain(struct zw_mail *mail, bool probe);

/* If `data` lies in the backlog, makes it outlast the next drains. */
void zw_mail_keep_in_place(struct zw_mail *mail, const void *data);

/* From now on, timed records that are unread or arrive are released. */
void zw_mail_close(struct zw_mail *mail);

/* The next timed record, or NULL. */
ZW_INLINE const struct zw_record *zw_mail_take(struct zw_mail *mail) {
    struct zw_backlog *backlog = &mail->backlog;
    while (backlog->read < backlog->records.count) {
        const struct zw_record *record = (struct zw_record *)(backlog->records.at + backlog->read);
        backlog->read += record->size;
        if (backlog->read == backlog->records.count)
            backlog->least = ZW_NEVER;
        if (ZW_LIKELY(record->channel == ZW_CHANNEL_TIMED))
            return record;
    }
    backlog->least = ZW_NEVER;
    return NULL;
}

/* ---- prefetch.c ---- */

/* In this order, a little ahead of an exchange: ask for the cache lines that it will need. */
void zw_mail_prefetch_registers(const struct zw_mail *mail);
void zw_mail_prefetch_batch(const struct zw_mail *mail);

#endif
