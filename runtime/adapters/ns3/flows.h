/* ns-3's collectors, which all nodes feed: FlowMonitor, and the plots of GnuplotHelper. */
#ifndef ZEROWARP_NS3_FLOWS_H
#define ZEROWARP_NS3_FLOWS_H

namespace zerowarp {

/* Nodes have run, so this LP's view of the other LPs' flows is out of date. */
void note_flows_changed();

/* For common code: makes every LP's monitors whole, if they are not. */
void gather_flows();

/* The simulation is over. */
void release_monitors();

/* Any ns3::Object is being destroyed. */
void forget_plot(const void *object);

} // namespace zerowarp

#endif
