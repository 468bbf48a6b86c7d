/* The bound across hosts, by Seven O'Clock cuts, in conservative and optimistic jobs alike.
 *
 * Every LP reports at agreed wall-clock times, with no message to start it. Inside a host the
 * reports are one round of Fujimoto's algorithm on the GSU. The host's first LP, its leader, then
 * joins a reduction that does not block, and posts the verdict for the rest.
 *
 * Each batch is stamped with the cut by which it is due. One sent more than `delta` (the paper's
 * max_send_delta_t) before the sender's next cut is due at that cut, and the receiver's report is
 * to cover it. A later one is due at the cut after, and the sender's own report covers it. Reports
 * carry the number of due batches sent less those received, and a verdict moves the bound only if
 * the total is zero. So a late batch or a wrong clock wastes a cut, and widens delta.
 *
 * Since only the counts are trusted, an LP may report early. One that is blocked, short of memory
 * or finished does so, and the leaders pass the word on. That is a forced cut.
 *
 * If a host stops answering, the others give up after the net's `patience`.
 */
#ifndef ZW_NET_CUT_H
#define ZW_NET_CUT_H

#include "gsu/gsu.h"
#include "runtime/net/net.h"

/* One for each LP of a host. */
struct zw_cut_registers {
    _Alignas(128) struct zw_tally_sheet report; /* by the LP, before its GSU round */
    /* The rest only in the leader's, and by it. */
    _Alignas(128) struct zw_tally_sheet verdict; /* before `decided` */
    _Atomic uint64_t decided;
};

struct zw_cut_settings {
    bool blocking; /* LPs stand still from their report until a cut is confirmed */
    int64_t skew;  /* for tests: puts each host's clock this far past the previous host's */
};

struct zw_cut {
    struct zw_net *net;
    struct zw_gsu *gsu;
    struct zw_cut_registers *all, *own;
    struct zw_cut_settings settings;
    int64_t offset; /* from this clock to the agreed one */
    int64_t period, least_delta, delta;
    int64_t now, next_cut, last_change; /* on the agreed clock */
    int64_t forced_at;                  /* when another host last forced a cut, likewise */
    int64_t waited;                     /* for the verdict */
    int64_t balance[4];                 /* batches sent less received, by cut due */
    int64_t unreceived;                 /* the same, for all cuts reported so far */
    uint64_t forced;                    /* the last cut that another host has forced */
    bool waiting, reducing, confirmed, leaving, left;
    struct zw_tally_sheet sheet;
    uint64_t cuts, wasted;
};

/* Collective: measures clock offsets and delta. */
void zw_cut_init(struct zw_cut *cut, struct zw_net *net, struct zw_gsu *gsu,
                 struct zw_cut_registers *registers, struct zw_cut_settings settings);

/* In place of zw_gsu_read_gvt and zw_gsu_write_gvt. With `urgent`, the next cut is forced.
 * The LP is `busy` if it has not been waiting. */
void zw_cut_read(struct zw_cut *cut, int64_t clock, bool urgent, bool busy);
void zw_cut_write(struct zw_cut *cut, zw_time next);

/* Adds `step` to a wait for other hosts, and ends the job once that passes `patience`. A long step
 * counts for little, since this LP was away itself, as when the whole job is suspended. */
int64_t zw_cut_count_wait(const struct zw_cut *cut, int64_t waited, int64_t step);

/* For a batch that is leaving, whose earliest message is at `least`. */
struct zw_stamp zw_cut_stamp(struct zw_cut *cut, zw_time least);
void zw_cut_received(struct zw_cut *cut, struct zw_stamp stamp);

/* Asks to leave the job; `left` is set once every LP has. */
static inline void zw_cut_leave(struct zw_cut *cut) {
    cut->leaving = true;
}

static inline bool zw_cut_blocks(const struct zw_cut *cut) {
    return cut->settings.blocking && !cut->left && (cut->waiting || !cut->confirmed);
}

#endif
