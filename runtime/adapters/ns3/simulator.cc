#include "runtime/adapters/ns3/simulator.h"

#include <algorithm>

#include <ns3/boolean.h>
#include <ns3/global-value.h>
#include <ns3/node-list.h>
#include <ns3/rng-seed-manager.h>
#include <ns3/string.h>
#include <zerowarp-ns3.h>

#include "runtime/adapters/ns3/flows.h"
#include "runtime/adapters/ns3/nodes.h"
#include "runtime/adapters/ns3/output.h"
#include "runtime/adapters/ns3/session.h"
#include "runtime/adapters/ns3/variables.h"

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
};

/* Of an LP, when it closes a window. */
struct Status {
    zw_time now, next;
    uint64_t last_number, context; /* of its latest event */
    uint64_t events;
};

void push(std::vector<Pending> &heap, const Pending &pending) {
    heap.push_back(pending);
    std::push_heap(heap.begin(), heap.end());
}

zw_time first_time(const std::vector<Pending> &heap) {
    return heap.empty() ? ZW_NEVER : heap.front().time;
}

/* For work that is worth doing early, but not often. */
bool is_power_of_two(uint64_t count) {
    return (count & (count - 1)) == 0;
}

} // namespace

Pending ZerowarpSimulator::make_pending(uint32_t its_context, uint32_t home, const Time &delay,
                                        EventImpl *event) {
    if (std::this_thread::get_id() != thread)
        fail(
            "another thread scheduled an event; emulation and real-time devices are not supported");
    if (delay.IsStrictlyNegative())
        fail_in_event("scheduled an event with a negative delay");
    if (next_uid < EventId::UID::VALID) /* it has wrapped */
        next_uid = EventId::UID::VALID;
    const zw_time time = self.now + std::min(delay.GetTimeStep(), ZW_NEVER - self.now);
    if (self.in_common_code())
        self.schedule_hash = mix(mix(self.schedule_hash, static_cast<uint64_t>(time)), home);
    return {time, self.numbering.take(), event, its_context, home, next_uid++};
}

void ZerowarpSimulator::enqueue(const Pending &pending) {
    if (!self.placed || (pending.time >= window_end && window_end != ZW_NEVER))
        later.push_back(pending);
    else
        push(self.parallel && pending.home == NO_NODE ? common : queue, pending);
}

void ZerowarpSimulator::post(uint32_t lp, const Parcel &parcel) {
    first_posted = std::min(first_posted, parcel.time);
    self.rounds.post(lp, parcel);
}

void ZerowarpSimulator::cross(uint32_t node, uint32_t device, zw_bptr packet) {
    const Parcel parcel = crossing.value();
    if (parcel.time - self.now < lookahead)
        fail_in_event("sent a packet to another LP in less than the lookahead, " +
                      show_time(lookahead) + "; a link's delay must not fall during the run");
    post(self.placement.lp_of[node], {parcel.time, parcel.number, node, device, packet});
    crossing.reset();
}

void ZerowarpSimulator::refuse_crossing() const {
    if (crossing)
        fail_in_event("scheduled an event for node " + std::to_string(crossing->node) +
                      ", which is on another LP; only packets on point-to-point links go between "
                      "LPs");
}

void ZerowarpSimulator::ScheduleWithContext(uint32_t node, const Time &delay, EventImpl *event) {
    if (dropped(event))
        return;
    const bool cut = self.placed && self.parallel;
    const bool for_node = cut ? self.is_node(node) : node != NO_NODE;
    const Pending pending = make_pending(node, for_node ? node : self.home, delay, event);
    if (cut && !for_node && node < NodeList::GetNNodes())
        fail_in_event("made a node after Simulator::Run began; make every node before it");
    if (!cut || !for_node || self.has(node))
        return enqueue(pending);
    event->Unref();
    others_pending = true;
    if (self.scope != Scope::node)
        return; /* the node's own LP makes the same call */
    refuse_crossing();
    crossing = {pending.time, pending.number, node, 0, ZW_NULL};
}

bool ZerowarpSimulator::IsExpired(const EventId &id) const {
    if (!id.PeekEventImpl() || id.PeekEventImpl()->IsCancelled())
        return true;
    if (id.GetUid() == EventId::UID::DESTROY)
        return std::find(at_destroy.begin(), at_destroy.end(), id) == at_destroy.end();
    const auto time = static_cast<zw_time>(id.GetTs());
    return time < self.now || (time == self.now && id.GetUid() <= last_uid);
}

uint64_t ZerowarpSimulator::GetEventCount() const {
    if (self.parallel && self.scope == Scope::node)
        object_to(running_code() + " called Simulator::GetEventCount, which only main and events "
                                   "with no node can know");
    return events + others_events;
}

void ZerowarpSimulator::Stop() {
    if (self.parallel && self.scope == Scope::node)
        fail_in_event("called Simulator::Stop, but other LPs may be ahead; give it a delay of at "
                      "least the lookahead, " +
                      show_time(lookahead));
    stopped = stopped || self.scope != Scope::stand_in;
}

void ZerowarpSimulator::Stop(const Time &delay) {
    if (self.scope == Scope::stand_in)
        return;
    if (!self.parallel || self.in_common_code())
        return enqueue(make_pending(context, NO_NODE, delay, MakeEvent([this] { Stop(); })));
    if (delay.GetTimeStep() < lookahead)
        Stop();
    const Pending pending = make_pending(context, NO_NODE, delay, nullptr);
    for (uint32_t lp = 0; lp < self.lps; lp++)
        post(lp, {pending.time, pending.number, context, 0, ZW_NULL});
}

void ZerowarpSimulator::begin() {
    const zw_time second = std::max<zw_time>(Seconds(1).GetTimeStep(), 1);
    self.ticks_per_second = static_cast<double>(second);
    const std::string uncut = place_nodes();
    self.placed = true;
    digests.resize(self.placement.lp_of.size());
    lookahead = std::clamp<zw_time>(second / WINDOWS_PER_SECOND, 1, self.placement.lookahead);
    self.setup_hash = mix(RngSeedManager::GetSeed(), mix(0, RngSeedManager::GetRun()));
    for (const uint32_t lp : self.placement.lp_of)
        self.setup_hash = mix(self.setup_hash, lp);
    join_job(std::max<int64_t>(TimeStep(static_cast<uint64_t>(lookahead)).GetNanoSeconds(), 1));
    if (self.parallel && !uncut.empty())
        leave_to_first_lp(uncut);

    if (self.parallel)
        survey_nodes();
    for (Pending &pending : std::exchange(later, {})) {
        if (!self.is_node(pending.home))
            pending.home = self.parallel ? node_served_by(pending.event) : NO_NODE;
        if (pending.home == NO_NODE || self.has(pending.home))
            enqueue(pending);
        else
            pending.event->Unref();
    }
    if (!self.parallel)
        return;
    initialise_stand_ins();
    watch_links(
        [this](uint32_t node, uint32_t device, zw_bptr item) { cross(node, device, item); });
}

/* Returns false if the event had been removed. */
inline bool ZerowarpSimulator::run_first(std::vector<Pending> &heap) {
    std::pop_heap(heap.begin(), heap.end());
    const Pending next = heap.back();
    heap.pop_back();
    const Ptr<EventImpl> event(next.event, false);
    if (!removed.empty() && event->IsCancelled() && removed.erase(next.uid))
        return false;
    last_uid = std::max(next.uid, next.time == self.now ? last_uid : 0);
    last_number = next.number;
    context = next.context;
    self.now = next.time;
    self.home = next.home;
    self.scope = next.home == NO_NODE ? Scope::no_node : Scope::node;
    self.journal.begin_event(next.time, next.home == NO_NODE ? 0 : next.number);
    events++;
    self.result.committed_events += next.home != NO_NODE || self.rank == 0;
    if (self.is_node(context) && self.has(context))
        digests[context] = mix(digests[context] + context, static_cast<uint64_t>(next.time));
    event->Invoke();
    refuse_crossing();
    return true;
}

void ZerowarpSimulator::run_window(Key limit) {
    Output &files = output();
    while (!stopped && !queue.empty() && queue.front().key() < limit) {
        const uint64_t first_child = self.numbering.peek();
        run_first(queue);
        files.end_event();
        if (self.parallel && self.numbering.peek() != first_child)
            log.push_back({self.now, last_number, self.numbering.peek() - first_child});
    }
}

void ZerowarpSimulator::run_common_event() {
    variables().check();
    self.schedule_hash = mix(self.schedule_hash, common.front().event->IsCancelled());
    common_events += run_first(common);
    output().note_formats();
}

void ZerowarpSimulator::take_parcels() {
    const Override own_work(watching, false);
    for (uint32_t lp = 0; lp < self.lps; lp++) {
        for (const Parcel &parcel : self.rounds.parcels()[lp]) {
            const uint64_t number = self.numbering.final_number(lp, parcel.number);
            if (parcel.packet)
                push(queue, {parcel.time, number, arrival(parcel), parcel.node, parcel.node, 0});
            else
                push(common,
                     {parcel.time, number, MakeEvent([this] { Stop(); }), parcel.node, NO_NODE, 0});
        }
    }
    self.rounds.release_parcels();
}

/* Trades logs and packets with the other LPs. Returns the time of the nodes' next event. */
zw_time ZerowarpSimulator::close_window() {
    refuse_crossing();
    self.scope = Scope::no_node;
    self.home = NO_NODE;
    self.journal.begin_event(0, 0);
    Status mine = {self.now, std::min(first_posted, first_time(queue)), last_number, context,
                   events - common_events};
    for (const Pending &pending : later)
        mine.next = std::min(mine.next, pending.time);
    const std::vector<std::string> statuses = self.meet({"the next event"}, bytes_of(&mine), &log);
    log.clear();
    first_posted = window_end = ZW_NEVER;
    for (Pending &pending : later) {
        pending.number = self.numbering.final_number(self.rank, pending.number);
        push(queue, pending);
    }
    later.clear();
    take_parcels();

    zw_time next = ZW_NEVER;
    Key latest = 0;
    others_events = -mine.events;
    for (uint32_t lp = 0; lp < statuses.size(); lp++) {
        Status status{};
        Carrier{statuses[lp]}(status);
        next = std::min(next, status.next);
        others_events += status.events;
        const uint64_t number =
            self.parallel ? self.numbering.final_number(lp, status.last_number) : 0;
        if (key_of(status.now, number) < latest)
            continue;
        latest = key_of(status.now, number);
        last_uid = status.now > self.now ? 0 : last_uid;
        last_number = number;
        context = static_cast<uint32_t>(status.context);
        self.now = std::max(self.now, status.now);
    }
    others_pending = self.parallel && next != ZW_NEVER;
    return next;
}

void ZerowarpSimulator::Run() {
    const void *below_main = __builtin_frame_address(0);
    const auto watch_variables = [&](bool afresh) {
        if (self.parallel && afresh)
            variables().survey(below_main);
        variables().remember();
    };
    if (!self.placed)
        begin();
    watch_variables(true);
    output().note_formats();
    stopped = false;
    self.numbering.open_window();
    zw_time start = close_window();
    self.nodes_have_run = true;
    for (uint64_t windows = 1; !stopped; windows++) {
        start = std::min(start, first_time(common));
        if (start == ZW_NEVER)
            break;
        const zw_time end = start + std::min(lookahead, ZW_NEVER - 1 - start);
        const bool to_common_event = first_time(common) < end;
        window_end = !self.parallel ? ZW_NEVER : to_common_event ? first_time(common) : end;
        self.numbering.open_window();
        run_window(to_common_event ? common.front().key() : key_of(std::max(end, start + 1), 0));
        start = close_window();
        note_flows_changed();
        if (to_common_event) {
            run_common_event();
            watch_variables(is_power_of_two(common_events));
            start = self.now;
        } else if (is_power_of_two(windows)) {
            variables().check();
        }
    }
    variables().check();
    variables().stop();
    self.scope = Scope::main;
    self.home = NO_NODE;
    self.result.stopped = stopped;
    for (uint64_t &digest : digests)
        self.result.digest += std::exchange(digest, 0);
    if (self.parallel) {
        survey_nodes();
        gather_flows();
    }
}

void ZerowarpSimulator::Destroy() {
    /* What ns-3 does to a node as it takes the network apart is no deed to share. */
    self.placed = false;
    while (!at_destroy.empty()) {
        const EventId id = at_destroy.front();
        at_destroy.pop_front();
        id.PeekEventImpl()->Invoke();
    }
    for (std::vector<Pending> *pendings : {&queue, &common, &later})
        for (const Pending &pending : std::exchange(*pendings, {}))
            pending.event->Unref();
    self.rounds.release_parcels();
    self.wishes.clear();
    self.indivisible.clear();
    self.now = 0;
    release_monitors();
}

/* The adapter's simulator takes the place of ns-3's default one, and leaves its name in the
 * settings, which a script may print. */
ZW_HOOK("_ZNK3ns313ObjectFactory6CreateEv", Ptr<Object>, create, const ObjectFactory *factory) {
    static const TypeId usual = TypeId::LookupByName("ns3::DefaultSimulatorImpl");
    if (factory->GetTypeId() == usual && process().enabled)
        return CreateObject<ZerowarpSimulator>();
    return create_next()(factory);
}

ZW_HOOK("_ZN3ns39Simulator3RunEv", void, run) {
    const Ptr<SimulatorImpl> simulator = Simulator::GetImplementation();
    if (process().parallel && !DynamicCast<ZerowarpSimulator>(simulator))
        leave_to_first_lp("it has chosen a simulator of its own, " +
                          simulator->GetInstanceTypeId().GetName());
    run_next()();
}

std::string global_value(const std::string &name) {
    StringValue value;
    return GlobalValue::GetValueByNameFailSafe(name, value) ? value.Get() : "";
}

void Enable() {
    if (process().enabled)
        return;
    start_session();
    [[maybe_unused]] static const auto *const options = new Options;
    if (!DynamicCast<ZerowarpSimulator>(Simulator::GetImplementation()))
        fail_together("zerowarp::Enable came after ns-3 had started its own simulator; call it "
                      "first in main");
}

} // namespace zerowarp
