// A packet has one owner, so it needs no reference count.
#include "packet.h"

#include <optional>

#include "cached_pool.hpp"
#include "pools.hpp"

namespace ipc = boost::interprocess;

namespace {

std::optional<CachedPool<ipc::managed_shared_memory>> pool;

} // namespace

void open_pool(ipc::managed_shared_memory &segment, size_t data_bytes) {
    pool.emplace(segment, packet_footprint(data_bytes));
}

void *block_take(size_t) {
    try {
        return pool->take();
    } catch (const std::exception &error) { // it cannot pass through the simulator, which is C
        fail(EXIT_FAILURE, "the segment is full (%s); lower --rate", error.what());
    }
}

void block_give(void *block) {
    pool->give(block);
}
