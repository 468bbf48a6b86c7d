#include "streams.h"

#include <dlfcn.h>

#include <ns3/rng-stream.h>

#include "process.h"

namespace zerowarp {

void Streams::on_create(const void *stream, bool automatic) {
    const Scope scope = process().scope;
    const bool counter_differs = scope != Scope::main || claimants.count(COUNTER) != 0;
    const bool in_every_lp = scope == Scope::main || scope == Scope::everywhere;
    known[stream] = {in_every_lp ? ++serials : 0, automatic && counter_differs, false};
    if (automatic && scope == Scope::node && claimants.count(COUNTER) == 0)
        claims.push_back(COUNTER);
}

void Streams::on_draw(const void *stream) {
    if (!process().parallel || process().scope == Scope::stand_in)
        return;
    Stream &drawn = known[stream];
    if (drawn.misnumbered)
        fail_in_event("drew from a random variable that was made after Simulator::Run began and "
                      "has an automatic stream, whose number depends on the LPs; make it earlier, "
                      "or call SetStream on it");
    if (process().scope != Scope::node && drawn.claimed)
        fail_in_event("drew from a random variable that a node has drawn from; use a variable of "
                      "its own, or Simulator::ScheduleWithContext");
    if (process().scope == Scope::node && !drawn.claimed) {
        drawn.claimed = true;
        if (drawn.serial)
            claims.push_back(drawn.serial);
    }
}

void Streams::hear(uint32_t lp, std::string_view news) {
    claims.clear();
    for (const uint64_t serial : Part<uint64_t>(news)) {
        const uint32_t first = claimants.emplace(serial, lp).first->second;
        if (first != lp && serial != COUNTER)
            fail_together("nodes on LP " + std::to_string(first) + " and LP " + std::to_string(lp) +
                          " draw from one random variable; give each node a variable or error "
                          "model of its own");
    }
}

namespace {

template <typename Function> Function *in_ns3(const char *symbol) {
    void *address = dlsym(RTLD_NEXT, symbol);
    if (!address)
        fail(std::string("the adapter needs ns-3 as shared libraries that have ") + symbol);
    return reinterpret_cast<Function *>(address);
}

} // namespace
} // namespace zerowarp

/* ns-3 has no hook on its streams. Its libraries call these two through the dynamic linker, which
 * finds the program's definitions first; each takes note and calls ns-3's own. */

ns3::RngStream::RngStream(uint32_t seed, uint64_t stream, uint64_t substream) : m_currentState{} {
    static auto *const construct =
        zerowarp::in_ns3<void(RngStream *, uint32_t, uint64_t, uint64_t)>(
            "_ZN3ns39RngStreamC1Ejmm");
    construct(this, seed, stream, substream);
    /* SetStream uses the upper half of the stream numbers. */
    zerowarp::process().streams.on_create(this, stream >> 63 == 0);
}

double ns3::RngStream::RandU01() {
    static auto *const draw = zerowarp::in_ns3<double(RngStream *)>("_ZN3ns39RngStream7RandU01Ev");
    zerowarp::process().streams.on_draw(this);
    return draw(this);
}
