/* An ns-3 SimulatorImpl that runs this LP's nodes, one window at a time; see order.h. A window ends
 * early at an event with no node, which all LPs then run; see process.h. */
#ifndef ZEROWARP_NS3_SIMULATOR_H
#define ZEROWARP_NS3_SIMULATOR_H

#include <optional>
#include <thread>
#include <unordered_set>

#include <ns3/simulator-impl.h>
#include <ns3/simulator.h>

#include "runtime/adapters/ns3/links.h"
#include "runtime/adapters/ns3/process.h"

namespace zerowarp {

struct Pending {
    zw_time time;
    uint64_t number;
    ns3::EventImpl *event; /* holds a reference */
    uint32_t context;
    uint32_t home; /* the node whose LP runs it, or NO_NODE if all do */
    uint32_t uid;  /* for its EventId; 0 if it came from another LP */

    Key key() const {
        return key_of(time, number);
    }
    /* Reversed, for the standard heap to put the earliest first. */
    bool operator<(const Pending &other) const {
        return key() > other.key();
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
    uint64_t GetEventCount() const override;

    ns3::EventId Schedule(const ns3::Time &delay, ns3::EventImpl *event) override {
        if (dropped(event))
            return {};
        const Pending pending = make_pending(context, self.home, delay, event);
        enqueue(pending);
        return {event, static_cast<uint64_t>(pending.time), context, pending.uid};
    }
    void ScheduleWithContext(uint32_t node, const ns3::Time &delay, ns3::EventImpl *event) override;
    ns3::EventId ScheduleNow(ns3::EventImpl *event) override {
        return Schedule(ns3::Time(0), event);
    }
    ns3::EventId ScheduleDestroy(ns3::EventImpl *event) override {
        return at_destroy.emplace_back(ns3::Ptr<ns3::EventImpl>(event, false), self.now, NO_NODE,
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
        return stopped || (queue.empty() && later.empty() && common.empty() && !others_pending);
    }
    ns3::Time Now() const override {
        return ns3::TimeStep(static_cast<uint64_t>(self.now));
    }
    ns3::Time GetDelayLeft(const ns3::EventId &id) const override {
        return IsExpired(id) ? ns3::Time(0) : ns3::TimeStep(id.GetTs()) - Now();
    }
    ns3::Time GetMaximumSimulationTime() const override {
        return ns3::TimeStep(ZW_NEVER);
    }
    /* Every scheduler gives the same order, and theirs cannot be renumbered. */
    void SetScheduler(ns3::ObjectFactory /*factory*/) override {}
    uint32_t GetSystemId() const override {
        return 0;
    }
    uint32_t GetContext() const override {
        return context;
    }

private:
    bool dropped(ns3::EventImpl *event) const {
        if (self.scope == Scope::stand_in)
            event->Unref();
        return self.scope == Scope::stand_in;
    }
    Pending make_pending(uint32_t its_context, uint32_t home, const ns3::Time &delay,
                         ns3::EventImpl *event);
    void enqueue(const Pending &pending);
    void post(uint32_t lp, const Parcel &parcel);
    void cross(uint32_t node, uint32_t device, zw_bptr packet);
    void refuse_crossing() const;
    void begin();
    bool run_first(std::vector<Pending> &heap);
    void run_window(Key limit);
    void run_common_event();
    zw_time close_window();
    void take_parcels();

    Process &self = process();
    const std::thread::id thread = std::this_thread::get_id();
    zw_time lookahead = 0;

    std::vector<Pending> queue;  /* a heap of the events of this LP's nodes */
    std::vector<Pending> common; /* a heap of those with no node, on several LPs */
    std::vector<Pending> later;  /* they await final numbers, or the nodes' placement */
    std::unordered_set<uint32_t> removed;
    std::deque<ns3::EventId> at_destroy;
    uint32_t next_uid = ns3::EventId::UID::VALID;
    bool others_pending = false;

    zw_time window_end = ZW_NEVER; /* as it is between windows, too */
    zw_time first_posted = ZW_NEVER;
    std::vector<Step> log;

    uint32_t context = NO_NODE;
    uint64_t last_number = 0;       /* of the latest event */
    uint32_t last_uid = 0;          /* of the events that have run at the present time */
    std::optional<Parcel> crossing; /* an event for another LP, until a link supplies its packet */
    bool stopped = false;
    uint64_t events = 0, common_events = 0, others_events = 0;
    std::vector<uint64_t> digests; /* by node */
};

} // namespace zerowarp

#endif
