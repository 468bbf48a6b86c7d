#include "simulator.h"

#include <algorithm>
#include <utility>

#include <ns3/boolean.h>
#include <ns3/global-value.h>
#include <ns3/node-list.h>
#include <ns3/rng-seed-manager.h>
#include <ns3/string.h>

#include "zerowarp-ns3.h"

using namespace ns3;

namespace zerowarp {
namespace {

constexpr zw_time WINDOWS_PER_SECOND = 10; /* at the least, which keeps the logs small */

/* Any script's CommandLine can set a GlobalValue, which registers itself when it is made. */
struct Options {
    GlobalValue stats{"ZerowarpStats", "File for Zerowarp's statistics", StringValue(""),
                      MakeStringChecker()};
    GlobalValue trace{"ZerowarpTrace", "File for Zerowarp's timeline", StringValue(""),
                      MakeStringChecker()};
    GlobalValue quiet{"ZerowarpQuiet", "No progress and no summary", BooleanValue(false),
                      MakeBooleanChecker()};
    std::set<std::string> file_names; /* which the runtime reads at exit */
};

Options &options() {
    static auto *const only = new Options;
    return *only;
}

/* The parts of a window's report. */
enum : uint8_t { STATUS, STEPS, TEXT, STREAMS, TAGS };

struct Status {
    zw_time now, next;
    uint64_t setup; /* a hash of what every LP must have set up alike */
};

std::string show(zw_time time) {
    std::ostringstream text;
    text.precision(12);
    text << TimeStep(static_cast<uint64_t>(time)).GetSeconds() << " s";
    return text.str();
}

const char *file_name(const GlobalValue &option) {
    StringValue name;
    option.GetValue(name);
    return name.Get().empty() ? nullptr : options().file_names.insert(name.Get()).first->c_str();
}

} // namespace

Pending ZerowarpSimulator::make_pending(uint32_t node, const Time &delay, EventImpl *event) {
    if (std::this_thread::get_id() != thread)
        fail(
            "another thread scheduled an event; emulation and real-time devices are not supported");
    if (delay.IsStrictlyNegative())
        fail_in_event("scheduled an event with a negative delay");
    scheduled++;
    if (next_uid < EventId::UID::VALID) /* it has wrapped */
        next_uid = EventId::UID::VALID;
    const zw_time time = now + std::min(delay.GetTimeStep(), ZW_NEVER - now);
    return {time, numbering.take(), event,
            node, next_uid++,       self.scope != Scope::node && !is_node(node)};
}

void ZerowarpSimulator::push(const Pending &pending) {
    queue.push_back(pending);
    std::push_heap(queue.begin(), queue.end());
}

void ZerowarpSimulator::enqueue(const Pending &pending) {
    if (pending.time < window_end)
        push(pending);
    else
        later.push_back(pending);
}

void ZerowarpSimulator::post(uint32_t lp, const Parcel &parcel) {
    first_posted = std::min(first_posted, parcel.time);
    self.rounds.post(lp, parcel);
}

void ZerowarpSimulator::refuse_crossing() const {
    fail_in_event("scheduled an event for node " + std::to_string(crossing->node) +
                  ", which is on another LP; only packets on point-to-point links go between LPs");
}

void ZerowarpSimulator::ScheduleWithContext(uint32_t node, const Time &delay, EventImpl *event) {
    if (dropped(event))
        return;
    const Pending pending = make_pending(node, delay, event);
    if (self.placed && self.parallel && !is_node(node) && node < NodeList::GetNNodes())
        fail_in_event("made a node after Simulator::Run began; make every node before it");
    if (!self.placed || !is_node(node) || self.has(node))
        return enqueue(pending);
    event->Unref();
    if (self.scope != Scope::node)
        return; /* the node's own LP makes the same call */
    if (crossing)
        refuse_crossing();
    crossing = {pending.time, pending.number, node, 0, ZW_NULL};
}

bool ZerowarpSimulator::IsExpired(const EventId &id) const {
    if (!id.PeekEventImpl() || id.PeekEventImpl()->IsCancelled())
        return true;
    if (id.GetUid() == EventId::UID::DESTROY)
        return std::find(at_destroy.begin(), at_destroy.end(), id) == at_destroy.end();
    const auto time = static_cast<zw_time>(id.GetTs());
    return time < now || (time == now && id.GetUid() <= last_uid);
}

void ZerowarpSimulator::Stop() {
    if (self.parallel && self.scope == Scope::node)
        fail_in_event("called Simulator::Stop, but other LPs may be ahead; give it a delay of at "
                      "least the lookahead, " +
                      show(lookahead));
    stopped = true;
}

void ZerowarpSimulator::Stop(const Time &delay) {
    if (self.scope == Scope::stand_in)
        return;
    const bool tell_others = self.parallel && self.scope == Scope::node;
    if (tell_others && delay.GetTimeStep() < lookahead)
        Stop();
    Pending pending = make_pending(NO_NODE, delay, MakeEvent([this] { Stop(); }));
    pending.everywhere = true;
    enqueue(pending);
    for (uint32_t lp = 0; tell_others && lp < zw_lp_count(); lp++)
        if (lp != self.rank)
            post(lp, {pending.time, pending.number, NO_NODE, 0, ZW_NULL});
}

void ZerowarpSimulator::begin() {
    self.placement = place(survey_network(), self.wishes, zw_lp_count());
    self.placed = true;
    digests.resize(self.placement.lp_of.size());
    const zw_time second = std::max<zw_time>(Seconds(1).GetTimeStep(), 1);
    lookahead = std::clamp<zw_time>(second / WINDOWS_PER_SECOND, 1, self.placement.lookahead);
    setup_hash = mix(RngSeedManager::GetSeed(), mix(0, RngSeedManager::GetRun()));
    for (const uint32_t lp : self.placement.lp_of)
        setup_hash = mix(setup_hash, lp);

    if (self.parallel) {
        initialise_stand_ins();
        links.watch([this](uint32_t node, uint32_t device, zw_bptr packet) {
            const Parcel parcel = crossing.value();
            if (parcel.time - now < lookahead)
                fail_in_event("sent a packet to another LP in less than the lookahead, " +
                              show(lookahead) + "; a link's delay must not fall during the run");
            post(self.placement.lp_of[node], {parcel.time, parcel.number, node, device, packet});
            crossing.reset();
        });
    }
    BooleanValue silent;
    options().quiet.GetValue(silent);
    zw_lp_config config{};
    config.lookahead = lookahead;
    config.ticks_per_second = second;
    config.quiet = silent.Get();
    config.stats = file_name(options().stats);
    config.trace = file_name(options().trace);
    self.rounds.attach(config);
}

/* Keeps this LP's share of what main has scheduled, and logs main like an event. */
void ZerowarpSimulator::adopt_from_main() {
    size_t kept = 0;
    for (Pending &pending : later) {
        pending.everywhere = !is_node(pending.context);
        if (pending.everywhere || self.has(pending.context))
            later[kept++] = pending;
        else
            pending.event->Unref();
    }
    later.resize(kept);
    log.push_back({now, MAIN_NUMBER, scheduled, 0, true, false});
}

void ZerowarpSimulator::run_next() {
    std::pop_heap(queue.begin(), queue.end());
    const Pending next = queue.back();
    queue.pop_back();
    const Ptr<EventImpl> event(next.event, false);
    if (!removed.empty() && event->IsCancelled() && removed.erase(next.uid))
        return;
    last_uid = std::max(next.uid, next.time == now ? last_uid : 0);
    now = next.time;
    context = next.context;
    self.scope = next.everywhere ? Scope::everywhere : Scope::node;
    scheduled = 0;
    events++;
    self.result.committed_events += !next.everywhere || self.rank == 0;
    if (is_node(context))
        digests[context] = mix(digests[context] + context, static_cast<uint64_t>(now));

    const size_t text_before = self.output.held.size();
    event->Invoke();
    if (crossing)
        refuse_crossing();
    const size_t printed = self.output.held.size() - text_before;
    /* An item holds under 2^30 bytes, so longer text is refused when the window closes. */
    if (scheduled || printed || stopped)
        log.push_back({now, next.number, scheduled, static_cast<uint32_t>(printed) & 0x3fffffffU,
                       next.everywhere, stopped});
}

void ZerowarpSimulator::merge(const std::vector<Report> &reports) {
    std::vector<Log> logs;
    for (uint32_t lp = 0; lp < reports.size(); lp++) {
        const Report &report = reports[lp];
        if (Part<Status>(report.part(STATUS)).at->setup != setup_hash)
            fail_together("the LPs have different seeds or networks; main must do the same in all");
        logs.push_back({Part<Step>(report.part(STEPS)), report.part(TEXT)});
        self.streams.hear(lp, report.part(STREAMS));
        links.hear(report.part(TAGS));
    }
    std::string text;
    Step disputed{};
    const bool agreed = numbering.merge(logs, text, &disputed);
    if (!agreed && disputed.number == MAIN_NUMBER)
        fail_together("the LPs scheduled different events; main must do the same in all");
    if (!agreed)
        fail_together("at " + show(disputed.time) +
                      " an event with no node did different things in different LPs, so it "
                      "depends on a node; schedule it with Simulator::ScheduleWithContext");
    self.output.print(text);
}

/* Trades logs and packets with the other LPs. Returns the time of the job's next event. */
zw_time ZerowarpSimulator::close_window() {
    Status mine = {now, first_posted, setup_hash};
    if (!queue.empty())
        mine.next = std::min(mine.next, queue.front().time);
    for (const Pending &pending : later)
        mine.next = std::min(mine.next, pending.time);
    const std::vector<Report> &reports =
        self.rounds.exchange(Purpose::run, window_end,
                             {bytes_of(&mine), bytes_of(log.data(), log.size()), self.output.held,
                              self.streams.news(), links.news()});
    log.clear();
    self.output.held.clear();
    first_posted = ZW_NEVER;
    merge(reports);

    if (stopped) /* part-way through the window; renumbering keeps the heap's order */
        for (Pending &pending : queue)
            pending.number = numbering.final_number(self.rank, pending.number);
    for (Pending &pending : later) {
        pending.number = numbering.final_number(self.rank, pending.number);
        push(pending);
    }
    later.clear();
    zw_time next = ZW_NEVER;
    for (uint32_t lp = 0; lp < reports.size(); lp++) {
        for (const Parcel &parcel : reports[lp].parcels) {
            const bool is_stop = parcel.node == NO_NODE;
            push({parcel.time, numbering.final_number(lp, parcel.number),
                  is_stop ? MakeEvent([this] { Stop(); }) : Links::arrival(parcel), parcel.node, 0,
                  is_stop});
        }
        const Status &status = *Part<Status>(reports[lp].part(STATUS)).at;
        next = std::min(next, status.next);
        if (status.now > now) {
            now = status.now;
            last_uid = 0;
        }
    }
    others_pending = next != ZW_NEVER;
    return next;
}

void ZerowarpSimulator::Run() {
    if (!self.placed)
        begin();
    adopt_from_main();
    self.output.holding = true;
    stopped = false;
    for (zw_time start = close_window(); start != ZW_NEVER && !stopped; start = close_window()) {
        window_end = start + std::min(lookahead, ZW_NEVER - start);
        while (!stopped && !queue.empty() && queue.front().time < window_end)
            run_next();
    }
    self.output.holding = false;
    self.scope = Scope::main;
    context = NO_NODE;
    window_end = 0;
    scheduled = 0;
    self.result.stopped = stopped;
    for (uint64_t &digest : digests)
        self.result.digest += std::exchange(digest, 0);
}

void ZerowarpSimulator::Destroy() {
    while (!at_destroy.empty()) {
        const EventId id = at_destroy.front();
        at_destroy.pop_front();
        id.PeekEventImpl()->Invoke();
    }
    for (std::vector<Pending> *pendings : {&queue, &later})
        for (const Pending &pending : std::exchange(*pendings, {}))
            pending.event->Unref();
    self.placed = false;
    self.wishes.clear();
}

void fail_in_event(const std::string &deed) {
    if (process().scope == Scope::main)
        fail("main " + deed);
    const std::string when = "at " + show(Simulator::Now().GetTimeStep());
    if (process().scope == Scope::everywhere)
        fail(when + " an event with no node " + deed);
    fail(when + " node " + std::to_string(Simulator::GetContext()) + " " + deed);
}

void Enable() {
    if (process().enabled)
        return;
    start_process();
    options();
    GlobalValue::Bind("SimulatorImplementationType",
                      StringValue(ZerowarpSimulator::GetTypeId().GetName()));
    if (!DynamicCast<ZerowarpSimulator>(Simulator::GetImplementation()))
        fail_together("zerowarp::Enable came after ns-3 had started its own simulator; call it "
                      "first in main");
}

} // namespace zerowarp
