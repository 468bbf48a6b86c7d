/* Scenarios in which the program or a host goes wrong. The Python tests read the messages. */
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>

#include "scenario.h"

/* A handle whose item has been freed, and whose place another item now has. */
static zw_bptr stale_handle(void) {
    zw_bptr item = zw_bptr_create(8, 1);
    zw_bptr_release(item);
    zw_bptr_create(8, 1);
    return item;
}

static zw_bptr sent_item(zw_lp *lp, zw_bptr item) {
    send_item(lp, 0, 10, zw_bptr_retain(item));
    return item;
}

static void send_inline(zw_lp *lp, const void *data, uint32_t size) {
    zw_lp_send(lp, 0, &(zw_message){.data = data, .size = size}, ZW_FOREVER);
}

static void promise(zw_lp *lp, zw_time next) {
    zw_time horizon;
    zw_lp_advance(lp, next, ZW_NO_WAIT, &horizon);
}

static void gather_nothing(zw_lp *lp) {
    size_t total;
    free(zw_lp_gather(lp, NULL, 0, &total));
}

static void *create_one(void *unused) {
    zw_bptr_create(1, 0);
    return unused;
}

#define MISUSE(name, ...)                                                                          \
    static void name(zw_lp *lp) {                                                                  \
        (void)lp;                                                                                  \
        __VA_ARGS__;                                                                               \
    }

MISUSE(stale_read, zw_bptr_data(stale_handle()))
MISUSE(stale_retain, zw_bptr_retain(stale_handle()))
MISUSE(stale_send, send_item(lp, 0, 10, stale_handle()))
MISUSE(stale_link, zw_bptr_set_link(zw_bptr_create(0, 1), 0, stale_handle()))
MISUSE(double_release, zw_bptr_release(stale_handle()))
MISUSE(forged_heap, zw_bptr_data(UINT64_C(0x1234567812345678)))
MISUSE(forged_index, zw_bptr_data(zw_bptr_create(1, 0) + 1000000))
MISUSE(forged_neighbour, zw_bptr_data(zw_bptr_create(1, 0) + 1))
MISUSE(forged_generation, zw_bptr_data(zw_bptr_create(1, 0) + (UINT64_C(5) << 24)))
MISUSE(link_after_send, zw_bptr_set_link(sent_item(lp, zw_bptr_create(0, 1)), 0, ZW_NULL))
MISUSE(link_past_end, zw_bptr_set_link(zw_bptr_create(0, 2), 2, ZW_NULL))
MISUSE(link_to_self, zw_bptr item = zw_bptr_create(0, 1); zw_bptr_set_link(item, 0, item))
MISUSE(pull_past_end, zw_bptr item = zw_bptr_create(8, 0); zw_bptr_pull(&item, 9))
MISUSE(pull_too_far, zw_bptr item = zw_bptr_create(5000, 0); zw_bptr_pull(&item, ZW_MAX_ROOM + 1))
MISUSE(stale_edit, zw_bptr item = stale_handle(); zw_bptr_edit(&item))
MISUSE(revive_unreleased, zw_bptr_revive(zw_bptr_create(1, 0)))
MISUSE(too_large, zw_bptr_create(SIZE_MAX, 0))
MISUSE(too_many_links, zw_bptr_create(0, ZW_MAX_LINKS + 1))
MISUSE(no_room, for (;;) zw_bptr_create(100000, 0))
MISUSE(no_such_lp, send_item(lp, zw_lp_count(), 10, ZW_NULL))
MISUSE(inline_too_large, send_inline(lp, "", ZW_MAX_INLINE + 1))
MISUSE(send_never, send_item(lp, 0, ZW_NEVER, ZW_NULL))
MISUSE(send_too_early, promise(lp, 100); send_item(lp, 0, 109, ZW_NULL))
MISUSE(broken_promise, promise(lp, 100); promise(lp, 99))
MISUSE(send_after_gather, gather_nothing(lp); send_item(lp, 0, 10, ZW_NULL))
MISUSE(advance_after_gather, gather_nothing(lp); promise(lp, 0))
MISUSE(gather_at_first, if (zw_lp_rank() == 0) gather_nothing(lp))
MISUSE(gather_at_others, if (zw_lp_rank() != 0) gather_nothing(lp))
MISUSE(attach_twice, zw_lp_attach(NULL))
MISUSE(leak, for (int i = 0; i < 12; i++) zw_bptr_create(123, 0))
MISUSE(exit_early, if (zw_lp_rank() == 1) exit(0))
MISUSE(exit_failing, if (zw_lp_rank() == 1) exit(7))
MISUSE(give_up, if (zw_lp_rank() == 1) zw_lp_fail(5, "it gives up"))
MISUSE(vanish, if (zw_lp_rank() == 1) _exit(9))
MISUSE(killed, if (zw_lp_rank() == 1) raise(SIGKILL))
MISUSE(silent, if (zw_lp_rank() == 1) nap(600 * ZW_SECOND))

static void other_thread(zw_lp *lp) {
    (void)lp;
    pthread_t thread;
    EXPECT(pthread_create(&thread, NULL, create_one, NULL) == 0);
    pthread_join(thread, NULL);
}

static void revive_too_late(zw_lp *lp) {
    zw_bptr item = zw_bptr_create(1, 0);
    zw_bptr_release_at(item, 100);
    while (zw_lp_gvt(lp) <= 100)
        promise(lp, 101);
    zw_bptr_revive(item);
}

static void write_after_send(zw_lp *lp) {
    if (zw_lp_rank() == 0) {
        zw_bptr item = patterned_item(5000, 0, 0);
        unsigned char *bytes = zw_bptr_data(item);
        send_item(lp, 1, 10, item);
        bytes[4999]++;
    } else {
        zw_bptr_release(next_message(lp).item);
    }
}

static void write_to_linked(zw_lp *lp) {
    zw_bptr parent = zw_bptr_create(0, 1);
    ZW_SCOPED zw_bptr child = patterned_item(8, 0, 0);
    zw_bptr_set_link(parent, 0, child);
    send_item(lp, 0, 10, parent);
    ++*(unsigned char *)zw_bptr_data(child);
}

static void write_without_edit(zw_lp *lp) {
    send_item(lp, 0, 10, patterned_item(100, 0, 0));
    zw_bptr item = next_message(lp).item;
    ++*(unsigned char *)zw_bptr_pull(&item, 20);
    zw_bptr_release(item);
}

static void release_after_send(zw_lp *lp) {
    if (zw_lp_rank() == 0) {
        zw_bptr item = zw_bptr_create(8, 0);
        send_item(lp, 1, 10, item);
        zw_bptr_release(item);
    } else {
        zw_bptr_release(next_message(lp).item);
    }
}

static void send_to_silent(zw_lp *lp) {
    silent(lp);
    for (;;)
        send_item(lp, 1, 10, zw_bptr_create(10000, 0));
}

/* Over TCP, an item this large crosses only while its sender is in MPI. */
static void silent_in_mid_send(zw_lp *lp) {
    if (zw_lp_rank() == 1) {
        send_item(lp, 0, 10, zw_bptr_create(8 << 20, 0));
        push(lp);
    }
    silent(lp);
}

#define ROW(name)                                                                                  \
    { #name, .run = (name) }

const struct scenario misuse_scenarios[] = {
    ROW(stale_read),
    ROW(stale_retain),
    ROW(stale_send),
    ROW(stale_link),
    ROW(double_release),
    ROW(forged_heap),
    ROW(forged_index),
    ROW(forged_neighbour),
    ROW(forged_generation),
    ROW(link_after_send),
    ROW(link_past_end),
    ROW(link_to_self),
    ROW(pull_past_end),
    ROW(pull_too_far),
    ROW(stale_edit),
    ROW(write_without_edit),
    ROW(revive_unreleased),
    ROW(too_large),
    ROW(too_many_links),
    ROW(no_room),
    ROW(no_such_lp),
    ROW(inline_too_large),
    ROW(send_never),
    ROW(broken_promise),
    ROW(send_after_gather),
    ROW(advance_after_gather),
    ROW(gather_at_first),
    ROW(gather_at_others),
    ROW(attach_twice),
    ROW(leak),
    ROW(exit_early),
    ROW(exit_failing),
    ROW(give_up),
    ROW(vanish),
    ROW(killed),
    ROW(silent),
    ROW(other_thread),
    ROW(write_after_send),
    ROW(write_to_linked),
    ROW(release_after_send),
    ROW(send_to_silent),
    ROW(silent_in_mid_send),
    {"send_too_early", send_too_early, {.lookahead = 10}},
    {"revive_too_late", revive_too_late, {.optimistic = true}},
    {0},
};
