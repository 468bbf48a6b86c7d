/* The generator against its known answers, and each distribution against its formula. Seeds are
 * fixed, so a pass is not a matter of luck. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#include "runtime/engine/calls/calls.h"
#include "runtime/engine/entity/stream.h"

enum { BINS = 200, DRAWS = 1000000 };

static struct zw_core core;
static zw_entity self = {.core = &core};

/* Within five standard deviations of a chi-squared variable's mean. */
static void assert_fits(const uint64_t *seen, const double *expected, size_t bins) {
    double statistic = 0, freedom = -1;
    for (size_t i = 0; i < bins; i++) {
        double wanted = expected ? expected[i] : (double)DRAWS / (double)bins;
        if (wanted < 5) {
            assert_true(seen[i] < 25);
            continue;
        }
        statistic += pow((double)seen[i] - wanted, 2) / wanted;
        freedom++;
    }
    assert_true(fabs(statistic - freedom) < 5 * sqrt(2 * freedom) + 2);
}

/* `quantile` draws a value and gives the distribution function there, which must be uniform. */
static void assert_uniform(double (*quantile)(void)) {
    uint64_t seen[BINS] = {0};
    zw_stream_seed(&core, 1, 0);
    for (int i = 0; i < DRAWS; i++) {
        double value = quantile();
        assert_true(value >= 0 && value < 1);
        seen[(size_t)(value * BINS)]++;
    }
    assert_fits(seen, NULL, BINS);
}

static void generators_give_their_published_answers(void **state) {
    (void)state;
    const uint64_t xoroshiro[] = {393217U,
                                  669327710093319U,
                                  1732421326133921491U,
                                  11394790081659126983U,
                                  9555452776773192676U,
                                  3586421180005889563U};
    core = (struct zw_core){.random = {1, 2}};
    for (size_t i = 0; i < sizeof xoroshiro / sizeof *xoroshiro; i++)
        assert_int_equal(zw_random_bits(&self), xoroshiro[i]);
    assert_int_equal(zw_mix(0), 0xe220a8397b1dcdafU); /* SplitMix64 */
    assert_int_equal(zw_mix(1234567), 6457827717110365317U);
}

static double uniform(void) {
    return zw_random_uniform(&self);
}

static double small_integer(void) {
    return ((double)zw_random_below(&self, BINS) + 0.5) / BINS;
}

/* With this bound, a plain product would make multiples of three twice as likely as the rest. */
static double residue_of_huge_integer(void) {
    return ((double)(zw_random_below(&self, UINT64_C(3) << 62) % 3) + uniform()) / 3;
}

static double exponential(void) {
    return 1 - exp(-zw_random_exponential(&self, 2.5) / 2.5);
}

static double normal(void) {
    return erfc(-(zw_random_normal(&self, 3, 2) - 3) / 2 / sqrt(2)) / 2;
}

static double pareto(void) {
    return 1 - pow(4 / zw_random_pareto(&self, 4, 1.5), 1.5);
}

static double first_draw_of_each_entity(void) {
    static zw_id id;
    zw_stream_seed(&core, 1, id++);
    return uniform();
}

static double difference_between_neighbours(void) {
    double first = first_draw_of_each_entity();
    return fmod(first_draw_of_each_entity() - first + 1, 1);
}

static void continuous_and_integer_draws_fit(void **state) {
    (void)state;
    assert_uniform(uniform);
    assert_uniform(small_integer);
    assert_uniform(residue_of_huge_integer);
    assert_uniform(exponential);
    assert_uniform(normal);
    assert_uniform(pareto);
}

static void streams_are_unrelated(void **state) {
    (void)state;
    assert_uniform(first_draw_of_each_entity);
    assert_uniform(difference_between_neighbours);
}

static void the_exponential_tail_fits(void **state) {
    (void)state;
    enum { MANY = 20 * DRAWS, STEPS = 4 };
    uint64_t seen[BINS] = {0};
    double expected[BINS];
    for (int i = 0; i < BINS; i++)
        expected[i] = MANY * (exp(-(double)i / STEPS) - exp(-(double)(i + 1) / STEPS));
    zw_stream_seed(&core, 2, 0);
    for (int i = 0; i < MANY; i++)
        seen[(size_t)(zw_random_exponential(&self, 1) * STEPS)]++;
    assert_fits(seen, expected, BINS);
}

static void poisson_draws_fit(void **state) {
    (void)state;
    const double means[] = {0.5, 4, 9.99, 10, 37.5, 100};
    for (size_t m = 0; m < sizeof means / sizeof *means; m++) {
        uint64_t seen[BINS] = {0};
        double expected[BINS];
        for (int k = 0; k < BINS; k++)
            expected[k] = DRAWS * exp(k * log(means[m]) - means[m] - lgamma(k + 1));
        zw_stream_seed(&core, 3, (zw_id)m);
        for (int i = 0; i < DRAWS; i++)
            seen[zw_random_poisson(&self, means[m]) % BINS]++;
        assert_fits(seen, expected, BINS);
    }
    assert_int_equal(zw_random_poisson(&self, 0), 0);
    assert_in_range(zw_random_poisson(&self, 1e12), 1000000000000 - 6000000,
                    1000000000000 + 6000000);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(generators_give_their_published_answers),
        cmocka_unit_test(continuous_and_integer_draws_fit),
        cmocka_unit_test(streams_are_unrelated),
        cmocka_unit_test(the_exponential_tail_fits),
        cmocka_unit_test(poisson_draws_fit),
    };
    zw_random_open();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
