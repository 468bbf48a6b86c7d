/* Scenarios about heaps and handles. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "scenario.h"

#define MEBIBYTE ((size_t)1 << 20)

static void addresses(zw_lp *lp) {
    steps_open(lp);
    if (zw_lp_rank() == 0) {
        ZW_SCOPED zw_bptr item = zw_bptr_create(sizeof(void *), 0);
        void **data = zw_bptr_data(item);
        *data = NULL;
        send_to_others(lp, 10, zw_bptr_retain(item));
        push(lp);
        *data = data; /* against the rules: only the very same memory shows a later write */
        step_done(1);
    } else {
        ZW_SCOPED zw_bptr item = next_message(lp).item;
        step_await(1);
        void **data = zw_bptr_data(item);
        EXPECT(*data != NULL && *data != data);
    }
}

static void sizes(zw_lp *lp) {
    static const size_t all[] = {0, 1, 15, 16, 17, 500, 4096, 50000, MEBIBYTE + 1, 256 * MEBIBYTE};
    for (size_t i = 0; i < sizeof all / sizeof *all; i++) {
        zw_bptr item = zw_lp_rank() == 0 ? zw_bptr_create(all[i], 0) : next_message(lp).item;
        unsigned char *bytes = zw_bptr_data(item);
        EXPECT(item && zw_bptr_size(item) == all[i] && (uintptr_t)bytes % 16 == 0);
        for (size_t left = all[i]; left > 0; left /= 2) {
            if (zw_lp_rank() == 0)
                bytes[left - 1] = pattern_at(i, left);
            EXPECT(bytes[left - 1] == pattern_at(i, left));
        }
        if (zw_lp_rank() == 0)
            send_item(lp, 1, 10, item);
        else
            zw_bptr_release(item);
    }
}

static void chain(zw_lp *lp) {
    enum { LENGTH = 1000000 };
    if (zw_lp_rank() == 0) {
        zw_bptr head = ZW_NULL;
        for (uint64_t i = 0; i < LENGTH; i++) {
            ZW_SCOPED zw_bptr rest = head;
            head = patterned_item(8, 1, i);
            zw_bptr_set_link(head, 0, rest);
        }
        send_item(lp, 1, 10, head);
    } else {
        ZW_SCOPED zw_bptr head = next_message(lp).item;
        uint64_t left = LENGTH;
        for (zw_bptr at = head; at; at = zw_bptr_link(at, 0))
            EXPECT(has_pattern(at, 8, --left));
        EXPECT(left == 0);
    }
}

/* Three items: the root links to a branch, to nothing and to a leaf, and the branch to the leaf. */
static void multicast(zw_lp *lp) {
    if (zw_lp_rank() == 0) {
        ZW_SCOPED zw_bptr leaf = patterned_item(50001, 0, 1);
        ZW_SCOPED zw_bptr branch = patterned_item(0, 1, 0);
        zw_bptr root = patterned_item(13, 3, 2);
        zw_bptr_set_link(branch, 0, leaf);
        zw_bptr_set_link(root, 0, branch);
        zw_bptr_set_link(root, 2, leaf);
        send_to_others(lp, 10, root);
        return;
    }
    zw_message message = next_message(lp);
    zw_bptr root = message.item;
    EXPECT(message.from == 0 && has_pattern(root, 13, 2) && zw_bptr_links(root) == 3);
    EXPECT(!zw_bptr_link(root, 1) && !zw_bptr_link(root, 3));
    ZW_SCOPED zw_bptr leaf = zw_bptr_retain(zw_bptr_link(root, 2));
    EXPECT(zw_bptr_link(zw_bptr_link(root, 0), 0) == leaf);
    zw_bptr_release(root);
    EXPECT(has_pattern(leaf, 50001, 1));
}

static void *address_of_scoped_item(bool leave_early) {
    ZW_SCOPED zw_bptr nothing = ZW_NULL;
    ZW_SCOPED zw_bptr item = zw_bptr_create(100, 0);
    if (leave_early)
        return zw_bptr_data(item);
    void *address = zw_bptr_data(item);
    zw_bptr_clear(&item);
    EXPECT(item == nothing);
    return address;
}

static void scoped(zw_lp *lp) {
    (void)lp;
    void *first = address_of_scoped_item(true);
    EXPECT(address_of_scoped_item(false) == first);
    EXPECT(address_of_scoped_item(true) == first);
}

enum { GROWTH_ITEMS = 3000, READERS = 3 };
static _Atomic zw_bptr arrived[GROWTH_ITEMS];

static size_t growing_size(size_t index) {
    return index * index / 1000;
}

static void *read_arrivals(void *unused) {
    for (size_t i = 0; i < GROWTH_ITEMS; i++) {
        while (!arrived[i])
            nap(20 * ZW_MICROSECOND);
        EXPECT(has_pattern(arrived[i], growing_size(i), i));
    }
    return unused;
}

/* LP 1's own thread reads nothing, so its other threads are the first to meet each new heap. */
static void reader_threads(zw_lp *lp) {
    if (zw_lp_rank() == 0) {
        for (size_t i = 0; i < GROWTH_ITEMS; i++) {
            send_item(lp, 1, 10, patterned_item(growing_size(i), 0, i));
            push(lp);
        }
        return;
    }
    pthread_t readers[READERS];
    for (int i = 0; i < READERS; i++)
        EXPECT(pthread_create(&readers[i], NULL, read_arrivals, NULL) == 0);
    for (size_t i = 0; i < GROWTH_ITEMS; i++)
        arrived[i] = next_message(lp).item;
    for (int i = 0; i < READERS; i++)
        pthread_join(readers[i], NULL);
    for (size_t i = 0; i < GROWTH_ITEMS; i++)
        zw_bptr_release(arrived[i]);
}

/* With a limit of 16 MiB. What LP 0 has filled and released serves LP 1, in another class. */
static void limit(zw_lp *lp) {
    steps_open(lp);
    if (zw_lp_rank() == 0) {
        zw_bptr items[256];
        size_t count = 0;
        while ((items[count] = zw_bptr_try_create(65536, 0)))
            EXPECT(++count < 256);
        EXPECT(count > 230);
        while (count > 0)
            zw_bptr_release(items[--count]);
        step_done(1);
    } else {
        step_await(1);
        zw_bptr_release(patterned_item(12 * MEBIBYTE, 0, 0));
    }
}

/* With a limit of 16 MiB, which a batch of these messages would pass. */
static void stream(zw_lp *lp) {
    for (int i = 0; i < 100; i++) {
        if (zw_lp_rank() == 0) {
            send_item(lp, 1, 10, zw_bptr_create(MEBIBYTE, 0));
        } else {
            ZW_SCOPED zw_bptr item = next_message(lp).item;
            EXPECT(zw_bptr_size(item) == MEBIBYTE);
        }
    }
}

/* The same with items so small that the receiver would put off releasing all that fit in 1 MiB. */
static void trickle(zw_lp *lp) {
    for (int i = 0; i < 100; i++) {
        if (zw_lp_rank() == 0)
            send_item(lp, 1, 10, zw_bptr_create(65536, 0));
        else
            zw_bptr_release(next_message(lp).item);
    }
}

static void advance_gvt(zw_lp *lp, zw_time next, zw_time wanted) {
    for (zw_time horizon; zw_lp_gvt(lp) < wanted;)
        EXPECT(zw_lp_advance(lp, next, ZW_MILLISECOND, &horizon));
}

/* Whether the owner hands this memory out again, when asked for more than it has ever held. */
static bool is_reused(const void *address) {
    static size_t many = 500;
    many *= 2;
    zw_bptr *items = calloc(many, sizeof *items);
    bool reused = false;
    for (size_t i = 0; i < many; i++) {
        items[i] = patterned_item(200, 0, 0);
        reused |= zw_bptr_data(items[i]) == address;
    }
    for (size_t i = 0; i < many; i++)
        zw_bptr_release(items[i]);
    free(items);
    return reused;
}

static void own_the_contested_item(zw_lp *lp) {
    zw_bptr item = patterned_item(200, 1, 77);
    zw_bptr leaf = patterned_item(200, 0, 78);
    const void *address = zw_bptr_data(item);
    zw_bptr_set_link(item, 0, leaf);
    zw_bptr_release(leaf);
    send_to_others(lp, 10, item);
    advance_gvt(lp, 200, 60);
    EXPECT(zw_lp_gvt(lp) == 60 && !is_reused(address));
    step_done(2);
    advance_gvt(lp, 200, 100);
    EXPECT(zw_lp_gvt(lp) == 100 && !is_reused(address)); /* a rollback to 100 itself can come */
    step_done(3);
    advance_gvt(lp, 200, 101);
    step_await(4);
    EXPECT(is_reused(address));
}

static void stay_at(zw_lp *lp, zw_time next, int step) {
    for (zw_time horizon; !step_is_done(step);)
        EXPECT(zw_lp_advance(lp, next, ZW_MILLISECOND, &horizon));
}

/* An LP that finds no room stops putting off its releases. */
static void send_releases_home(void) {
    EXPECT(!zw_bptr_try_create(ZW_MAX_ITEM_SIZE, 0));
}

/* With a limit below 1 GiB. LP 1 releases at 100, then LP 2 at 50, and GVT reaches 60. Then LP 2's
 * straggler rolls LP 1 back to 90, which takes the item again. */
static void time_to_zero(zw_lp *lp) {
    steps_open(lp);
    if (zw_lp_rank() == 0) {
        own_the_contested_item(lp);
        return;
    }
    zw_bptr item = next_message(lp).item;
    zw_time horizon;
    zw_message message;
    if (zw_lp_rank() == 1) {
        zw_bptr_release_at(item, 100);
        send_releases_home();
        step_done(1);
        while (!zw_lp_receive(lp, &message))
            EXPECT(zw_lp_advance(lp, 200, ZW_FOREVER, &horizon));
        EXPECT(message.time == 90 && zw_lp_gvt(lp) <= 90);
        EXPECT(zw_bptr_revive(item) == item);
        EXPECT(has_pattern(item, 200, 77) && has_pattern(zw_bptr_link(item, 0), 200, 78));
        zw_bptr_release_at(item, 100);
        send_releases_home();
        stay_at(lp, 100, 3);
        advance_gvt(lp, 200, 101);
        step_done(4);
    } else {
        step_await(1);
        zw_bptr_release_at(item, 50);
        send_releases_home();
        stay_at(lp, 60, 2);
        send_item(lp, 1, 90, ZW_NULL);
    }
}

static void free_at_once(zw_lp *lp) {
    (void)lp;
    zw_bptr item = patterned_item(200, 0, 0);
    const void *address = zw_bptr_data(item);
    zw_bptr_release_at(item, 100);
    EXPECT(is_reused(address));
}

/* The sender's references move into the stack, so releasing its top must leave nothing. */
static void wrap(zw_lp *lp) {
    if (zw_lp_rank() == 0) {
        zw_bptr stack = zw_bptr_wrap(ZW_NULL, 1);
        for (size_t size = 2; size <= 20; size++)
            stack = zw_bptr_wrap(stack, size);
        send_item(lp, 1, 10, stack);
    } else {
        ZW_SCOPED zw_bptr stack = next_message(lp).item;
        size_t size = 20;
        for (zw_bptr at = stack; at; at = zw_bptr_link(at, 0))
            EXPECT(zw_bptr_size(at) == size-- && zw_bptr_links(at) == 1);
        EXPECT(size == 0);
    }
}

static void preallocated(zw_lp *lp) {
    (void)lp;
    ZW_SCOPED zw_bptr first = zw_bptr_create(1, 0);
    ZW_SCOPED zw_bptr second = zw_bptr_create(1000, 0);
    EXPECT(labs((char *)zw_bptr_data(second) - (char *)zw_bptr_data(first)) == 1008);
}

static const zw_heap_spec heaps[] = {{1000, 4096}, {0}};

const struct scenario item_scenarios[] = {
    {"addresses", .run = addresses},
    {"sizes", .run = sizes},
    {"chain", .run = chain},
    {"wrap", .run = wrap},
    {"multicast", .run = multicast},
    {"scoped", .run = scoped},
    {"reader-threads", .run = reader_threads},
    {"limit", .run = limit},
    {"stream", .run = stream},
    {"trickle", .run = trickle},
    {"time-to-zero", time_to_zero, {.optimistic = true}},
    {"free-at-once", .run = free_at_once},
    {"preallocated", preallocated, {.heaps = heaps}},
    {0},
};
