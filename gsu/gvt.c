/* GVT, by Fujimoto's shared-memory algorithm: in each round every LP reports the least of its
 * pending events and of the messages that a receiver might have missed, and GVT is the least
 * report.
 *
 * There is no flag and no lock here. A round is open once every LP has reported the one before, and
 * an LP counts every message that it has sent since its own last report. Take a message sent before
 * the sender's report r. If it left before report r - 1, the receiver saw that report before it
 * emptied its mailbox, so the receiver's report r covers it. Otherwise the sender's does. Anything
 * sent after report r stems from something that round r covers.
 *
 * Nobody reports r + 2 until all have reported r + 1, and so have read round r: two slots suffice.
 *
 * An LP that has retired, and has sent nothing since, may come back. It first shows round 0, which
 * stops the rounds. Once every LP is known to see that, it takes the latest round of any. No LP can
 * get more than one past that, so the slots that it goes on to read are those of its own round.
 *
 * tests/core/gvt.pml and rejoin.pml are the models of this file.
 */
#include "gsu/gsu.h"

bool zw_gsu_round_complete(const struct zw_gsu *gsu, uint64_t round, zw_time *least) {
    *least = ZW_NEVER;
    for (const struct zw_gsu_registers *at = gsu->all; at < gsu->all + gsu->lps; at++) {
        if (atomic_load_explicit(&at->round, memory_order_acquire) < round) /* zw_gsu_write_gvt */
            return false;
        zw_time report = atomic_load_explicit(&at->report[round & 1], memory_order_relaxed);
        if (report < *least)
            *least = report;
    }
    return true;
}

void zw_gsu_read_gvt(struct zw_gsu *gsu) {
    zw_time least;
    if (gsu->report_due || !zw_gsu_round_complete(gsu, gsu->round, &least))
        return;
    /* A retired LP gets here only when all have retired, and every report is ZW_NEVER. */
    gsu->report_due = gsu->round != ZW_GSU_RETIRED;
    if (least > gsu->bound)
        gsu->bound = least;
}

void zw_gsu_write_gvt(struct zw_gsu *gsu, zw_time next, bool finished) {
    if (!gsu->report_due)
        return;
    struct zw_gsu_registers *own = gsu->own;
    zw_time report = next < gsu->mom ? next : gsu->mom;
    zw_time before = atomic_load_explicit(&own->report[gsu->round & 1], memory_order_relaxed);
    gsu->round++;
    atomic_store_explicit(&own->report[gsu->round & 1], report, memory_order_relaxed);
    if (finished && report == ZW_NEVER && before == ZW_NEVER)
        gsu->round = ZW_GSU_RETIRED;
    atomic_store_explicit(&own->round, gsu->round,
                          memory_order_release); /* zw_gsu_round_complete */
    gsu->mom = ZW_NEVER;
    gsu->report_due = false;
}

void zw_gsu_hold_rounds(struct zw_gsu *gsu) {
    atomic_store_explicit(&gsu->own->round, 0, memory_order_release); /* zw_gsu_round_complete */
}

void zw_gsu_rejoin(struct zw_gsu *gsu, uint64_t round) {
    gsu->round = round;
    atomic_store_explicit(&gsu->own->round, round,
                          memory_order_release); /* zw_gsu_round_complete */
}
