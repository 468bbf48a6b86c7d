/* The barrier, among more LPs than one level of its tree holds. They are threads. */
#include <pthread.h>

#include "../core/unit.h"
#include "bptr/cluster.h"
#include "runtime/lp/lp_private.h"

enum { LPS = 20, ROUNDS = 60, TELLER = LPS - 1 };

struct thread {
    pthread_t id;
    struct zw_world world;
    uint32_t heard, mistakes;
};

static _Atomic uint32_t arrived;

static void hear(void *context, const struct zw_record *record) {
    (void)record;
    ((struct thread *)context)->heard++;
}

static int64_t value_of(uint32_t rank, uint32_t round) {
    return -1 - (int64_t)((rank + round) % LPS) - round;
}

static void *be_an_lp(void *argument) {
    struct thread *thread = argument;
    uint32_t rank = thread->world.rank;
    zw_lp *lp = zw_lp_attach_to(&thread->world, &(zw_lp_config){.lookahead = 1, .quiet = true});
    zw_mail_listen(&lp->mail, ZW_CHANNEL_DRIVER, hear, thread);
    zw_lp_barrier(lp);
    for (uint32_t round = 0; round < ROUNDS; round++) {
        /* Of three rounds, one has a fence, one a direct release, and one neither. */
        if (round % 3 == 1 && rank == TELLER)
            zw_mail_tell(&lp->mail, 0, ZW_CHANNEL_DRIVER, &round, sizeof round);
        if (round % 3 == 2 && rank == 0)
            zw_mail_tell(&lp->mail, TELLER, ZW_CHANNEL_DRIVER, &round, sizeof round);
        arrived++;
        thread->mistakes += zw_lp_agree(lp, value_of(rank, round)) != -1 - (int64_t)round;
        thread->mistakes += arrived < (round + 1) * LPS;
        if (rank == 0 || rank == TELLER)
            thread->mistakes += thread->heard < (round + (rank == 0 ? 2 : 1)) / 3;
    }
    zw_lp_finish(lp, NULL);
    return NULL;
}

UNIT(all_get_the_largest_value_once_all_have_arrived) {
    struct zw_job job;
    static struct thread threads[LPS];
    zw_job_create(&job, LPS);
    zw_cluster_open(&job.store, false);
    for (uint32_t rank = 0; rank < LPS; rank++) {
        threads[rank].world =
            (struct zw_world){.job = job, .rank = rank, .lps = LPS, .slot = rank, .crowded = true};
        assert_int_equal(pthread_create(&threads[rank].id, NULL, be_an_lp, &threads[rank]), 0);
    }
    for (uint32_t rank = 0; rank < LPS; rank++)
        pthread_join(threads[rank].id, NULL);
    for (uint32_t rank = 0; rank < LPS; rank++)
        assert_int_equal(threads[rank].mistakes, 0);
    zw_cluster_close();
    zw_job_close(&job);
}

int main(void) {
    setenv("ZW_CHAOS", "3", 1);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(all_get_the_largest_value_once_all_have_arrived)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
