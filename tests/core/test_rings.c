/* The two rings with many writers and one reader: the mailbox, and a heap's returns. */
#include <pthread.h>

#include "base/machine.h"
#include "heap/heap.h"
#include "runtime/lp/mail/mailbox.h"
#include "unit.h"

enum { CAPACITY = ZW_SMALLEST_MAILBOX, WRITERS = 3, BATCHES = 5000, WORDS = CAPACITY / 16 - 2 };

static _Alignas(128) unsigned char memory[sizeof(struct zw_mailbox) + CAPACITY];

static struct zw_mailbox_end new_mailbox(void) {
    return (struct zw_mailbox_end){.shared = memset(memory, 0, sizeof memory),
                                   .secret = UINT64_C(0x9e3779b97f4a7c15),
                                   .capacity = CAPACITY};
}

/* Data looks like positions, as a stamp would without its secret. */
static size_t fill_with_positions(uint64_t *words, uint64_t position) {
    size_t count = 1 + draw(draw(4) ? 20 : WORDS);
    for (size_t i = 0; i < count; i++)
        words[i] = position + CAPACITY + sizeof(struct zw_batch_header) + 8 * i;
    return 8 * count;
}

UNIT(mailbox_is_a_queue_that_refuses_only_when_full) {
    for (long seed = 0; seed < 40; seed++) {
        srand48(seed);
        struct zw_mailbox_end reader = new_mailbox(), writers[] = {reader, reader};
        assert_int_equal(zw_mailbox_batch_limit(&reader), 8 * WORDS);
        struct zw_bytes put = {0}, taken = {0};
        size_t used = 0;
        for (int step = 0; step < 3000; step++) {
            uint64_t words[WORDS];
            size_t size = fill_with_positions(words, zw_mailbox_tail(reader.shared));
            size_t lines = zw_round_up(sizeof(struct zw_batch_header) + size, 64);
            bool fits = used + lines <= CAPACITY;
            assert_int_equal(zw_mailbox_put(&writers[draw(2)], words, size), fits);
            zw_bytes_append(&put, words, fits ? size : 0);
            used += fits ? lines : 0;
            if (draw(1 + (size_t)seed) == 0) {
                assert_int_equal(zw_mailbox_take(&reader, &taken), put.count);
                assert_memory_equal(taken.at, put.at, put.count);
                assert_false(zw_mailbox_ready(&reader));
                used = put.count = taken.count = 0;
            }
        }
        free(put.at);
        free(taken.at);
    }
}

UNIT(unstamped_batch_hides_later_ones_and_shows_in_the_tail) {
    struct zw_mailbox_end reader = new_mailbox(), writer = reader;
    struct zw_bytes taken = {0};
    assert_true(zw_mailbox_put(&writer, "first...", 8));
    uint64_t stamp = atomic_exchange(&zw_mailbox_at(&writer, 0)->stamp, 0);
    assert_true(zw_mailbox_put(&writer, "second..", 8));
    assert_int_equal(zw_mailbox_take(&reader, &taken), 0);
    assert_true(reader.head < zw_mailbox_tail(reader.shared));
    zw_mailbox_at(&writer, 0)->stamp = stamp;
    assert_int_equal(zw_mailbox_take(&reader, &taken), 16);
    assert_memory_equal(taken.at, "first...second..", 16);
    free(taken.at);
}

struct writer {
    pthread_t thread;
    uint32_t number;
    struct zw_mailbox_end end;
};

static size_t words_in(uint64_t batch) {
    return 1 + batch * batch % (batch % 16 ? 30 : WORDS);
}

static void *put_batches(void *argument) {
    struct writer *writer = argument;
    for (uint64_t batch = 0; batch < BATCHES; batch++) {
        uint64_t words[WORDS];
        for (size_t i = 0; i < words_in(batch); i++)
            words[i] = batch * WRITERS + writer->number;
        while (!zw_mailbox_put(&writer->end, words, 8 * words_in(batch)))
            zw_nap(1);
    }
    return NULL;
}

UNIT(racing_writers_keep_their_order_and_their_batches_whole) {
    struct zw_mailbox_end reader = new_mailbox();
    struct writer writers[WRITERS];
    for (uint32_t i = 0; i < WRITERS; i++) {
        writers[i] = (struct writer){.number = i, .end = reader};
        assert_int_equal(pthread_create(&writers[i].thread, NULL, put_batches, &writers[i]), 0);
    }
    uint64_t next[WRITERS] = {0};
    struct zw_bytes taken = {0};
    for (int left = WRITERS * BATCHES; left > 0; taken.count = 0) {
        if (!zw_mailbox_take(&reader, &taken))
            zw_nap(1);
        const uint64_t *words = (const uint64_t *)taken.at;
        for (size_t at = 0; at < taken.count / 8; left--) {
            uint64_t mark = words[at], batch = next[mark % WRITERS]++;
            assert_int_equal(mark / WRITERS, batch);
            for (size_t i = 0; i < words_in(batch); i++)
                assert_int_equal(words[at++], mark);
        }
    }
    for (int i = 0; i < WRITERS; i++)
        pthread_join(writers[i].thread, NULL);
    free(taken.at);
}

/* As many items as the ring has slots, so that it is as near to full as it can be. */
enum { ITEMS = 64, LAPS = 500 };

static struct zw_heap heap;
static _Atomic bool lent[ITEMS];

static void *give_items_back(void *argument) {
    const struct writer *writer = argument;
    for (uint32_t lap = 0; lap < LAPS; lap++) {
        uint32_t entries[ITEMS], count = 0;
        for (uint32_t index = writer->number; index < ITEMS; index += WRITERS) {
            while (!atomic_exchange(&lent[index], false))
                zw_nap(1);
            entries[count++] = index | (lap % 2 ? ZW_DORMANT : 0);
        }
        zw_heap_give_back(&heap, entries, count);
    }
    return NULL;
}

UNIT(every_item_given_back_comes_back_once) {
    struct zw_store store;
    zw_store_create(&store, "/dev/shm", 0, 0);
    struct zw_heap_entry entry = {.item_size = 16, .items = ITEMS};
    assert_true(zw_store_add(&store, zw_heap_layout(16, ITEMS).total, UINT64_MAX, &entry.segment));
    zw_heap_map(&store, &entry, &heap);
    for (int i = 0; i < ITEMS; i++)
        lent[i] = true;
    struct writer writers[WRITERS];
    for (uint32_t i = 0; i < WRITERS; i++) {
        writers[i].number = i;
        assert_int_equal(pthread_create(&writers[i].thread, NULL, give_items_back, &writers[i]), 0);
    }
    uint32_t laps[ITEMS] = {0}, entry_back;
    for (uint32_t taken = 0; taken < ITEMS * LAPS;) {
        while (!zw_heap_take_back(&heap, &taken, &entry_back, 1))
            zw_nap(1);
        uint32_t index = entry_back & ~ZW_DORMANT;
        assert_in_range(index, 0, ITEMS - 1);
        assert_int_equal(entry_back >> 31, laps[index]++ % 2);
        assert_false(atomic_exchange(&lent[index], true));
    }
    for (int i = 0; i < WRITERS; i++)
        pthread_join(writers[i].thread, NULL);
    zw_heap_unmap(&heap);
    zw_store_close(&store);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(mailbox_is_a_queue_that_refuses_only_when_full),
        cmocka_unit_test(unstamped_batch_hides_later_ones_and_shows_in_the_tail),
        cmocka_unit_test(racing_writers_keep_their_order_and_their_batches_whole),
        cmocka_unit_test(every_item_given_back_comes_back_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
