/* The barrier: arrivals go up a tree, and the release comes down it. A host's LPs form a tree under
 * its first, and those form a tree over the hosts, so each LP has a few messages however many there
 * are. A first LP is its own gateway, so none of them needs an LP that has left the barrier.
 *
 * Whatever LP 0 and another LP have told each other before a barrier must be heard by its end, and
 * only records that take the same way keep their order. So an LP that has told LP 0 anything sends
 * a fence after it, and LP 0 waits for as many fences as the arrivals count. If LP 0 has told
 * anyone anything, it releases every LP itself.
 */
#include "runtime/lp/lp_private.h"

enum { FAN_OUT = 8 };

enum step { ARRIVAL, FENCE, RELEASE, DIRECT_RELEASE };

struct notice {
    uint32_t step, fences;
    int64_t value;
};

struct family {
    uint32_t parent, children[2 * FAN_OUT], count;
};

static struct family family_of(const struct zw_world *world) {
    const struct zw_net *net = world->net;
    uint32_t slot = world->slot, host = net ? net->host_of[world->rank] : 0;
    struct family family = {0};
    if (slot > 0)
        family.parent = zw_world_rank_of(world, (slot - 1) / FAN_OUT);
    else if (host > 0)
        family.parent = net->host[(host - 1) / FAN_OUT].leader;
    for (uint32_t i = 1; i <= FAN_OUT; i++) {
        if (net && slot == 0 && host * FAN_OUT + i < net->hosts)
            family.children[family.count++] = net->host[host * FAN_OUT + i].leader;
        if (slot * FAN_OUT + i < world->job.shared->settings.lps)
            family.children[family.count++] = zw_world_rank_of(world, slot * FAN_OUT + i);
    }
    return family;
}

static void on_record(void *context, const struct zw_record *record) {
    struct zw_barrier *barrier = context;
    struct notice notice;
    memcpy(&notice, record->body, sizeof notice);
    if (notice.step == ARRIVAL) {
        barrier->largest =
            barrier->arrivals++ ? ZW_MAX(barrier->largest, notice.value) : notice.value;
        barrier->fences_sent += notice.fences;
    } else if (notice.step == FENCE) {
        barrier->fences_heard++;
    } else {
        barrier->releases++;
        barrier->agreed = notice.value;
        barrier->direct = notice.step == DIRECT_RELEASE;
    }
}

void zw_barrier_open(zw_lp *lp) {
    zw_mail_listen(&lp->mail, ZW_CHANNEL_BARRIER, on_record, &lp->barrier);
}

static void tell(zw_lp *lp, uint32_t to, struct notice notice) {
    zw_mail_tell(&lp->mail, to, ZW_CHANNEL_BARRIER, &notice, sizeof notice);
}

/* Waits for all below this LP, and leaves the counts ready for the next barrier. */
static struct notice await_children(zw_lp *lp, const struct family *family, int64_t value) {
    struct zw_barrier *barrier = &lp->barrier;
    while (barrier->arrivals < family->count ||
           (lp->world->rank == 0 && barrier->fences_heard < barrier->fences_sent))
        zw_time_wait(&lp->time);
    struct notice all = {ARRIVAL, barrier->fences_sent,
                         family->count ? ZW_MAX(value, barrier->largest) : value};
    barrier->arrivals = barrier->fences_sent = barrier->fences_heard = 0;
    return all;
}

int64_t zw_lp_agree(zw_lp *lp, int64_t value) {
    struct zw_barrier *barrier = &lp->barrier;
    const struct family family = family_of(lp->world);
    bool is_root = lp->world->rank == 0, fenced = !is_root && zw_mail_take_told(&lp->mail);
    if (fenced)
        tell(lp, 0, (struct notice){.step = FENCE});
    zw_lp_flush(lp);
    struct notice all = await_children(lp, &family, value);
    if (is_root) {
        barrier->agreed = all.value;
        barrier->direct = zw_mail_take_told(&lp->mail);
    } else {
        all.fences += fenced;
        tell(lp, family.parent, all);
        for (uint64_t releases = barrier->releases; barrier->releases == releases;)
            zw_time_wait(&lp->time);
    }
    for (uint32_t rank = 1; is_root && barrier->direct && rank < lp->world->lps; rank++)
        tell(lp, rank, (struct notice){DIRECT_RELEASE, .value = barrier->agreed});
    for (uint32_t i = 0; !barrier->direct && i < family.count; i++)
        tell(lp, family.children[i], (struct notice){RELEASE, .value = barrier->agreed});
    if (is_root || family.count)
        zw_lp_flush(lp);
    zw_time_busy(&lp->time);
    return barrier->agreed;
}

void zw_lp_barrier(zw_lp *lp) {
    zw_lp_agree(lp, 0);
}
