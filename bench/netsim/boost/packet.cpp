// PDUs linked by offset pointers. They come from Boost's cached node allocators, which take the
// segment's lock once for many nodes. A packet has one owner, so it needs no reference count.
#include "packet.h"

#include <array>
#include <boost/interprocess/allocators/cached_node_allocator.hpp>
#include <optional>

#include "pools.hpp"
#include "windows.h"

namespace ipc = boost::interprocess;

struct pdu {
    ipc::offset_ptr<pdu> inner;
    size_t size;
};

namespace {

constexpr size_t header_room = 24;
constexpr size_t cached_nodes = 1024;

template <size_t room> struct block {
    pdu front;
    std::array<unsigned char, room> bytes;
};

template <size_t room>
using pool = ipc::cached_node_allocator<block<room>, ipc::managed_shared_memory::segment_manager>;

std::optional<pool<header_room>> headers;
std::optional<pool<DATA_BYTES>> data;

} // namespace

void open_pools(ipc::managed_shared_memory &segment) {
    headers.emplace(segment.get_segment_manager(), cached_nodes);
    data.emplace(segment.get_segment_manager(), cached_nodes);
}

void close_pools() {
    headers.reset();
    data.reset();
}

packet packet_push(packet inner, size_t size) {
    try {
        void *room = size > header_room ? static_cast<void *>(data->allocate_one().get())
                                        : headers->allocate_one().get();
        return new (room) pdu{inner, size};
    } catch (const std::exception &error) { // it cannot pass through the simulator, which is C
        fail(EXIT_FAILURE, "the segment is full (%s); lower --rate", error.what());
    }
}

packet packet_create(size_t size) {
    return packet_push(NO_PACKET, size);
}

packet packet_pop(packet outer) {
    return outer->inner.get();
}

void *packet_top(packet pdu) {
    return pdu + 1;
}

size_t packet_top_size(packet pdu) {
    return pdu->size;
}

void packet_free(packet whole) {
    while (whole) {
        packet inner = packet_pop(whole);
        if (whole->size > header_room)
            data->deallocate_one(reinterpret_cast<block<DATA_BYTES> *>(whole));
        else
            headers->deallocate_one(reinterpret_cast<block<header_room> *>(whole));
        whole = inner;
    }
}
