/* Scenarios about mailboxes and gathering. */
#include <stdlib.h>
#include <string.h>

#include "scenario.h"

static uint32_t inline_size(uint64_t number) {
    return number % 97 == 0 ? ZW_MAX_INLINE : (uint32_t)(number % 41);
}

static bool send_numbered(zw_lp *lp, uint32_t to, uint64_t number, int64_t timeout) {
    unsigned char data[ZW_MAX_INLINE];
    zw_message message = {.time = (zw_time)number + 10,
                          .item = number % 3 ? ZW_NULL : patterned_item(24, 0, number),
                          .data = data,
                          .size = inline_size(number)};
    for (size_t i = 0; i < message.size; i++)
        data[i] = pattern_at(number, i);
    if (zw_lp_send(lp, to, &message, timeout))
        return true;
    zw_bptr_release(message.item);
    return false;
}

static void check_numbered(const zw_message *message, uint64_t number) {
    EXPECT(message->time == (zw_time)number + 10 && message->size == inline_size(number));
    EXPECT((uintptr_t)message->data % 8 == 0);
    for (size_t i = 0; i < message->size; i++)
        EXPECT(((const unsigned char *)message->data)[i] == pattern_at(number, i));
    EXPECT(number % 3 ? !message->item : has_pattern(message->item, 24, number));
    zw_bptr_release(message->item);
}

/* Every LP sends each LP, itself too, many mailboxes' worth before it receives anything. */
static void flood(zw_lp *lp) {
    enum { EACH = 20000 };
    for (uint64_t number = 0; number < EACH; number++)
        for (uint32_t to = 0; to < zw_lp_count(); to++)
            EXPECT(send_numbered(lp, to, number, ZW_FOREVER));
    uint64_t *seen = calloc(zw_lp_count(), sizeof *seen);
    for (uint32_t i = 0; i < EACH * zw_lp_count(); i++) {
        zw_message message = next_message(lp);
        check_numbered(&message, seen[message.from]++);
    }
    free(seen);
}

static void fill_and_wait(zw_lp *lp) {
    uint64_t number = 0;
    while (send_numbered(lp, 1, number, ZW_NO_WAIT))
        EXPECT(++number < 100000);
    int64_t before = wall_clock();
    EXPECT(!send_numbered(lp, 1, number, 30 * ZW_MILLISECOND));
    EXPECT(wall_clock() - before >= 30 * ZW_MILLISECOND);
    ZW_SCOPED zw_bptr kept = patterned_item(9, 0, 9);
    zw_message refused = {.time = 10, .item = kept};
    EXPECT(!zw_lp_multicast(lp, (uint32_t[]){0, 1}, 2, &refused, ZW_NO_WAIT));
    push(lp); /* nor did this LP get its share of the multicast */
    EXPECT(has_pattern(kept, 9, 9));
    step_done(1);
    EXPECT(send_numbered(lp, 1, number, ZW_FOREVER) && step_is_done(2));
    send_item(lp, 1, ZW_NEVER - 1, ZW_NULL);
}

static void full_mailbox(zw_lp *lp) {
    steps_open(lp);
    if (zw_lp_rank() == 0) {
        fill_and_wait(lp);
        return;
    }
    step_await(1);
    nap(30 * ZW_MILLISECOND);
    step_done(2);
    uint64_t number = 0;
    for (zw_message message; (message = next_message(lp)).time != ZW_NEVER - 1;)
        check_numbered(&message, number++);
    EXPECT(number > 50);
}

/* A received message is sent on as it is, while waiting for room moves the memory that it is in. */
static void pass_on(zw_lp *lp) {
    for (uint64_t number = 0; number < 30000; number++) {
        if (zw_lp_rank() == 0) {
            EXPECT(send_numbered(lp, 1, number, ZW_FOREVER));
            continue;
        }
        zw_message message = next_message(lp);
        if (zw_lp_rank() + 1 < zw_lp_count())
            EXPECT(zw_lp_send(lp, zw_lp_rank() + 1, &message, ZW_FOREVER));
        else
            check_numbered(&message, number);
    }
}

/* Two LPs send to each other, trying again at once when refused, and receive only afterwards. Then
 * each sends back what it receives in the same way, from where it lies. */
static void retry(zw_lp *lp) {
    enum { EACH = 20000 };
    uint32_t other = 1 - zw_lp_rank();
    for (uint64_t number = 0; number < EACH; number++)
        while (!send_numbered(lp, other, number, ZW_NO_WAIT)) {
        }
    for (uint64_t number = 0; number < EACH; number++) {
        zw_message message = next_message(lp);
        while (!zw_lp_multicast(lp, &other, 1, &message, (int64_t)(number % 2))) {
        }
    }
    for (uint64_t number = 0; number < EACH; number++) {
        zw_message message = next_message(lp);
        check_numbered(&message, number);
    }
}

static void to_the_finished(zw_lp *lp) {
    for (uint64_t number = 0; zw_lp_rank() == 0 && number < 30000; number++)
        EXPECT(send_numbered(lp, zw_lp_count() - 1, number, ZW_FOREVER));
}

static void odd_multicasts(zw_lp *lp) {
    zw_message message = {.time = 10, .item = patterned_item(5, 0, 5)};
    EXPECT(zw_lp_multicast(lp, NULL, 0, &message, ZW_NO_WAIT));
    message.item = patterned_item(6, 0, 6);
    EXPECT(zw_lp_multicast(lp, (uint32_t[]){0, 0, 0}, 3, &message, ZW_NO_WAIT));
    for (int i = 0; i < 3; i++) {
        ZW_SCOPED zw_bptr item = next_message(lp).item;
        EXPECT(item == message.item && has_pattern(item, 6, 6));
    }
}

static size_t contribution(uint32_t rank) {
    static const size_t sizes[] = {5, 3000001, 0, 2049};
    return sizes[rank % 4];
}

static void gather(zw_lp *lp) {
    for (uint32_t round = 0; round < 2; round++) {
        size_t size = contribution(zw_lp_rank() + round), total = 1, at = 0;
        ZW_SCOPED zw_bptr mine = patterned_item(size, 0, zw_lp_rank());
        unsigned char *all = zw_lp_gather(lp, zw_bptr_data(mine), size, &total);
        EXPECT((all != NULL) == (zw_lp_rank() == 0));
        for (uint32_t rank = 0; all && rank < zw_lp_count(); rank++)
            for (size_t i = 0; i < contribution(rank + round); i++)
                EXPECT(at < total && all[at++] == pattern_at(rank, i));
        EXPECT(at == total);
        free(all);
    }
}

/* Prints which MPI libraries this process has mapped. */
static void libraries(zw_lp *lp) {
    (void)lp;
    FILE *maps = fopen("/proc/self/maps", "re");
    EXPECT(maps != NULL);
    for (char line[4096]; fgets(line, sizeof line, maps);)
        if (strstr(line, "/libmpi"))
            fputs(strrchr(line, '/') + 1, stdout);
    fclose(maps);
}

const struct scenario message_scenarios[] = {
    {"flood", .run = flood},
    {"full-mailbox", .run = full_mailbox},
    {"pass-on", .run = pass_on},
    {"retry", .run = retry},
    {"to-the-finished", .run = to_the_finished},
    {"odd-multicasts", .run = odd_multicasts},
    {"gather", .run = gather},
    {"libraries", .run = libraries},
    {0},
};
