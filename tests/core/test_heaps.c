/* The store, the pools and reference counts. One thread plays several LPs by changing holders. */
#include <string.h>
#include <sys/stat.h>

#include "../lp/expect.h"
#include "bptr/item.h"
#include "unit.h"

#define MEBIBYTE (UINT64_C(1) << 20)

enum { LPS = 3 };

static struct zw_store store;
static struct zw_holder *holders[LPS];

static void open_job(const char *directory, uint64_t limit, struct zw_class_list configured) {
    zw_store_create(&store, directory, limit, 0);
    zw_cluster_open(&store, false);
    for (uint32_t lp = LPS; lp-- > 0;) {
        assert_true(zw_holder_open(lp, &configured));
        holders[lp] = zw_holder;
    }
}

static void open_plain_job(uint64_t limit) {
    open_job("/dev/shm", limit, (struct zw_class_list){0});
}

/* Also checks that nothing is referenced, and that every heap can be given up. */
static void close_job(void) {
    for (int pass = 0; pass < 3; pass++) {
        for (int lp = 0; lp < LPS; lp++) {
            zw_holder = holders[lp];
            zw_holder->pool.gvt = pass ? ZW_NEVER : zw_holder->pool.gvt;
            zw_holder_trim();
        }
    }
    for (int lp = 0; lp < LPS; lp++) {
        zw_holder = holders[lp];
        zw_holder_trim();
        assert_int_equal(zw_pool_referenced(&zw_holder->pool, NULL), 0);
        for (uint32_t i = 0; i < zw_holder->pool.classes.count; i++)
            assert_int_equal(zw_holder->pool.by_class[i].items, 0);
        zw_holder_close();
    }
    zw_cluster_close();
    zw_store_close(&store);
}

static const struct zw_heap_entry *entry_of(zw_bptr item) {
    return zw_store_find(&store, zw_handle_heap(item));
}

static uint64_t reserved_bytes(enum zw_backing backing) {
    struct stat status;
    return fstat(store.fd[backing], &status) == 0 ? (uint64_t)status.st_blocks * 512 : 0;
}

UNIT(a_class_that_runs_out_gets_a_new_heap) {
    struct zw_class_list configured = {2, {{64, 10}, {4096, 10}}};
    open_job("/dev/shm", 0, configured);
    assert_int_equal(store.header->heaps, 2 * LPS);
    zw_bptr items[11];
    for (int i = 0; i < 11; i++) {
        items[i] = zw_bptr_create(65, 0);
        assert_int_equal(entry_of(items[i])->item_size, 4096);
        assert_int_equal(zw_handle_heap(items[i]) > 2 * LPS, i == 10);
    }
    for (int i = 0; i < 11; i++)
        zw_bptr_release(items[i]);
    close_job();
}

UNIT(pages_are_reserved_before_use_and_given_up_by_a_trim) {
    open_plain_job(0);
    zw_bptr item = zw_bptr_create(8 * MEBIBYTE, 0);
    enum zw_backing backing = entry_of(item)->segment.backing;
    assert_true(reserved_bytes(backing) >= 8 * MEBIBYTE);
    zw_bptr_release(item);
    zw_holder_trim();
    assert_true(reserved_bytes(backing) < 8 * MEBIBYTE);
    zw_bptr again = zw_bptr_create(8 * MEBIBYTE, 0);
    assert_true(reserved_bytes(backing) >= 8 * MEBIBYTE);
    assert_true(zw_handle_heap(again) == zw_handle_heap(item) && again != item);
    zw_bptr_release(again);
    close_job();
}

UNIT(segments_are_private_and_have_no_name) {
    open_plain_job(0);
    for (int backing = 0; backing < 2 && store.fd[backing] >= 0; backing++) {
        struct stat status;
        assert_int_equal(fstat(store.fd[backing], &status), 0);
        assert_int_equal(status.st_mode & 077, 0);
        assert_int_equal(status.st_nlink, 0);
    }
    close_job();
}

UNIT(without_shm_heaps_go_to_the_memfd) {
    open_job("/nonexistent", 0, (struct zw_class_list){0});
    zw_bptr item = patterned_item(100000, 0, 1);
    assert_int_equal(entry_of(item)->segment.backing, ZW_BACKING_MEMFD);
    assert_true(has_pattern(item, 100000, 1));
    zw_bptr_release(item);
    close_job();
}

UNIT(growth_stops_at_the_limit_and_uses_most_of_it) {
    open_plain_job(4 * MEBIBYTE);
    zw_bptr head = ZW_NULL;
    uint64_t count = 0;
    for (zw_bptr item; (item = zw_bptr_try_create(1016, 1)); head = item, count++) {
        zw_bptr_set_link(item, 0, head);
        zw_bptr_release(head);
    }
    assert_in_range(count * 1024, 3 * MEBIBYTE, 4 * MEBIBYTE);
    assert_true(store.header->peak_heap_bytes <= 4 * MEBIBYTE);
    zw_bptr_release(head);
    zw_bptr large = zw_bptr_try_create(3 * MEBIBYTE, 0);
    assert_true(large != ZW_NULL);
    zw_bptr_release(large);
    close_job();
}

UNIT(items_freed_by_another_lp_are_reused) {
    open_plain_job(0);
    for (int i = 0; i < 100000; i++) {
        zw_holder = holders[0];
        zw_bptr item = zw_bptr_create(500, 0);
        zw_holder = holders[1 + i % 2];
        zw_bptr_release(item);
    }
    assert_true(holders[0]->pool.peak_bytes < MEBIBYTE);
    close_job();
}

UNIT(releases_that_do_not_fit_the_ring_are_made_directly) {
    open_plain_job(0);
    zw_bptr item = zw_bptr_create(1, 0);
    zw_holder = holders[1];
    for (int i = 0; i < 10000; i++)
        zw_bptr_release(zw_bptr_retain(item));
    zw_holder_flush();
    assert_in_range(zw_header_of(item)->references, 2, 1000);
    zw_holder = holders[0];
    zw_pool_collect(&zw_holder->pool);
    assert_int_equal(zw_header_of(item)->references, 1);
    zw_bptr_release(item);
    close_job();
}

UNIT(a_linked_item_does_not_wait_for_its_owner) {
    open_plain_job(0);
    zw_holder = holders[1];
    zw_bptr leaf = zw_bptr_create(1, 0);
    zw_holder = holders[0];
    zw_bptr parent = zw_bptr_create(1, 1);
    zw_bptr_set_link(parent, 0, leaf);
    zw_holder = holders[1];
    zw_bptr_release(leaf);
    zw_bptr_release(parent);
    zw_holder_flush();
    assert_int_equal(zw_header_of(leaf)->references, 0);
    close_job();
}

/* A reference that some LP holds, or has released at a time that GVT has yet to pass. */
struct claim {
    zw_bptr item;
    uint32_t lp;
    zw_time released_at; /* -1 while it is held */
};

enum { CLAIMS = 300 };

/* An item's first word gives the size and pattern of the whole, and the links' first words. */
static uint64_t mark_of(zw_bptr item) {
    uint64_t mark = 0;
    if (item)
        memcpy(&mark, zw_bptr_data(item), sizeof mark);
    return mark;
}

static zw_bptr create_marked(const struct claim *claims) {
    size_t size = 8 + draw(draw(8) ? 200 : 5000);
    uint32_t links = size < 100 ? draw(4) : 0; /* heaps without links take posted releases */
    zw_bptr item = patterned_item(size, links, size);
    uint64_t mark = size;
    for (uint32_t i = 0; i < links; i++) {
        const struct claim *target = &claims[draw(CLAIMS)];
        if (target->released_at < 0)
            zw_bptr_set_link(item, i, target->item);
        mark += mark_of(zw_bptr_link(item, i));
    }
    memcpy(zw_bptr_data(item), &mark, sizeof mark);
    return item;
}

static void assert_intact(zw_bptr item) {
    for (int depth = 0; item && depth < 4; depth++) {
        assert_int_equal(zw_header_of(item)->generation, zw_handle_generation(item));
        size_t size = zw_bptr_size(item);
        uint64_t mark = size;
        for (size_t i = 0; i < zw_bptr_links(item); i++)
            mark += mark_of(zw_bptr_link(item, i));
        assert_int_equal(mark_of(item), mark);
        const unsigned char *bytes = zw_bptr_data(item);
        assert_true(size == 8 || bytes[size - 1] == pattern_at(size, size - 1));
        item = zw_bptr_link(item, draw(3));
    }
}

static void change_claim(struct claim *claims, zw_time gvt) {
    struct claim *claim = &claims[draw(CLAIMS)], *other = &claims[draw(CLAIMS)];
    zw_holder = holders[claim->lp];
    if (claim->released_at >= 0 && claim->released_at < gvt)
        *claim = (struct claim){ZW_NULL, claim->lp, -1};
    assert_intact(claim->item);
    if (!claim->item) {
        bool shares = other->item && other->released_at < 0 && draw(2);
        claim->item = shares ? zw_bptr_retain(other->item) : create_marked(claims);
    } else if (claim->released_at >= 0) {
        zw_bptr_revive(claim->item);
        claim->released_at = -1;
    } else if (draw(3) == 0) {
        claim->lp = draw(LPS);
    } else if (gvt != ZW_NEVER && draw(3)) {
        zw_bptr_release_at(claim->item, claim->released_at = gvt + draw(8));
    } else {
        zw_bptr_clear(&claim->item);
    }
}

static void shuffle_claims(bool optimistic) {
    open_plain_job(0);
    struct claim claims[CLAIMS];
    zw_time gvt = optimistic ? 0 : ZW_NEVER;
    for (uint32_t i = 0; i < CLAIMS; i++) {
        claims[i] = (struct claim){ZW_NULL, i % LPS, -1};
        holders[i % LPS]->pool.gvt = gvt;
    }
    for (int step = 0; step < 40000; step++) {
        change_claim(claims, gvt);
        gvt += optimistic && draw(100) == 0;
        if (draw(30) == 0) /* each LP learns of GVT in its own time */
            zw_holder->pool.gvt = gvt;
        if (draw(100) == 0)
            zw_holder_flush();
        if (draw(1000) == 0)
            zw_holder_trim();
    }
    for (int i = 0; i < CLAIMS; i++)
        if (claims[i].released_at < 0)
            zw_bptr_release(claims[i].item);
    close_job();
}

UNIT(no_claimed_item_is_lost_and_every_other_is_freed) {
    for (long seed = 0; seed < 12; seed++) {
        srand48(seed);
        shuffle_claims(seed % 3);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_class_that_runs_out_gets_a_new_heap),
        cmocka_unit_test(pages_are_reserved_before_use_and_given_up_by_a_trim),
        cmocka_unit_test(segments_are_private_and_have_no_name),
        cmocka_unit_test(without_shm_heaps_go_to_the_memfd),
        cmocka_unit_test(growth_stops_at_the_limit_and_uses_most_of_it),
        cmocka_unit_test(items_freed_by_another_lp_are_reused),
        cmocka_unit_test(releases_that_do_not_fit_the_ring_are_made_directly),
        cmocka_unit_test(a_linked_item_does_not_wait_for_its_owner),
        cmocka_unit_test(no_claimed_item_is_lost_and_every_other_is_freed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
