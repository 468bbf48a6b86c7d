// Blocks of one size in a Boost managed segment, kept as Boost's cached node allocators keep
// theirs: each process has a cache, and takes the shared pool's lock once for many blocks. Those
// allocators need the size at compile time. This has it at run time, and aligns blocks to cache
// lines.
#ifndef BENCH_CACHED_POOL_HPP
#define BENCH_CACHED_POOL_HPP

#include <algorithm>
#include <boost/interprocess/allocators/allocator.hpp>
#include <boost/interprocess/containers/vector.hpp>
#include <boost/interprocess/sync/interprocess_mutex.hpp>
#include <boost/interprocess/sync/scoped_lock.hpp>
#include <vector>

template <class Segment> class CachedPool {
public:
    // Before the processes fork.
    CachedPool(Segment &segment, size_t size)
        : segment_(segment), size_((std::max<size_t>(size, 1) + line - 1) / line * line),
          batch_(std::clamp<size_t>((size_t{1} << 20) / size_, 1, 512)),
          shared_(segment.template construct<Shared>(boost::interprocess::anonymous_instance)(
              segment.get_segment_manager())) {}

    void *take() {
        if (cache_.empty())
            refill();
        void *block = cache_.back();
        cache_.pop_back();
        return block;
    }

    void give(void *block) {
        cache_.push_back(block);
        if (cache_.size() < 2 * batch_)
            return;
        Lock lock(shared_->mutex);
        for (; cache_.size() > batch_; cache_.pop_back())
            shared_->blocks.push_back(segment_.get_handle_from_address(cache_.back()));
    }

private:
    using Handle = typename Segment::handle_t;
    using Manager = typename Segment::segment_manager;
    using Lock = boost::interprocess::scoped_lock<boost::interprocess::interprocess_mutex>;

    static constexpr size_t line = 64;

    struct Shared {
        explicit Shared(Manager *manager) : blocks(manager) {}
        boost::interprocess::interprocess_mutex mutex;
        boost::interprocess::vector<Handle, boost::interprocess::allocator<Handle, Manager>> blocks;
    };

    void refill() {
        Lock lock(shared_->mutex);
        for (; cache_.size() < batch_ && !shared_->blocks.empty(); shared_->blocks.pop_back())
            cache_.push_back(segment_.get_address_from_handle(shared_->blocks.back()));
        if (!cache_.empty())
            return;
        auto *blocks = static_cast<char *>(segment_.allocate_aligned(batch_ * size_, line));
        for (size_t i = batch_; i-- > 0;)
            cache_.push_back(blocks + i * size_);
    }

    Segment &segment_;
    size_t size_, batch_;
    Shared *shared_;
    std::vector<void *> cache_;
};

#endif
