/* An ns-3 SimulatorImpl that runs this LP's nodes, one window at a time; see order.h. */
#ifndef ZEROWARP_NS3_SIMULATOR_H
#define ZEROWARP_NS3_SIMULATOR_H

#include <optional>
#include <thread>
#include <unordered_set>

#include <ns3/simulator-impl.h>
#include <ns3/simulator.h>

#include "links.h"
#include "order.h"
#include "process.h"

namespace zerowarp {

constexpr uint32_t NO_NODE = ns3::Simulator::NO_CONTEXT;

struct Pending {
    zw_time time;
    uint64_t number;
    ns3::EventImpl *event; /* holds a reference */
    uint32_t context;
    uint32_t uid; /* for its EventId; 0 if it came from another LP */
    bool everywhere;

    /* Reversed, for the standard heap to put the earliest first. */
    bool operator<(const Pending &other) const {
        return time != other.time ? time > other.time : number > other.number;
    }
};

class ZerowarpSimulator : public ns3::SimulatorImpl {
public:
    static ns3::TypeId GetTypeId() {
        static const ns3::TypeId type = ns3::TypeId("ns3::ZerowarpSimulator")
                                            .SetParent<ns3::SimulatorImpl>()
                                            .AddConstructor<ZerowarpSimulator>();
        return type;
    }

    void Run() override;
    void Stop() override;
    void Stop(const ns3::Time &delay) override;
    void Destroy() override;
    bool IsExpired(const ns3::EventId &id) const override;

    ns3::EventId Schedule(const ns3::Time &delay, ns3::EventImpl *event) override {
        if (dropped(event))
            return {};
        const Pending pending = make_pending(context, delay, event);
        enqueue(pending);
        return {event, static_cast<uint64_t>(pending.time), context, pending.uid};
    }
    void ScheduleWithContext(uint32_t node, const ns3::Time &delay, ns3::EventImpl *event) override;
    ns3::EventId ScheduleNow(ns3::EventImpl *event) override {
        return Schedule(ns3::Time(0), event);
    }
    ns3::EventId ScheduleDestroy(ns3::EventImpl *event) override {
        return at_destroy.emplace_back(ns3::Ptr<ns3::EventImpl>(event, false), now, NO_NODE,
                                       ns3::EventId::UID::DESTROY);
    }
    void Cancel(const ns3::EventId &id) override {
        if (!IsExpired(id))
            id.PeekEventImpl()->Cancel();
    }
    void Remove(const ns3::EventId &id) override {
        if (!IsExpired(id) && id.GetUid() != ns3::EventId::UID::DESTROY)
            removed.insert(id.GetUid());
        Cancel(id);
    }
    bool IsFinished() const override {
        return stopped || (queue.empty() && later.empty() && !others_pending);
    }
    ns3::Time Now() const override {
        return ns3::TimeStep(static_cast<uint64_t>(now));
    }
    ns3::Time GetDelayLeft(const ns3::EventId &id) const override {
        return IsExpired(id) ? ns3::Time(0) : ns3::TimeStep(id.GetTs()) - Now();
    }
    ns3::Time GetMaximumSimulationTime() const override {
        return ns3::TimeStep(ZW_NEVER);
    }
    /* Every scheduler gives the same order, and theirs cannot be renumbered. */
    void SetScheduler(ns3::ObjectFactory /*factory*/) override {}
    /* 0 like every node's until the nodes are placed, so that each LP computes all routes. */
    uint32_t GetSystemId() const override {
        return self.placed ? self.rank : 0;
    }
    uint32_t GetContext() const override {
        return context;
    }
    uint64_t GetEventCount() const override {
        return events;
    }

private:
    bool is_node(uint32_t id) const {
        return id < self.placement.lp_of.size();
    }
    bool dropped(ns3::EventImpl *event) const {
        if (self.scope == Scope::stand_in)
            event->Unref();
        return self.scope == Scope::stand_in;
    }
    Pending make_pending(uint32_t node, const ns3::Time &delay, ns3::EventImpl *event);
    void enqueue(const Pending &pending);
    void push(const Pending &pending);
    void post(uint32_t lp, const Parcel &parcel);
    void refuse_crossing() const;
    void begin();
    void adopt_from_main();
    void run_next();
    zw_time close_window();
    void merge(const std::vector<Report> &reports);

    Process &self = process();
    const std::thread::id thread = std::this_thread::get_id();
    Numbering numbering;
    Links links;
    zw_time lookahead = 0;
    uint64_t setup_hash = 0;

    std::vector<Pending> queue; /* a heap */
    std::vector<Pending> later; /* made in this window for another; they await final numbers */
    std::unordered_set<uint32_t> removed;
    std::deque<ns3::EventId> at_destroy;
    uint32_t next_uid = ns3::EventId::UID::VALID;
    bool others_pending = false;

    zw_time window_end = 0;
    zw_time first_posted = ZW_NEVER;
    std::vector<Step> log;

    zw_time now = 0;
    uint32_t context = NO_NODE;
    uint32_t last_uid = 0;          /* of the events that have run at `now` */
    uint32_t scheduled = 0;         /* by the running event */
    std::optional<Parcel> crossing; /* an event for another LP, until a link supplies its packet */
    bool stopped = false;
    uint64_t events = 0;
    std::vector<uint64_t> digests; /* by node */
};

} // namespace zerowarp

#endif
