/* A quick test that spares most of ns-3's calls of delete, and of destructors, a search. */
#ifndef ZEROWARP_NS3_FILTER_H
#define ZEROWARP_NS3_FILTER_H

#include <bitset>
#include <cstddef>
#include <cstdint>

namespace zerowarp {

class AddressFilter {
public:
    void add(const void *address) {
        bits[slot_of(address)] = true;
    }
    bool may_have(const void *address) const {
        return bits[slot_of(address)];
    }
    void clear() {
        bits.reset();
    }

private:
    static constexpr size_t BITS = 1 << 16;

    static size_t slot_of(const void *address) {
        return reinterpret_cast<uintptr_t>(address) / alignof(max_align_t) % BITS;
    }

    std::bitset<BITS> bits;
};

} // namespace zerowarp

#endif
