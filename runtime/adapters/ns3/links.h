/* The adapter's view of ns-3's network: its shape, and the packets that go between LPs. */
#ifndef ZEROWARP_NS3_LINKS_H
#define ZEROWARP_NS3_LINKS_H

#include <functional>

#include "runtime/adapters/ns3/rounds.h"

namespace ns3 {
class EventImpl;
}

namespace zerowarp {

/* Sets the process's placement. If all nodes are on LP 0, returns why. */
std::string place_nodes();

/* Initialises this LP's copies of the other LPs' nodes, so that an event with no node finds them
 * whole. What they schedule and write is dropped. */
void initialise_stand_ins();

/* Called when a packet leaves for a device on another LP, just after the channel has scheduled its
 * arrival. It takes over the reference to the packet. */
using Crossing = std::function<void(uint32_t node, uint32_t device, zw_bptr packet)>;

/* Starts to watch the channels, once the nodes are placed. */
void watch_links(Crossing on_crossing);

/* The event in which the parcel's device receives its packet. */
ns3::EventImpl *arrival(const Parcel &parcel);

} // namespace zerowarp

#endif
