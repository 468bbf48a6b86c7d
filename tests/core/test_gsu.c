/* The GSU's code, call by call, in seeded orders. The Spin models go inside the calls. */
#include <string.h>

#include "base/fail.h"
#include "gsu/gsu.h"
#include "unit.h"

enum { LPS = 4, TOKENS = 5 };

struct token {
    zw_time time;
    uint32_t lp;
    bool in_flight;
};

static struct zw_gsu_registers registers[LPS];
static struct zw_gsu gsus[LPS];
static struct token tokens[TOKENS];
static bool optimistic, has_read[LPS];

static zw_time least_at(uint32_t lp, bool anywhere) {
    zw_time least = ZW_NEVER;
    for (const struct token *at = tokens; at < tokens + TOKENS; at++)
        if (anywhere || (at->lp == lp && !at->in_flight))
            least = ZW_MIN(least, at->time);
    return least;
}

/* An LP takes turns at reading the registers, and at emptying its mailbox and writing them. */
static void exchange(uint32_t lp) {
    struct zw_gsu *gsu = &gsus[lp];
    has_read[lp] = !has_read[lp];
    if (has_read[lp]) {
        (optimistic ? zw_gsu_read_gvt : zw_gsu_read_lbts)(gsu);
        if (optimistic && gsu->lookahead)
            zw_gsu_read_floors(gsu);
        assert_true(gsu->bound <= least_at(0, true));
        return;
    }
    for (struct token *at = tokens; at < tokens + TOKENS; at++) {
        zw_gsu_received(gsu, at->lp == lp && at->in_flight);
        at->in_flight &= at->lp != lp;
    }
    if (optimistic && gsu->lookahead)
        zw_gsu_write_floor(gsu, least_at(lp, false));
    (optimistic ? zw_gsu_write_gvt : zw_gsu_write_lbts)(gsu, least_at(lp, false), false);
}

static void pass_on(struct token *token) {
    struct zw_gsu *gsu = &gsus[token->lp];
    if (token->in_flight || has_read[token->lp] ||
        (!optimistic && token->time >= gsu->bound + ZW_MAX(gsu->lookahead, 1)))
        return;
    *token = (struct token){token->time + gsu->lookahead + draw(20), draw(LPS), true};
    for (int lp = 0; lp < LPS; lp++)
        assert_true(token->time >= gsus[lp].bound + gsu->lookahead);
    if (optimistic)
        zw_gsu_sent_gvt(gsu, token->time);
    else
        zw_gsu_sent_lbts(gsu, 1, token->time);
}

UNIT(bound_is_safe_and_reaches_the_true_minimum) {
    for (long seed = 0; seed < 600; seed++) {
        srand48(seed);
        optimistic = seed % 2;
        memset(registers, 0, sizeof registers);
        memset(tokens, 0, sizeof tokens);
        memset(has_read, 0, sizeof has_read);
        for (uint32_t lp = 0; lp < LPS; lp++)
            zw_gsu_init(&gsus[lp], registers, LPS, lp, seed % 3 * 4);
        for (int step = 0; step < 2000; step++) {
            exchange(draw(LPS));
            pass_on(&tokens[draw(TOKENS)]);
        }
        for (uint32_t step = 0; step < 10 * LPS; step++)
            exchange(step % LPS);
        for (int lp = 0; lp < LPS; lp++)
            assert_int_equal(gsus[lp].bound, least_at(0, true));
        assert_true(gsus[0].bound > 0);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bound_is_safe_and_reaches_the_true_minimum)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
