/* The adapter's view of ns-3's network: its shape, and the packets that go between LPs. */
#ifndef ZEROWARP_NS3_LINKS_H
#define ZEROWARP_NS3_LINKS_H

#include <functional>
#include <set>

#include "placement.h"
#include "rounds.h"

namespace ns3 {
class EventImpl;
}

namespace zerowarp {

Network survey_network();

/* Initialises this LP's copies of the other LPs' nodes, so that an event with no node finds them
 * whole. What they schedule and print is dropped. */
void initialise_stand_ins();

class Links {
public:
    /* Called when a packet leaves for a device on another LP, just after the channel has scheduled
     * its arrival. It takes over the reference to the packet. */
    using Crossing = std::function<void(uint32_t node, uint32_t device, zw_bptr packet)>;

    /* Starts to watch the channels, once the nodes are placed. */
    void watch(Crossing on_crossing);

    /* The names of the tags that crossed for the first time in this window, one a line. */
    std::string_view news() const {
        return new_tags;
    }
    void hear(std::string_view news);

    /* The event in which the parcel's device receives its packet. */
    static ns3::EventImpl *arrival(const Parcel &parcel);

private:
    friend struct Tap;

    Crossing crossing;
    std::set<uint16_t> tags;
    std::string new_tags;
};

} // namespace zerowarp

#endif
