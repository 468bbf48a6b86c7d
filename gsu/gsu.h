/* The Global Synchronization Unit: registers in shared memory from which each LP works out `bound`,
 * a time below which nothing is pending or in flight anywhere. A conservative job keeps it as LBTS
 * (lbts.c) and an optimistic one as GVT (gvt.c). Neither has a barrier or a lock, and each register
 * has one writer. An LP that stops holds the bound back and harms nothing.
 *
 * Both count on the caller to keep this order:
 *
 *     zw_gsu_sent       before a message can be seen by its receiver
 *     zw_gsu_read_*     then empty the mailbox, calling zw_gsu_received
 *     zw_gsu_write_*    with the least pending time, counting all that was received
 *
 * Then every message earlier than bound + lookahead is in hand once the mailbox has been emptied.
 */
#ifndef ZW_GSU_GSU_H
#define ZW_GSU_GSU_H

#include <stdatomic.h>

#include "base/basics.h"

#define ZW_GSU_RETIRED UINT64_MAX

/* One LP's registers, all written by that LP alone. They start as zeros. Waiting LPs poll the first
 * line. The second is read only for a snapshot, so writing it seldom costs a cache miss. */
struct zw_gsu_registers {
    _Alignas(128) _Atomic int64_t moe;     /* least pending event */
    _Atomic int64_t bound;                 /* the LBTS that this LP had when it wrote moe */
    _Atomic uint64_t round;                /* the last GVT round reported, or ZW_GSU_RETIRED */
    _Atomic int64_t report[2];             /* by the round's parity */
    _Atomic uint64_t shown;                /* `version` as of the last publication, for pollers */
    _Alignas(64) _Atomic uint64_t version; /* odd while moe, mom or tmc is changing */
    _Atomic int64_t mom; /* least message sent and not known to have been received */
    _Atomic int64_t tmc; /* sent less received; over all LPs, what is in flight */
};

/* One LP's private side. */
struct zw_gsu {
    struct zw_gsu_registers *all, *own;
    uint32_t lps;
    zw_time lookahead;
    zw_time bound;
    zw_time mom;
    zw_time moe, shown_bound; /* copies of its own registers, whose line may be elsewhere */
    uint64_t shown;
    int64_t received; /* and not yet taken off tmc */
    uint64_t round;   /* the last that this LP reported */
    bool report_due;  /* every LP has reported that round */
};

static inline void zw_gsu_init(struct zw_gsu *gsu, struct zw_gsu_registers *all, uint32_t lps,
                               uint32_t self, zw_time lookahead) {
    *gsu = (struct zw_gsu){
        .all = all, .own = all + self, .lps = lps, .lookahead = lookahead, .mom = ZW_NEVER};
}

static inline void zw_gsu_received(struct zw_gsu *gsu, int64_t amount) {
    gsu->received += amount;
}

/* `amount` is in any unit that zw_gsu_received shares; `least` is the earliest time among them. */
void zw_gsu_sent_lbts(struct zw_gsu *gsu, int64_t amount, zw_time least);
void zw_gsu_read_lbts(struct zw_gsu *gsu);

/* With `finished`, this LP promises never to send again. It must still empty its mailbox. */
void zw_gsu_write_lbts(struct zw_gsu *gsu, zw_time next, bool finished);

/* The floors alone, for an optimistic job with a lookahead: they are a round fresher than GVT, and
 * hold there too, since nothing is ever rolled back past its LP's horizon. */
void zw_gsu_read_floors(struct zw_gsu *gsu);
void zw_gsu_write_floor(struct zw_gsu *gsu, zw_time next);

/* Unlike zw_gsu_sent_lbts, this may also follow the send, until the next zw_gsu_write_gvt. */
static inline void zw_gsu_sent_gvt(struct zw_gsu *gsu, zw_time least) {
    if (least < gsu->mom)
        gsu->mom = least;
}

/* Whether every LP has reported `round`, and if so the least report. */
bool zw_gsu_round_complete(const struct zw_gsu *gsu, uint64_t round, zw_time *least);

/* Sets report_due when the last round is complete. */
void zw_gsu_read_gvt(struct zw_gsu *gsu);

/* Reports, if a report is due. A `finished` LP leaves the rounds once nothing depends on it. */
void zw_gsu_write_gvt(struct zw_gsu *gsu, zw_time next, bool finished);

/* A retired LP comes back in two steps; see gvt.c. */
void zw_gsu_hold_rounds(struct zw_gsu *gsu);
void zw_gsu_rejoin(struct zw_gsu *gsu, uint64_t round);

/* A number that changes whenever another LP writes its registers. */
uint64_t zw_gsu_activity(const struct zw_gsu *gsu);

#endif
