/* Scenarios about headers, edits, and the calls that move many messages. */
#include <stdlib.h>
#include <string.h>

#include "scenario.h"

static bool same_item(zw_bptr first, const void *bytes, size_t offset) {
    return (char *)zw_bptr_data(first) - offset == bytes;
}

static void headers(zw_lp *lp) {
    (void)lp;
    zw_bptr packet = patterned_item(100, 1, 7);
    const char *start = zw_bptr_data(packet);
    ZW_SCOPED zw_bptr body = patterned_item(9, 0, 9);
    zw_bptr_set_link(packet, 0, body);
    EXPECT(zw_bptr_pull(&packet, 30) == start + 30 && zw_bptr_size(packet) == 70);
    EXPECT(zw_bptr_push(&packet, 13) == start + 17 && zw_bptr_size(packet) == 83);
    EXPECT(zw_bptr_pull(&packet, 83) == start + 100 && zw_bptr_size(packet) == 0);
    EXPECT(zw_bptr_push(&packet, 100) == start && has_pattern(packet, 100, 7));
    /* With no room left it grows, and then has room again. */
    char *grown = memset(zw_bptr_push(&packet, 2000), 1, 2000);
    EXPECT(zw_bptr_size(packet) == 2100 && zw_bptr_link(packet, 0) == body);
    EXPECT(zw_bptr_push(&packet, 64) == grown - 64);
    for (size_t i = 0; i < 100; i++)
        EXPECT((unsigned char)grown[2000 + i] == pattern_at(7, i));
    zw_bptr_release(packet);
    zw_bptr none = ZW_NULL;
    EXPECT(!zw_bptr_edit(&none) && !zw_bptr_pull(&none, 0) && !none);
    EXPECT(zw_bptr_push(&none, 8) && zw_bptr_size(none) == 8);
    zw_bptr_release(none);
}

static void shared_edit(zw_lp *lp) {
    (void)lp;
    ZW_SCOPED zw_bptr body = patterned_item(9, 0, 9), first = patterned_item(40, 2, 4);
    zw_bptr_set_link(first, 1, body);
    const void *start = zw_bptr_data(first);
    ZW_SCOPED zw_bptr second = zw_bptr_retain(first);
    zw_bptr_pull(&second, 8);
    EXPECT(same_item(second, start, 8));
    *(char *)zw_bptr_edit(&second) ^= 1;
    EXPECT(!same_item(second, start, 8) && has_pattern(first, 40, 4));
    EXPECT(zw_bptr_size(second) == 32 && !zw_bptr_link(second, 0) &&
           zw_bptr_link(second, 1) == body);
    EXPECT(*(unsigned char *)zw_bptr_push(&second, 8) == pattern_at(4, 0));
    EXPECT(zw_bptr_edit(&first) == start);
}

/* A release that a rollback can undo keeps the item from being written. */
static void revivable_edit(zw_lp *lp) {
    (void)lp;
    zw_bptr kept = patterned_item(40, 0, 4), given_up = zw_bptr_retain(kept);
    zw_bptr_release_at(given_up, 100);
    memset(zw_bptr_edit(&kept), 0, 40);
    EXPECT(has_pattern(zw_bptr_revive(given_up), 40, 4));
    zw_bptr_release(given_up);
    zw_bptr_release(kept);
}

/* Packets go from LP to LP. Each puts its number in front, counts a byte down, and points the link
 * at a new item of its own. The first keeps every third packet, which must not change. */
enum { PACKETS = 3000, ROOM = 3 };

static void route(zw_lp *lp, zw_bptr packet, uint64_t number) {
    uint32_t rank = zw_lp_rank();
    unsigned char *bytes = zw_bptr_edit(&packet);
    EXPECT(zw_bptr_size(packet) == 50 + rank && bytes[rank]-- == 100 - rank);
    for (uint32_t i = 0; i < rank; i++)
        EXPECT(bytes[i] == rank - 1 - i);
    zw_bptr note = zw_bptr_link(packet, 0);
    EXPECT(!rank || (zw_bptr_size(note) == 5 &&
                     *(unsigned char *)zw_bptr_data(note) == pattern_at(number + rank - 1, 3)));
    note = patterned_item(8, 0, number + rank);
    zw_bptr_pull(&note, 3);
    zw_bptr_set_link(packet, 0, note);
    zw_bptr_release(note);
    *(unsigned char *)zw_bptr_push(&packet, 1) = (unsigned char)rank;
    if (rank + 1 < zw_lp_count())
        send_item(lp, rank + 1, 10, packet);
    else
        zw_bptr_release(packet);
}

static void routers(zw_lp *lp) {
    zw_message messages[7];
    for (uint64_t number = 0; zw_lp_rank() > 0 && number < PACKETS; nap(1)) {
        size_t count = zw_lp_receive_many(lp, messages, 7);
        for (size_t i = 0; i < count; i++)
            route(lp, messages[i].item, number++);
    }
    for (uint64_t number = 0; zw_lp_rank() == 0 && number < PACKETS; number++) {
        zw_bptr packet = zw_bptr_create(ROOM + 50, 1);
        memset(zw_bptr_pull(&packet, ROOM), 100, 50);
        ZW_SCOPED zw_bptr kept = number % 3 ? ZW_NULL : zw_bptr_retain(packet);
        route(lp, packet, number);
        EXPECT(!kept || (*(char *)zw_bptr_data(kept) == 100 && !zw_bptr_link(kept, 0)));
    }
}

/* Every LP sends one item to all, and each writes to what it got. */
static void broadcast(zw_lp *lp) {
    uint32_t rank = zw_lp_rank(), lps = zw_lp_count();
    zw_message message = {10, patterned_item(33, 0, rank), &rank, .size = sizeof rank};
    EXPECT(zw_lp_broadcast(lp, &message, ZW_FOREVER));
    zw_message *messages = calloc(lps + 1, sizeof *messages);
    uint64_t heard = 0;
    for (size_t total = 0, count; total < lps; total += count, nap(1)) {
        count = zw_lp_receive_many(lp, messages, lps + 1);
        for (zw_message *at = messages; at < messages + count; at++) {
            EXPECT(*(const uint32_t *)at->data == at->from && has_pattern(at->item, 33, at->from));
            memset(zw_bptr_edit(&at->item), 0, 33);
            zw_bptr_release(at->item);
            heard |= 1U << at->from;
        }
    }
    EXPECT(heard == (1U << lps) - 1);
    size_t *sizes = rank ? NULL : calloc(lps + 1, sizeof *sizes);
    char *all = zw_lp_gather_sizes(lp, "abcdefghijklmnop", 3 * (rank % 4), sizes), *at = all;
    EXPECT(!all == !sizes);
    for (uint32_t from = 0; sizes && from < lps; at += sizes[from++])
        EXPECT(sizes[from] == 3 * (from % 4) && memcmp(at, "abcdefghijklmnop", sizes[from]) == 0);
    free(all);
    free(sizes);
    free(messages);
}

/* Large bodies are kept only by small heads, whose releases are posted to their creator. With a
 * tight heap limit it must come to them. The last body is given a link to another LP's item too
 * late for its head's heap to know. */
static void linked_away(zw_lp *lp) {
    for (int turn = 0; turn < 300; turn++) {
        if (zw_lp_rank() == 1) {
            zw_bptr_release(next_message(lp).item);
            send_item(lp, 0, 10, zw_bptr_create(8, 0));
            continue;
        }
        send_item(lp, 1, 10, zw_bptr_wrap(zw_bptr_create(100000, 0), 8));
        ZW_SCOPED zw_bptr answer = next_message(lp).item;
        if (turn == 299) {
            zw_bptr body = zw_bptr_create(300, 1), head = zw_bptr_wrap(body, 8);
            zw_bptr_set_link(body, 0, answer);
            send_item(lp, 1, 10, head);
        }
    }
    if (zw_lp_rank() == 1)
        zw_bptr_release(next_message(lp).item);
}

const struct scenario packet_scenarios[] = {
    {"headers", .run = headers},
    {"shared-edit", .run = shared_edit},
    {"revivable-edit", .run = revivable_edit, {.optimistic = true}},
    {"routers", .run = routers},
    {"broadcast", .run = broadcast},
    {"linked-away", .run = linked_away},
    {0}};
