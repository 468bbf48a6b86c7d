/* A model that keeps something where --keep says: in its entities, or where the engine cannot see.
 */
#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <deque>
#include <list>
#include <map>
#include <string>
#include <sys/mman.h>
#include <unordered_map>
#include <vector>
#include <zerowarp/allocator.hpp>

enum Keep {
    CONTAINERS,
    COUNTER,
    LATEST,
    FLAG,
    STATIC,
    THREAD,
    IN_INIT,
    IN_FINISH,
    MALLOCED,
    TABLE,
    MAPPED,
    VECTOR,
    DEQUE,
    SCRATCH,
    LAZY,
    READ_ONLY
};
static const char *const keeps = "containers|counter|latest|flag|static|thread|in-init|in-finish|"
                                 "malloced|table|mapped|vector|deque|scratch|lazy|read-only";
enum { ENTITIES = 16 };

static int keep;
static bool commits, clock_in_report;
static zw_time lookahead = 1;
static long counter, latest, committed;
static bool alerted;
static thread_local long per_thread;
static char scratch[32];
static long *table, *mapped, *squares, *dangling;

template <class Key, class Value> using Pairs = zw::allocator<std::pair<const Key, Value>>;
using Text = std::basic_string<char, std::char_traits<char>, zw::allocator<char>>;

struct Containers {
    std::vector<long, zw::allocator<long>> times;
    std::deque<long, zw::allocator<long>> recent;
    std::list<Text, zw::allocator<Text>> words;
    std::map<zw_id, long, std::less<>, Pairs<zw_id, long>> senders;
    std::unordered_map<long, long, std::hash<long>, std::equal_to<>, Pairs<long, long>> phases;
};

struct State {
    long sum, *own;
    Containers *containers;
    std::vector<long> vector;
    std::deque<long> deque;
};

static void init(zw_entity *self, void *memory) {
    auto *state = new (memory) State();
    state->own = static_cast<long *>(calloc(1, sizeof(long)));
    if (keep == CONTAINERS)
        state->containers = new (zw_alloc(self, sizeof(Containers))) Containers;
    if (keep == IN_INIT)
        counter++;
    zw_send(self, ZW_SELF, 1, 0, nullptr, 0);
}

static void fill(Containers &all, long now, zw_id sender) {
    all.times.push_back(now);
    if (all.times.size() > 40)
        all.times = {now, now};
    all.recent.push_back(now);
    all.words.emplace_back(size_t(now % 40), 'x');
    if (all.recent.size() > 7) {
        all.recent.pop_front();
        all.words.pop_front();
    }
    if (++all.senders[sender] == 3)
        all.senders.erase(sender);
    all.phases[now % 23] += sender;
}

static long sum_of(const Containers &all) {
    long sum = 0;
    for (long time : all.times)
        sum += time;
    for (const Text &word : all.words)
        sum += long(word.size()) + all.recent.front();
    for (auto [sender, count] : all.senders)
        sum += sender * count;
    for (auto [phase, senders] : all.phases)
        sum += phase * senders;
    return sum;
}

static long square(long number) {
    if (!squares) {
        squares = static_cast<long *>(malloc(100 * sizeof(long)));
        for (long i = 0; i < 100; i++)
            squares[i] = i * i;
    }
    return squares[number % 100];
}

static void event(zw_entity *self, void *memory, const zw_event *) {
    static long calls;
    auto *state = static_cast<State *>(memory);
    long now = zw_now(self);
    switch (keep) {
    case CONTAINERS:
        fill(*state->containers, now, zw_sender(self));
        break;
    case COUNTER:
        counter++;
        break;
    case LATEST:
        latest = std::max(latest, now);
        break;
    case FLAG:
        if (zw_self(self) == 3)
            alerted = now > 100;
        else
            state->sum += alerted;
        break;
    case STATIC:
        state->sum += ++calls;
        break;
    case THREAD:
        per_thread = now;
        break;
    case MALLOCED:
        ++*state->own;
        break;
    case TABLE:
        table[zw_self(self)] = now;
        break;
    case MAPPED:
        ++*mapped;
        break;
    case VECTOR:
        state->vector.push_back(now);
        break;
    case DEQUE:
        state->deque.push_back(now);
        break;
    case SCRATCH:
        state->sum += snprintf(scratch, sizeof scratch, "%ld", now);
        break;
    case LAZY:
        state->sum += square(now);
        break;
    default:
        state->sum += table[0] + *state->own;
    }
    zw_send(self, zw_id(zw_random_below(self, ENTITIES)), 1 + zw_time(zw_random_below(self, 20)), 0,
            nullptr, 0);
}

static void finish(zw_entity *self, void *memory) {
    auto *state = static_cast<State *>(memory);
    long sum = state->sum + *state->own + long(state->vector.size() + state->deque.size());
    zw_tally(self, "sum", double(sum + (state->containers ? sum_of(*state->containers) : 0)));
    if (keep == IN_FINISH)
        counter += zw_self(self);
    free(state->own);
    state->~State();
}

static void setup(zw_sim *sim) {
    zw_type type{};
    type.state_size = sizeof(State);
    type.init = init;
    type.event = event;
    type.finish = finish;
    if (commits)
        type.commit = [](zw_entity *, const zw_event *) { committed++; };
    zw_add_entities(sim, &type, ENTITIES);
    zw_set_lookahead(sim, lookahead);
    table = static_cast<long *>(calloc(100000, sizeof(long)));
    mapped = static_cast<long *>(
        mmap(nullptr, sizeof(long), PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
    *static_cast<long *volatile *>(&dangling) = static_cast<long *>(malloc(5000));
    free(dangling); /* the engine may come to use that memory */
}

static void report(zw_sim *sim) {
    printf("answer %.0f\n", zw_tally_total(sim, "sum").sum +
                                double(counter + latest + per_thread + table[3] + *mapped));
    if (commits)
        printf("committed %s\n", committed ? "some" : "none");
    if (clock_in_report) {
        timespec now{};
        clock_gettime(CLOCK_MONOTONIC, &now);
        printf("at %ld\n", now.tv_nsec);
    }
}

int main(int argc, char **argv) {
    const zw_option options[] = {{"keep", ZW_OPTION_CHOICE, &keep, "", 0, 0, keeps, {}},
                                 {"commits", ZW_OPTION_FLAG, &commits, "", 0, 0, nullptr, {}},
                                 {"clock", ZW_OPTION_FLAG, &clock_in_report, "", 0, 0, nullptr, {}},
                                 {"lookahead", ZW_OPTION_TIME, &lookahead, "", 0, 0, nullptr, {}},
                                 {}};
    const zw_model model = {"", options, 1, 2000, setup, report, {}};
    return zw_main(argc, argv, &model);
}
