/* Giving memory back while the lead is shorter than the lookahead. A real run is in that state only
 * for moments, so these set it up. The linker sends two of the engine's calls through this file. */
#include "../core/unit.h"
#include "bptr/item.h"
#include "runtime/engine/sync/pressure.h"
#include "runtime/engine/sync/sync.h"

enum { LOOKAHEAD = 50 };

void real_trim(void) __asm__("__real_zw_holder_trim");
void count_trim(void) __asm__("__wrap_zw_holder_trim");
void catch_rollback(zw_time from) __asm__("__wrap_zw_roll_back_all");

static unsigned trims, trims_in_the_run;
static zw_time undone_from;
static jmp_buf caught;

void count_trim(void) {
    trims++;
    real_trim();
}

void catch_rollback(zw_time from) {
    undone_from = from;
    longjmp(caught, 1);
}

static void start(zw_entity *self, void *state) {
    (void)state;
    zw_send(self, ZW_SELF, LOOKAHEAD, 0, NULL, 0);
}

static void tick(zw_entity *self, void *state, const zw_event *event) {
    (void)event;
    if (zw_now(self) == LOOKAHEAD) {
        zw_scheduler.lead = 1;
        trims = 0;
        zw_holder_press();
    }
    trims_in_the_run = trims;
    start(self, state);
}

static void setup(zw_sim *sim) {
    zw_add_entities(sim, &(zw_type){.name = "clock", .init = start, .event = tick}, 1);
    zw_set_lookahead(sim, LOOKAHEAD);
}

UNIT(the_request_that_ends_the_lead_is_still_answered) {
    zw_model model = {.setup = setup, .ticks_per_second = 1, .end = 1000000};
    char name[] = "relief", *words[] = {name, NULL};
    assert_int_equal(zw_main(1, words, &model), 0);
    assert_int_equal(trims_in_the_run, 1);
}

UNIT(what_other_lps_count_on_is_not_undone) {
    zw_status.bound = 100;
    zw_status.will_report = true;
    zw_layout.lookahead = LOOKAHEAD;
    zw_scheduler.lead = 1;
    if (!setjmp(caught))
        zw_pressure_relieve(true);
    assert_int_equal(undone_from, 100 + LOOKAHEAD);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_request_that_ends_the_lead_is_still_answered),
        cmocka_unit_test(what_other_lps_count_on_is_not_undone)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
