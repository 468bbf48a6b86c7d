/* LPs as threads over one mapping, which is the only way that ThreadSanitizer sees their races. */
#include <pthread.h>
#include <stdlib.h>

#include "../core/unit.h"
#include "bptr/cluster.h"
#include "relay.h"
#include "runtime/lp/lp_private.h"

enum { MOST_LPS = 4 };

struct thread {
    pthread_t id;
    struct zw_world world;
    const zw_lp_config *config;
    zw_lp_result result;
    zw_time end;
    int status;
};

static void *be_an_lp(void *argument) {
    struct thread *thread = argument;
    zw_lp *lp = zw_lp_attach_to(&thread->world, thread->config);
    thread->result = relay_run(lp, thread->world.rank, thread->world.lps, thread->config);
    thread->end = zw_lp_end(lp);
    thread->status = zw_lp_finish(lp, &thread->result);
    return NULL;
}

static void assert_nothing_referenced(const struct zw_job *job) {
    for (uint32_t number = job->store.header->heaps; number > 0; number--) {
        const struct zw_heap *heap = zw_cluster_view(number);
        for (uint32_t index = 0; index < heap->items; index++)
            assert_int_equal(heap->headers[index].references, 0);
    }
}

/* Returns the job's digest, and leaves the end that it came to in `config`. */
static uint64_t run_job(uint32_t lps, zw_lp_config *config, bool checked) {
    struct zw_job job;
    struct thread threads[MOST_LPS];
    zw_job_create(&job, lps);
    zw_cluster_open(&job.store, checked);
    for (uint32_t rank = 0; rank < lps; rank++) {
        threads[rank] = (struct thread){
            .world = {.job = job, .rank = rank, .lps = lps, .slot = rank, .crowded = lps > 2},
            .config = config};
        assert_int_equal(pthread_create(&threads[rank].id, NULL, be_an_lp, &threads[rank]), 0);
    }
    uint64_t digest = 0;
    for (uint32_t rank = 0; rank < lps; rank++) {
        pthread_join(threads[rank].id, NULL);
        assert_int_equal(threads[rank].status, 0);
        assert_int_equal(threads[rank].end, threads[0].end);
        digest += threads[rank].result.digest;
    }
    config->end = threads[0].end ? threads[0].end : -1;
    assert_nothing_referenced(&job);
    zw_cluster_close();
    zw_job_close(&job);
    return digest;
}

static void assert_matches_one_lp(zw_lp_config given) {
    for (uint32_t lps = 2; lps <= MOST_LPS; lps++) {
        zw_lp_config config = given;
        config.quiet = true;
        config.seed = lps;
        setenv("ZW_CHAOS", lps == 4 ? "0" : "5", 1);
        uint64_t digest = run_job(lps, &config, lps == 3);
        config.optimistic = false;
        config.wall_limit = 0;
        setenv("ZW_CHAOS", "0", 1);
        assert_int_equal(digest, run_job(1, &config, false));
    }
}

UNIT(conservative) {
    assert_matches_one_lp((zw_lp_config){.lookahead = 16, .end = 20000});
}

UNIT(conservative_without_lookahead) {
    assert_matches_one_lp((zw_lp_config){.end = 3000});
}

UNIT(optimistic) {
    assert_matches_one_lp((zw_lp_config){.lookahead = 16, .end = 10000, .optimistic = true});
}

UNIT(optimistic_without_lookahead) {
    assert_matches_one_lp((zw_lp_config){.end = 5000, .optimistic = true});
}

UNIT(stopping_early) {
    zw_lp_config config = {.lookahead = 16, .wall_limit = 30 * ZW_MILLISECOND};
    assert_matches_one_lp(config);
    config.optimistic = true;
    assert_matches_one_lp(config);
}

int main(void) {
    setenv("ZW_MAILBOX", "8K", 1);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(conservative),   cmocka_unit_test(conservative_without_lookahead),
        cmocka_unit_test(optimistic),     cmocka_unit_test(optimistic_without_lookahead),
        cmocka_unit_test(stopping_early),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
