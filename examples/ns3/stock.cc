/* Link this in place of the adapter, and the same script runs on ns-3's own simulator. */
#include <zerowarp-ns3.h>

namespace zerowarp {

void Enable() {}

void Place(uint32_t /*node*/, uint32_t /*group*/) {}

bool IsLocal(uint32_t /*node*/) {
    return true;
}

std::string ValueAt(uint32_t /*node*/, const std::string &value) {
    return value;
}

} // namespace zerowarp
