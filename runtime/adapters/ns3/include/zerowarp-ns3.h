/* Runs an ns-3 script across LPs. Every LP runs the whole of main and builds the whole network, but
 * a node's events run only in the LP that has the node. Nodes are named by Node::GetId().
 *
 * The adapter links ns-3, which is GPL-2.0-only, and is no part of the core library. */
#ifndef ZEROWARP_NS3_H
#define ZEROWARP_NS3_H

#include <cstdint>
#include <cstring>
#include <string>
#include <type_traits>

#pragma GCC visibility push(default)
namespace zerowarp {

/* Call it first in main. A script that runs under zwrun --ns3 needs nothing of this header. */
void Enable();

/* Puts a node on LP `group` modulo the number of LPs. If a script places no node the adapter places
 * them all; otherwise those left out go to LP 0. Call it before Simulator::Run. */
void Place(uint32_t node, uint32_t group);

/* Whether this LP has the node. Known once Simulator::Run has begun. */
bool IsLocal(uint32_t node);

/* Gives every LP the `value` of the LP that has the node. Call it from main, in every LP, after
 * Simulator::Run; it still works after Simulator::Destroy. */
std::string ValueAt(uint32_t node, const std::string &value);

template <typename Value> Value ValueAt(uint32_t node, Value value) {
    static_assert(std::is_trivially_copyable_v<Value> && !std::is_pointer_v<Value>,
                  "ValueAt copies bytes between processes: pass a number, a plain struct or a "
                  "std::string");
    const std::string bytes(reinterpret_cast<const char *>(&value), sizeof value);
    std::memcpy(&value, ValueAt(node, bytes).data(), sizeof value);
    return value;
}

} // namespace zerowarp
#pragma GCC visibility pop

#endif
