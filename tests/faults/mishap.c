/* Entities that pass tokens around, and get into the trouble that they are asked to. */
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>
#include <zerowarp/model.h>

enum { ENTITIES = 16, CULPRIT = 13, TROUBLE_TIME = 500 };
enum trouble {
    NONE,
    EXPLODE,
    HOARD,
    CRASH,
    STICK,
    DAWDLE,
    SPIN,
    ZERO_DELAY,
    STICK_IN_FINISH,
    DEAF,
    TWICE
};

static int trouble;
static bool print;
static zw_time lookahead = 5;

static void init(zw_entity *self, void *state) {
    (void)state;
    zw_send(self, ZW_SELF, 0, 0, NULL, 0);
    if (zw_self(self) == CULPRIT)
        zw_send(self, ZW_SELF, TROUBLE_TIME, 1, NULL, 0);
}

static void pass_on(zw_entity *self) {
    zw_id to = (zw_id)zw_random_below(self, ENTITIES);
    zw_send(self, to, 20 + (zw_time)zw_random_below(self, 10), 0, NULL, 0);
}

static void misbehave(zw_entity *self) {
    sigset_t all;
    sigfillset(&all);
    if (trouble == DEAF)
        sigprocmask(SIG_BLOCK, &all, NULL);
    for (volatile bool spin = trouble == SPIN || trouble == DEAF; spin;) {
    }
    if (trouble == ZERO_DELAY)
        zw_send(self, lookahead ? CULPRIT : CULPRIT - zw_self(self), 0, 1, NULL, 0);
    if (trouble == CRASH)
        raise(SIGSEGV);
    if (trouble == STICK)
        fputs("stuck\n", stderr);
    while (trouble == STICK)
        pause();
}

static void event(zw_entity *self, void *state, const zw_event *event) {
    if (event->kind == 1) {
        misbehave(self);
        return;
    }
    ++*(uint64_t *)state;
    pass_on(self);
    if (trouble == EXPLODE)
        pass_on(self);
    if (trouble == HOARD)
        zw_alloc(self, 4096);
    if (trouble == DAWDLE && zw_self(self) == CULPRIT)
        usleep(1000);
    if (print)
        zw_printf(self, "%" PRId64 " %u\n", zw_now(self), zw_self(self));
}

static void finish(zw_entity *self, void *state) {
    while (trouble == STICK_IN_FINISH && zw_self(self) == CULPRIT)
        pause();
    zw_printf(self, "entity %u ran %" PRIu64 "\n", zw_self(self), *(uint64_t *)state);
}

static void setup(zw_sim *sim) {
    const zw_type type = {.name = "passer",
                          .state_size = sizeof(uint64_t),
                          .init = init,
                          .event = event,
                          .finish = finish};
    zw_add_entities(sim, &type, ENTITIES);
    zw_set_lookahead(sim, lookahead);
}

int main(int argc, char **argv) {
    const zw_option options[] = {
        {"trouble", ZW_OPTION_CHOICE, &trouble,
         .choices =
             "none|explode|hoard|crash|stick|dawdle|spin|zero-delay|stick-in-finish|deaf|twice"},
        {"print", ZW_OPTION_FLAG, &print, .help = "a line for each event"},
        {"lookahead", ZW_OPTION_TIME, &lookahead, .help = "no delay is less than 20"},
        {0}};
    const zw_model model = {.options = options, .ticks_per_second = 1, .setup = setup};
    int status = zw_main(argc, argv, &model);
    return trouble == TWICE ? zw_main(argc, argv, &model) : status;
}
