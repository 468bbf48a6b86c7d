/* Models that are right in time order, and come to grief when an event runs too early.
 *
 * Each client opens an account at its server, which uses it a little later. The clients' LP is
 * slow, so a speculating server finds no account, and then does what --hazard says. Before that it
 * has sent, allocated, printed and set a timer, and none of it may be seen.
 */
#include <cassert>
#include <cinttypes>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <ctime>
#include <stdexcept>
#include <sys/mman.h>
#include <unistd.h>
#include <zerowarp/model.h>

namespace {

enum Hazard {
    SEGV,
    DIVIDE,
    CALL,
    ASSERT,
    ABORT,
    TRAP,
    THROW,
    OVERFLOW,
    OVERFLOW_IN_SEND,
    DATA,
    TIMER,
    FORMAT,
    HANDLE,
    PAYLOAD,
    SECTION,
    LOOP,
    SEND_LOOP,
    MALLOC_LOOP,
    OVERRUN,
    BAD_FREE,
    EXIT
};
const char *const hazards = "segv|divide|call|assert|abort|trap|throw|overflow|overflow-in-send|"
                            "data|timer|format|handle|payload|section|loop|send-loop|malloc-loop|"
                            "overrun|bad-free|exit";
enum Kind { TICK, OPEN, USE, NOISE };
enum { PAIRS = 4, PERIOD = 100, GUILTY_TIME = 1010, HEAVY = 4096 };

int hazard;
bool guilty, tied, heavy, reversible, memoized;
zw_time lookahead;
int64_t slow;
zw_section *section;
char *fenced; /* a page with none after it */

struct Server {
    uint64_t *account;
    uint64_t used, noise;
    zw_timer timer;
};

int64_t processor_time() {
    timespec now{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return now.tv_sec * ZW_SECOND + now.tv_nsec;
}

/* NOLINTBEGIN: these are wrong on purpose. */
__attribute__((noinline, no_sanitize("address", "undefined"))) uint64_t
descend(zw_entity *self, volatile uint64_t *depth) {
    volatile uint64_t frame[32];
    frame[0] = *depth + 1;
    if (hazard == OVERFLOW_IN_SEND)
        zw_free(self, zw_alloc(self, 8));
    return frame[0] ? descend(self, frame) + frame[0] : 0;
}

__attribute__((noinline, no_sanitize("address", "undefined"))) void misbehave(zw_entity *self,
                                                                              Server *server) {
    uint64_t *volatile none = server->account;
    volatile uint64_t zero = (uintptr_t)none;
    switch (hazard) {
    case SEGV:
        *none = 1;
        break;
    case DIVIDE:
        server->used /= zero;
        __builtin_trap(); /* not every processor minds */
    case CALL:
        ((void (*)())none)();
        break;
    case ASSERT:
        assert(none);
        break;
    case ABORT:
        abort();
    case TRAP:
        __builtin_trap();
    case THROW:
        throw std::runtime_error("no account");
    case OVERFLOW:
    case OVERFLOW_IN_SEND:
        descend(self, &zero);
        break;
    case DATA:
        zw_send(self, 0, PERIOD, NOISE, none, 8);
        break;
    case TIMER:
        zw_timer_set(self, none, 1, NOISE, nullptr, 0);
        break;
    case FORMAT:
        zw_printf(self, "%s\n", (char *)none + 8);
        break;
    case HANDLE:
        zw_bptr_retain(0x7777000000000001);
        break;
    case PAYLOAD:
        zw_send_payload(self, 0, PERIOD, NOISE, nullptr, 0, 0x7777000000000001);
        break;
    case SECTION:
        zw_cache_begin(section, &server->used, 8, nullptr);
        *none = 1;
        break;
    case LOOP:
        while (!zero) {
        }
        break;
    case SEND_LOOP:
        while (!zero)
            zw_send(self, ZW_SELF, 7, NOISE, nullptr, 0);
        break;
    case MALLOC_LOOP:
        while (!zero)
            free(none = (uint64_t *)malloc(2000));
        break;
    case OVERRUN:
        for (volatile char *at = fenced;; at++)
            *at = 1;
    case BAD_FREE:
        free((void *)(zero + 64));
        break;
    default:
        exit(0);
    }
}
/* NOLINTEND */

void client_init(zw_entity *self, void *) {
    zw_send(self, ZW_SELF, 10 - (tied ? 0 : 5), TICK, nullptr, 0);
}

void client_event(zw_entity *self, void *, const zw_event *event) {
    if (event->kind != TICK)
        return;
    usleep(200);
    if (!guilty || zw_now(self) < GUILTY_TIME - 10 || zw_self(self) < 2)
        zw_send(self, zw_self(self) + PAIRS, lookahead, OPEN, nullptr, 0);
    zw_send(self, ZW_SELF, PERIOD, TICK, nullptr, 0);
}

void server_init(zw_entity *self, void *) {
    zw_send(self, ZW_SELF, 10, TICK, nullptr, 0);
}

/* With --tied, a use follows the opening only because its sender's id is higher. */
void server_event(zw_entity *self, void *state, const zw_event *event) {
    auto *server = static_cast<Server *>(state);
    if (event->kind == TICK)
        zw_send(self, ZW_SELF, 0, USE, nullptr, 0);
    if (event->kind == OPEN)
        *(server->account = static_cast<uint64_t *>(zw_alloc(self, 8))) = 1;
    server->noise += event->kind == NOISE;
    if (event->kind != USE)
        return;
    zw_printf(self, "%" PRId64 " use %u\n", zw_now(self), zw_self(self));
    ZW_SCOPED zw_bptr item = zw_bptr_create(64, 0);
    zw_send_payload(self, zw_id(zw_random_below(self, 2 * PAIRS)), 50, NOISE, nullptr, 0, item);
    zw_timer_set(self, &server->timer, 20, NOISE, nullptr, 0);
    if (!server->account)
        misbehave(self, server);
    if (slow && zw_now(self) == GUILTY_TIME && zw_self(self) == PAIRS)
        for (int64_t start = processor_time(); processor_time() - start < slow;) {
        }
    server->used += *server->account; /* NOLINT(clang-analyzer-core.NullDereference) */
    zw_free(self, server->account);
    server->account = nullptr;
    zw_send(self, ZW_SELF, PERIOD, TICK, nullptr, 0);
}

void server_finish(zw_entity *self, void *state) {
    auto *server = static_cast<Server *>(state);
    zw_printf(self, "used %" PRIu64 ", noise %" PRIu64 "\n", server->used, server->noise);
}

void setup(zw_sim *sim) {
    zw_type client{}, server{};
    client.name = "client";
    client.init = client_init;
    client.event = client_event;
    server.name = "server";
    server.state_size = heavy ? size_t(HEAVY) : sizeof(Server);
    server.init = server_init;
    server.event = server_event;
    server.finish = server_finish;
    server.memoize = memoized;
    if (reversible)
        server.reverse = [](zw_entity *, void *, const zw_event *) {};
    zw_add_entities(sim, &client, PAIRS);
    zw_add_entities(sim, &server, PAIRS);
    zw_set_lookahead(sim, lookahead);
    section = zw_cache_section(zw_sim_cache(sim), "hazard");
    size_t page = size_t(sysconf(_SC_PAGESIZE));
    fenced = static_cast<char *>(
        mmap(nullptr, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
    mprotect(fenced + page, page, PROT_NONE);
}

zw_option option(const char *name, zw_option_kind kind, void *value, const char *help) {
    return {name, kind, value, help, 0, 0, hazards, {}};
}

} // namespace

int main(int argc, char **argv) {
    const zw_option options[] = {
        option("hazard", ZW_OPTION_CHOICE, &hazard, "what a server with no account does"),
        option("guilty", ZW_OPTION_FLAG, &guilty, "two clients stop opening accounts"),
        option("tied", ZW_OPTION_FLAG, &tied, "accounts are opened at the time of their use"),
        option("heavy", ZW_OPTION_FLAG, &heavy, "servers are too large to save at each event"),
        option("reversible", ZW_OPTION_FLAG, &reversible, "servers have a reverse handler"),
        option("memoized", ZW_OPTION_FLAG, &memoized, "servers are memoized"),
        option("slow", ZW_OPTION_DURATION, &slow, "one honest event takes this long"),
        option("lookahead", ZW_OPTION_TIME, &lookahead, "at most 5"),
        {}};
    const zw_model model = {"", options, 1, 2000, setup, nullptr, {}};
    return zw_main(argc, argv, &model);
}
