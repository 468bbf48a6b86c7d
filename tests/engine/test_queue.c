/* The event queue against a plain binary heap, under seeded workloads. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>

#include <cmocka.h>

#include "runtime/engine/entity/stream.h"
#include "runtime/engine/queue/queue.h"

static struct zw_store store;
static struct zw_queue queue;
static ZW_VECTOR(struct zw_key) oracle;
static uint64_t random_state, serial, depths, senders;
static zw_time now;

static uint64_t below(uint64_t bound) {
    return zw_mix(random_state++) % bound;
}

static void oracle_push(struct zw_key key) {
    ZW_APPEND(oracle, key);
    size_t at = oracle.count - 1;
    for (; at > 0 && zw_key_before(&key, &oracle.at[(at - 1) / 2]); at = (at - 1) / 2)
        oracle.at[at] = oracle.at[(at - 1) / 2];
    oracle.at[at] = key;
}

static struct zw_key oracle_pop(void) {
    struct zw_key first = oracle.at[0], last = oracle.at[--oracle.count];
    size_t at = 0;
    for (size_t child = 1; child < oracle.count; at = child, child = 2 * at + 1) {
        if (child + 1 < oracle.count && zw_key_before(&oracle.at[child + 1], &oracle.at[child]))
            child++;
        if (!zw_key_before(&oracle.at[child], &last))
            break;
        oracle.at[at] = oracle.at[child];
    }
    oracle.at[at] = last;
    return first;
}

static size_t size_for(uint64_t number) {
    return number % 16 == 1 ? number / 16 % (ZW_MAX_EVENT_DATA + 1) : 0;
}

static void push(zw_time time) {
    struct zw_key key = {time, below(depths) << 32 | below(senders), serial += 2};
    size_t size = size_for(key.serial);
    struct zw_packed *event = zw_queue_push(&queue, key, zw_packed_size_of(size, 0));
    event->envelope = zw_envelope((zw_id)key.serial, 0, size, 0);
    memset(event + 1, (int)key.serial, size);
    oracle_push(key);
}

static void pop(void) {
    struct zw_key expected = oracle_pop();
    const struct zw_packed *event = zw_queue_peek(&queue);
    assert_non_null(event);
    zw_queue_pop(&queue, event);
    assert_memory_equal(&event->key, &expected, sizeof expected);
    assert_int_equal(event->to, (zw_id)expected.serial);
    assert_int_equal(event->size, size_for(expected.serial));
    if (event->size)
        assert_int_equal(((const uint8_t *)(event + 1))[event->size - 1], (uint8_t)expected.serial);
    assert_int_equal(queue.count, oracle.count);
    now = expected.time;
}

enum shape { EVEN, TIES, FEW_TIMES, NINE_ORDERS, OUTLIERS, STRAGGLERS, HUGE, SHAPES };

static zw_time next_time(enum shape shape) {
    switch (shape) {
    case EVEN:
        return now + (zw_time)below(1000000);
    case TIES:
        return zw_time_add(now, 1000);
    case FEW_TIMES:
        return now + (zw_time)below(3);
    case NINE_ORDERS:
        return now + (zw_time)below(UINT64_C(1) << below(31));
    case OUTLIERS:
        return now + (zw_time)below(below(1000) ? 1000 : UINT64_C(1) << 45);
    case STRAGGLERS: {
        zw_time time = now + (zw_time)below(100000) - 20000;
        return ZW_MAX(time, 0);
    }
    default:
        return now + (zw_time)below((uint64_t)(ZW_NEVER - now) / 2 + 1);
    }
}

/* Holds the population at `size` for a while. */
static void hold(enum shape shape, size_t size) {
    for (size_t step = 0; step < 2000 || oracle.count != size; step++) {
        if (oracle.count)
            pop();
        for (int i = 0; i < 3 && oracle.count < size; i++)
            push(next_time(shape));
    }
}

static int begin(void **state) {
    (void)state;
    zw_store_create(&store, "/dev/shm", 0, 0);
    zw_budget_open(&store, false, NULL);
    zw_queue_init(&queue);
    now = 0;
    serial = 1;
    depths = 3;
    senders = 50;
    return 0;
}

static int end(void **state) {
    (void)state;
    while (oracle.count)
        pop();
    assert_null(zw_queue_peek(&queue));
    zw_queue_destroy(&queue);
    zw_store_close(&store);
    return 0;
}

static void each_shape_grows_and_shrinks(void **state) {
    for (enum shape shape = 0; shape < SHAPES; shape++) {
        hold(shape, 1);
        hold(shape, 80);
        hold(shape, 80000);
        hold(shape, 80);
        end(state);
        begin(state);
    }
}

static void ties_of_one_depth_sort_by_sender_and_serial(void **state) {
    (void)state;
    depths = 1;
    for (int round = 0; round < 2; round++) {
        for (senders = 1; senders < INT32_MAX; senders *= 7) {
            hold(TIES, 300);
            hold(TIES, 5000);
        }
        serial += UINT64_C(1) << 32;
    }
}

static void shapes_follow_one_another(void **state) {
    (void)state;
    for (int phase = 0; phase < 150; phase++) {
        enum shape shape = (enum shape)below(HUGE);
        hold(shape, below(UINT64_C(1) << below(15)));
    }
}

static bool keeps(void *context, const struct zw_packed *event) {
    (void)context;
    return event->key.serial % 3 != 0;
}

static void filtering_keeps_the_rest_in_order(void **state) {
    (void)state;
    for (int phase = 0; phase < 30; phase++) {
        enum shape shape = (enum shape)below(HUGE);
        hold(shape, below(5000));
        zw_queue_filter(&queue, keeps, NULL);
        size_t count = oracle.count;
        oracle.count = 0;
        for (size_t i = 0; i < count; i++)
            if (oracle.at[i].serial % 3 != 0)
                oracle_push(oracle.at[i]);
        assert_int_equal(queue.count, oracle.count);
    }
}

static void a_steady_population_needs_steady_memory(void **state) {
    (void)state;
    for (enum shape shape = 0; shape < HUGE; shape++)
        for (int i = 0; i < 50; i++)
            hold(shape, 100);
    assert_in_range(queue.chunks.bytes, 1, 4 << 20);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(each_shape_grows_and_shrinks, begin, end),
        cmocka_unit_test_setup_teardown(ties_of_one_depth_sort_by_sender_and_serial, begin, end),
        cmocka_unit_test_setup_teardown(shapes_follow_one_another, begin, end),
        cmocka_unit_test_setup_teardown(filtering_keeps_the_rest_in_order, begin, end),
        cmocka_unit_test_setup_teardown(a_steady_population_needs_steady_memory, begin, end),
    };
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    free(oracle.at);
    return failures;
}
