/* Scenarios in which other hosts send LP 0's more than its heap limit holds. */
#include "scenario.h"

enum { ITEMS = 96, BYTES = 256 << 10, LOOKAHEAD = 10 };

/* A large item with a link to a small one. */
static zw_bptr parcel(uint64_t number) {
    zw_bptr outer = zw_bptr_create(BYTES, 1), inner = patterned_item(40, 0, number);
    *(uint64_t *)zw_bptr_data(outer) = number;
    zw_bptr_set_link(outer, 0, inner);
    zw_bptr_release(inner);
    return outer;
}

static void send_all(zw_lp *lp) {
    for (uint64_t number = 0; number < ITEMS; number++)
        send_item(lp, 0, LOOKAHEAD * (zw_time)(number + 1), parcel(number));
}

static void check_order(const zw_message *message) {
    static uint64_t expected[8];
    EXPECT(*(uint64_t *)zw_bptr_data(message->item) == expected[message->from]);
    EXPECT(has_pattern(zw_bptr_link(message->item, 0), 40, expected[message->from]++));
}

static void take_all(zw_lp *lp) {
    for (uint32_t left = ITEMS * (zw_lp_count() - 1); left > 0; left--) {
        zw_message message = next_message(lp);
        check_order(&message);
        zw_bptr_release(message.item);
    }
}

/* LP 0 releases each item as it comes, but starts later than zw_bptr_create would wait. */
static void torrent(zw_lp *lp) {
    if (zw_lp_rank() != 0) {
        send_all(lp);
        return;
    }
    nap(ZW_SECOND * 5 / 4);
    take_all(lp);
}

/* LP 0 keeps each item until its time, so time must advance while the rest wait. */
static void backlog(zw_lp *lp) {
    static zw_bptr kept[ITEMS][8];
    uint32_t senders = zw_lp_count() - 1, done = zw_lp_rank() == 0 ? 0 : ITEMS, most = 0;
    zw_time horizon;
    for (uint64_t number = 0; zw_lp_rank() != 0 && number < ITEMS; number++) {
        EXPECT(zw_lp_advance(lp, LOOKAHEAD * (zw_time)number, ZW_NO_WAIT, &horizon));
        send_item(lp, 0, LOOKAHEAD * (zw_time)(number + 1), parcel(number));
    }
    /* Only what has come holds time back here, so the rest must do that for itself. */
    while (zw_lp_advance(lp, done < most ? LOOKAHEAD * (zw_time)(done + 1) : ZW_NEVER, ZW_FOREVER,
                         &horizon)) {
        for (zw_message message; zw_lp_receive(lp, &message);) {
            check_order(&message);
            kept[message.time / LOOKAHEAD - 1][message.from - 1] = message.item;
            if (message.time / LOOKAHEAD > most)
                most = (uint32_t)(message.time / LOOKAHEAD);
        }
        for (; done < ITEMS && LOOKAHEAD * (zw_time)(done + 1) < horizon; done++) {
            zw_bptr_release(zw_bptr_create(1000, 0)); /* the receiver has needs of its own */
            for (uint32_t sender = 0; sender < senders; sender++) {
                EXPECT(kept[done][sender] != ZW_NULL);
                zw_bptr_release(kept[done][sender]);
            }
        }
    }
    EXPECT(done == ITEMS);
}

/* The sender needs the memory of the items that it withholds, and makes no call but to ask. */
static void make_way(zw_lp *lp) {
    if (zw_lp_rank() == 0) {
        take_all(lp);
        return;
    }
    send_all(lp);
    zw_bptr large;
    while (!(large = zw_bptr_try_create(32 << 20, 0)))
        nap(ZW_MILLISECOND);
    zw_bptr_release(large);
}

/* LP 0 has no room and no events, so only the first message that waits holds its horizon back. */
static void no_room(zw_lp *lp) {
    if (zw_lp_rank() != 0) {
        send_all(lp);
        return;
    }
    zw_bptr ballast[ITEMS];
    size_t count = 0;
    while ((ballast[count] = zw_bptr_try_create(BYTES, 1)))
        EXPECT(++count < ITEMS);
    for (int i = 0; i < 20; i++) {
        zw_time horizon;
        EXPECT(zw_lp_advance(lp, ZW_NEVER, 20 * ZW_MILLISECOND, &horizon) && horizon <= LOOKAHEAD);
    }
    while (count > 0)
        zw_bptr_release(ballast[--count]);
    take_all(lp);
}

static void hoard(zw_lp *lp) {
    if (zw_lp_rank() != 0)
        send_all(lp);
    while (zw_lp_rank() == 0)
        next_message(lp);
}

const struct scenario pressure_scenarios[] = {
    {"torrent", torrent, {.lookahead = LOOKAHEAD}},
    {"backlog", backlog, {.lookahead = LOOKAHEAD}},
    {"make-way", make_way, {.lookahead = LOOKAHEAD}},
    {"no-room", no_room, {.lookahead = LOOKAHEAD}},
    {"hoard", hoard, {.lookahead = LOOKAHEAD}},
    {0},
};
