/* What common code does to a node, and what it reads from one. Only one LP's copy of the node is
 * right, so ns-3's usual ways in are diverted to that LP. */
#ifndef ZEROWARP_NS3_NODES_H
#define ZEROWARP_NS3_NODES_H

#include <cstdint>

namespace ns3 {
class EventImpl;
}

namespace zerowarp {

/* Diverts the calls that act on a node, such as Socket::Send and Ipv4::SetDown. */
void detour_deeds();

/* Notes which LP has each object with results to read. That outlasts Simulator::Destroy. */
void survey_nodes();

/* The node of the object that one of ns-3's own events calls, or NO_NODE. Some queue discs start a
 * timer before they belong to a node. */
uint32_t node_served_by(const ns3::EventImpl *event);

} // namespace zerowarp

#endif
