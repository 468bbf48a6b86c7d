/* LBTS. A scan of the registers, one by one, can miss a message that moves from an LP not yet read
 * to one already read. So the bound is the best of three, each of which is safe from that:
 *
 * Floors. An LP runs nothing earlier than min(MOE, its bound + lookahead), because anything still
 * to reach it is at least that late. A floor never stops being true, so floors may be read at any
 * moments. They need no retry, but gain only one lookahead for each exchange.
 *
 * A snapshot. If no version changed over two passes, the registers held these values all at once.
 * A message is counted before it can be received, so a TMC total of zero means that none was in
 * flight, and the bound is the least MOE. Otherwise the MOMs cover those in flight. This is what
 * jumps over idle stretches, and over LPs that are asleep. It is taken only if it could gain much.
 *
 * Any other LP's bound, since a bound is a fact about the whole job.
 *
 * tests/core/lbts.pml is the model of this file.
 */
#include "gsu/gsu.h"

static zw_time earlier(zw_time a, zw_time b) {
    return a < b ? a : b;
}

static zw_time later(zw_time a, zw_time b) {
    return a > b ? a : b;
}

/* Every register is stored with release and loaded with acquire, each the other's partner. So one
 * who sees a value also sees the odd version before it, and the messages sent before it. */
static zw_time get(const _Atomic int64_t *reg) {
    return atomic_load_explicit(reg, memory_order_acquire);
}

static uint64_t version_of(const struct zw_gsu_registers *registers) {
    return atomic_load_explicit(&registers->version, memory_order_acquire);
}

static void update(struct zw_gsu *gsu, zw_time moe, int64_t in_flight) {
    struct zw_gsu_registers *own = gsu->own;
    uint64_t version = version_of(own);
    atomic_store_explicit(&own->version, version + 1, memory_order_release);
    if (moe != gsu->moe)
        atomic_store_explicit(&own->moe, gsu->moe = moe, memory_order_release);
    atomic_store_explicit(&own->mom, gsu->mom, memory_order_release);
    atomic_store_explicit(&own->tmc, get(&own->tmc) + in_flight, memory_order_release);
    atomic_store_explicit(&own->version, version + 2, memory_order_release);
}

void zw_gsu_sent_lbts(struct zw_gsu *gsu, int64_t amount, zw_time least) {
    gsu->mom = earlier(gsu->mom, least);
    update(gsu, gsu->moe, amount);
}

/* After MOE, and read before it: a floor may pair a new MOE with an old bound, not the reverse. */
static void show(struct zw_gsu *gsu) {
    if (gsu->bound != gsu->shown_bound)
        atomic_store_explicit(&gsu->own->bound, gsu->shown_bound = gsu->bound,
                              memory_order_release);
    if (version_of(gsu->own) != gsu->shown)
        atomic_store_explicit(&gsu->own->shown, gsu->shown = version_of(gsu->own),
                              memory_order_release);
}

void zw_gsu_write_lbts(struct zw_gsu *gsu, zw_time next, bool finished) {
    struct zw_gsu_registers *own = gsu->own;
    if (next != gsu->moe || gsu->received || gsu->mom != get(&own->mom))
        update(gsu, next, -gsu->received);
    gsu->received = 0;
    show(gsu);
    if (finished && gsu->round != ZW_GSU_RETIRED) {
        gsu->round = ZW_GSU_RETIRED;
        atomic_store_explicit(&own->round, ZW_GSU_RETIRED, memory_order_release);
    }
}

/* Reads the bound before the MOE; see show. */
static zw_time floor_of(const struct zw_gsu *gsu, const struct zw_gsu_registers *at) {
    if (atomic_load_explicit(&at->round, memory_order_acquire) == ZW_GSU_RETIRED)
        return ZW_NEVER;
    zw_time horizon = zw_time_add(get(&at->bound), gsu->lookahead);
    return earlier(get(&at->moe), horizon);
}

void zw_gsu_read_floors(struct zw_gsu *gsu) {
    zw_time floor = ZW_NEVER;
    for (const struct zw_gsu_registers *at = gsu->all; at < gsu->all + gsu->lps; at++)
        floor = earlier(floor, floor_of(gsu, at));
    gsu->bound = later(gsu->bound, floor);
}

void zw_gsu_write_floor(struct zw_gsu *gsu, zw_time next) {
    gsu->received = 0;
    if (next != gsu->moe)
        update(gsu, next, 0);
    show(gsu);
}

static void take_snapshot(struct zw_gsu *gsu) {
    zw_time moe = ZW_NEVER, mom = ZW_NEVER;
    uint64_t versions = 0, changing = 0;
    int64_t in_flight = 0;
    for (const struct zw_gsu_registers *at = gsu->all; at < gsu->all + gsu->lps; at++) {
        uint64_t version = version_of(at);
        versions += version;
        changing |= version & 1;
        moe = earlier(moe, get(&at->moe));
        mom = earlier(mom, get(&at->mom));
        in_flight += get(&at->tmc);
    }
    for (uint32_t i = 0; i < gsu->lps; i++) /* versions only grow, so equal sums are equal terms */
        versions -= version_of(&gsu->all[i]);
    if (versions != 0 || changing)
        return;
    if (in_flight == 0)
        mom = gsu->mom = ZW_NEVER;
    gsu->bound = later(gsu->bound, earlier(moe, zw_time_subtract(mom, gsu->lookahead)));
}

void zw_gsu_read_lbts(struct zw_gsu *gsu) {
    zw_time floor = ZW_NEVER, moe = ZW_NEVER;
    for (const struct zw_gsu_registers *at = gsu->all; at < gsu->all + gsu->lps; at++) {
        floor = earlier(floor, floor_of(gsu, at));
        gsu->bound = later(gsu->bound, get(&at->bound));
        moe = earlier(moe, get(&at->moe));
    }
    gsu->bound = later(gsu->bound, floor);
    /* A snapshot gives at most the least MOE. If that is near, its LP can go on without one. */
    if (moe - gsu->bound > gsu->lookahead / 2 || (moe == ZW_NEVER && gsu->bound != ZW_NEVER))
        take_snapshot(gsu);
}

uint64_t zw_gsu_activity(const struct zw_gsu *gsu) {
    uint64_t sum = 0;
    for (const struct zw_gsu_registers *at = gsu->all; at < gsu->all + gsu->lps; at++)
        if (at != gsu->own)
            sum += atomic_load_explicit(&at->shown, memory_order_acquire) +
                   (uint64_t)get(&at->bound) +
                   atomic_load_explicit(&at->round, memory_order_acquire);
    return sum;
}
