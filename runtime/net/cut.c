#include "runtime/net/cut.h"

#include "base/machine.h"

enum { PROBES = 16, DELTAS_PER_PERIOD = 16 };

#define SHORTEST_PERIOD (2 * ZW_MILLISECOND)
#define LONGEST_PERIOD (50 * ZW_MILLISECOND)
#define FORCING_GAP (20 * ZW_MICROSECOND)

/* Each probe takes one reduction over all ranks. The quickest gives the offset to rank 0's clock,
 * to within its own length, and four of the slowest rank's quickest make delta. */
static void measure(struct zw_cut *cut) {
    int64_t quickest = INT64_MAX;
    for (int probe = 0; probe < PROBES; probe++) {
        int64_t before = zw_clock(), first = cut->net->rank == 0 ? before : 0;
        zw_net_agree(cut->net, &first, 1);
        int64_t length = zw_clock() - before;
        if (length < quickest) {
            quickest = length;
            cut->offset = first - before;
        }
    }
    zw_net_agree(cut->net, &quickest, 1);
    cut->least_delta = 4 * quickest;
}

static void schedule(struct zw_cut *cut) {
    cut->next_cut = (cut->now / cut->period + 1) * cut->period;
}

void zw_cut_init(struct zw_cut *cut, struct zw_net *net, struct zw_gsu *gsu,
                 struct zw_cut_registers *registers, struct zw_cut_settings settings) {
    *cut = (struct zw_cut){.net = net,
                           .gsu = gsu,
                           .all = registers,
                           .own = registers + net->slot_of[net->rank],
                           .settings = settings,
                           .confirmed = true};
    measure(cut);
    cut->offset += settings.skew * net->host_of[net->rank];
    cut->period = ZW_MAX(SHORTEST_PERIOD, DELTAS_PER_PERIOD * cut->least_delta);
    cut->period = ZW_MIN(cut->period, LONGEST_PERIOD);
    cut->delta = cut->least_delta = ZW_MIN(cut->least_delta, cut->period);
    cut->now = cut->last_change = zw_clock() + cut->offset;
    schedule(cut);
}

struct zw_stamp zw_cut_stamp(struct zw_cut *cut, zw_time least) {
    uint64_t due = cut->gsu->round + 1;
    if (!cut->settings.blocking &&
        (cut->gsu->report_due || cut->now + cut->delta >= cut->next_cut)) {
        due++;
        /* It may still be on its way when the verdict is out, so it holds back the horizon. */
        zw_gsu_sent_gvt(cut->gsu, zw_time_subtract(least, cut->gsu->lookahead));
    }
    cut->balance[due % 4]++;
    return (struct zw_stamp){.due = due};
}

void zw_cut_received(struct zw_cut *cut, struct zw_stamp stamp) {
    if (stamp.due <= cut->gsu->round)
        cut->unreceived--;
    else
        cut->balance[stamp.due % 4]--;
    cut->forced = ZW_MAX(cut->forced, stamp.forces);
    if (stamp.forces)
        cut->forced_at = cut->now;
}

static void lead(struct zw_cut *cut) {
    uint64_t round = atomic_load_explicit(&cut->own->decided, memory_order_relaxed) + 1;
    zw_time least;
    if (!cut->reducing && zw_gsu_round_complete(cut->gsu, round, &least)) {
        cut->sheet = (struct zw_tally_sheet){.least = least};
        for (uint32_t slot = 0; slot < cut->gsu->lps; slot++) {
            cut->sheet.unreceived += cut->all[slot].report.unreceived;
            cut->sheet.staying += cut->all[slot].report.staying;
            cut->sheet.early += cut->all[slot].report.early;
        }
        cut->net->transport->reduce_start(&cut->sheet);
        cut->reducing = true;
    }
    if (cut->reducing && cut->net->transport->reduce_done()) {
        cut->reducing = false;
        cut->own->verdict = cut->sheet;
        atomic_store_explicit(&cut->own->decided, round, memory_order_release); /* zw_cut_read */
    }
}

static void take_verdict(struct zw_cut *cut) {
    const struct zw_tally_sheet *verdict = &cut->all->verdict;
    cut->waiting = false;
    cut->last_change = cut->now;
    cut->cuts++;
    cut->confirmed = verdict->unreceived == 0;
    if (cut->confirmed) {
        cut->gsu->bound = ZW_MAX(cut->gsu->bound, verdict->least);
        cut->left = verdict->staying == 0;
        cut->delta = ZW_MAX(cut->least_delta, cut->delta - cut->delta / 64);
    } else {
        cut->wasted++;
        /* At a whole period, senders cover every batch themselves. */
        if (!verdict->early)
            cut->delta = ZW_MIN(2 * cut->delta + 1, cut->period);
    }
}

static bool neighbour_has_reported(const struct zw_gsu *gsu) {
    for (uint32_t slot = 0; slot < gsu->lps; slot++)
        if (atomic_load_explicit(&gsu->all[slot].round, memory_order_relaxed) > gsu->round)
            return true;
    return false;
}

int64_t zw_cut_count_wait(const struct zw_cut *cut, int64_t waited, int64_t step) {
    int64_t patience = cut->net->settings.patience;
    waited += ZW_MIN(step, patience / 8 + 1);
    if (waited > patience)
        zw_die("another LP or host has not answered for %g s; if it is only slow or being "
               "debugged, raise ZW_HOST_TIMEOUT",
               (double)patience / 1e9);
    return waited;
}

void zw_cut_read(struct zw_cut *cut, int64_t clock, bool urgent, bool busy) {
    struct zw_gsu *gsu = cut->gsu;
    int64_t step = clock + cut->offset - cut->now;
    cut->now += step;
    if (cut->waiting && cut->own == cut->all)
        lead(cut);
    if (cut->waiting &&
        atomic_load_explicit(&cut->all->decided, memory_order_acquire) == gsu->round) { /* lead */
        take_verdict(cut);
        /* An LP that was waiting has nothing new to report until it has used the verdict. */
        if (busy && !cut->settings.blocking && !cut->left)
            gsu->report_due = cut->now >= cut->next_cut;
    } else if (cut->waiting) {
        cut->waited = zw_cut_count_wait(cut, cut->waited, step);
    } else if (!cut->left) {
        urgent = urgent && cut->now - cut->last_change >= FORCING_GAP;
        gsu->report_due = gsu->report_due || cut->now >= cut->next_cut || urgent || cut->leaving ||
                          zw_cut_blocks(cut) || cut->forced > gsu->round ||
                          neighbour_has_reported(gsu);
    }
}

/* Each leader tells the hosts 1, 2, 4, ... further on, so the word spreads in log(hosts) steps. */
static void force(struct zw_cut *cut, uint64_t round) {
    struct zw_net *net = cut->net;
    for (uint32_t step = 1; step < net->hosts; step *= 2) {
        const struct zw_host *host = &net->host[(net->host_of[net->rank] + step) % net->hosts];
        cut->balance[(round + 1) % 4]++;
        zw_net_send(net, host->leader, (struct zw_stamp){.due = round + 1, .forces = round});
    }
}

void zw_cut_write(struct zw_cut *cut, zw_time next) {
    if (!cut->gsu->report_due)
        return;
    uint64_t round = cut->gsu->round + 1;
    bool early = cut->now < cut->next_cut;
    bool has_heard = cut->forced >= round && cut->net->hosts == 2;
    if (early && cut->own == cut->all && !cut->leaving && !has_heard)
        force(cut, round);
    cut->unreceived += cut->balance[round % 4];
    cut->balance[round % 4] = 0;
    cut->own->report = (struct zw_tally_sheet){
        .unreceived = cut->unreceived, .staying = !cut->leaving, .early = early};
    zw_gsu_write_gvt(cut->gsu, next, false);
    cut->waiting = true;
    cut->waited = 0;
    cut->last_change = cut->now;
    schedule(cut);
    if (cut->own == cut->all)
        lead(cut);
}
