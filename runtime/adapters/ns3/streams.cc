/* Random numbers as a sequential run has them.
 *
 * Every LP builds the same streams in common code, so a stream that one LP's nodes draw from gives
 * what it gives sequentially. Two LPs must not draw from one.
 *
 * ns-3 numbers automatic streams from one counter. A node that makes a stream guesses that no other
 * LP has moved the counter in this window, and the journal then tells the truth. A wrong guess is
 * mended, unless the stream has already been drawn from. */
#include <deque>
#include <optional>
#include <unordered_map>

#include "runtime/adapters/ns3/process.h"

namespace zerowarp {
namespace {

/* As a record: a node has taken a number from the counter. Any other is a claim on a stream. */
constexpr uint64_t COUNTER = 0;

struct Stream {
    uint64_t serial = 0;  /* the same in every LP, or 0 if a node made the stream */
    bool claimed = false; /* by the nodes of this LP */
    uint64_t guess = 0;   /* which of this LP's guesses numbered it, from 1; 0 once it is known */
    std::optional<uint64_t> mended_number{};
    uint32_t seed = 0;
    uint64_t run = 0;
};

struct Guess {
    uint64_t number;
    const void *stream;
    std::string drawer; /* the event that first drew from it */
};

struct Streams {
    std::unordered_map<const void *, Stream> known;
    std::unordered_map<uint64_t, uint32_t> claimants;
    uint64_t serials = 1;
    Stream c_library{1}; /* rand and its kin */
    uint64_t counter = 0;
    std::deque<Guess> guesses; /* of this window */
    uint64_t settled_guesses = 0;
};

Streams &streams() {
    static auto *const only = new Streams;
    return *only;
}

void note_draw(Stream &stream) {
    Process &self = process();
    Streams &all = streams();
    if (stream.guess && all.guesses[stream.guess - all.settled_guesses - 1].drawer.empty())
        all.guesses[stream.guess - all.settled_guesses - 1].drawer = running_code();
    if (self.scope == Scope::stand_in)
        return;
    if (self.in_common_code() && stream.claimed)
        fail_in_event("drew from a random variable that a node has drawn from; use a variable of "
                      "its own, or Simulator::ScheduleWithContext");
    if (self.scope == Scope::node && !std::exchange(stream.claimed, true) && stream.serial)
        self.journal.add(EVERY_LP, Topic::stream, bytes_of(&stream.serial));
}

void note_library_draw() {
    if (watching && process().parallel)
        note_draw(streams().c_library);
}

} // namespace

ZW_HOOK("_ZN3ns314RngSeedManager18GetNextStreamIndexEv", uint64_t, take_number) {
    Process &self = process();
    Streams &all = streams();
    if (!self.parallel || self.in_common_code()) {
        all.counter = take_number_next()() + 1;
        return all.counter - 1;
    }
    if (self.scope == Scope::stand_in)
        return 0;
    self.journal.add(EVERY_LP, Topic::stream, bytes_of(&COUNTER));
    all.guesses.push_back({all.counter + all.guesses.size(), nullptr, {}});
    return all.guesses.back().number;
}

ZW_HOOK("_ZN3ns39RngStreamC1Ejmm", void, make_stream, void *self, uint32_t seed, uint64_t number,
        uint64_t run) {
    make_stream_next()(self, seed, number, run);
    Streams &all = streams();
    if (process().enabled && !process().parallel)
        return;
    Stream &stream = all.known[self];
    stream = {process().in_common_code() ? ++all.serials : 0, false, 0, {}, seed, run};
    if (!all.guesses.empty() && !all.guesses.back().stream && all.guesses.back().number == number) {
        all.guesses.back().stream = self;
        stream.guess = all.settled_guesses + all.guesses.size();
    }
}

ZW_HOOK("_ZN3ns39RngStream7RandU01Ev", double, draw, void *self) {
    if (process().parallel) {
        Stream &stream = streams().known[self];
        if (const auto number = std::exchange(stream.mended_number, std::nullopt))
            make_stream_next()(self, stream.seed, *number, stream.run);
        note_draw(stream);
    }
    return draw_next()(self);
}

ZW_HOOK("rand", int, draw_rand) {
    note_library_draw();
    return draw_rand_next()();
}

ZW_HOOK("random", long, draw_random) {
    note_library_draw();
    return draw_random_next()();
}

ZW_HOOK("drand48", double, draw_drand48) {
    note_library_draw();
    return draw_drand48_next()();
}

void replay_stream(uint32_t from, std::string_view record) {
    Streams &all = streams();
    if (const auto serial = take<uint64_t>(record); serial != COUNTER) {
        const uint32_t first = all.claimants.emplace(serial, from).first->second;
        if (first != from)
            fail_together("nodes on LP " + std::to_string(first) + " and LP " +
                          std::to_string(from) + " draw from one random variable" +
                          (serial == all.c_library.serial ? ", the C library's" : "") +
                          "; give each node a variable or error model of its own");
        return;
    }
    const uint64_t number = take_number_next()();
    all.counter = number + 1;
    if (from != process().rank)
        return;
    const Guess guess = all.guesses.front();
    all.guesses.pop_front();
    if (guess.number != number && !guess.drawer.empty())
        fail(guess.drawer +
             " drew from a new random variable with an automatic stream, just after another LP "
             "had made one; make it in main, or call SetStream on it");
    Stream &stream = all.known[guess.stream];
    if (stream.guess != ++all.settled_guesses)
        return; /* another stream has its address by now */
    stream.guess = 0;
    if (guess.number != number)
        stream.mended_number = number;
}

} // namespace zerowarp
