// SimpleSim on Boost.Interprocess, with zero-copy messages.
//
// Data comes from pools in one managed segment, and is freed by its receiver.
// Handles travel in a vector for
// each pair of LPs, which changes hands at a barrier once a window; that takes no lock for each
// message, as a message_queue would. The LPs are children of the process that made the segment.
#include <algorithm>
#include <boost/interprocess/allocators/allocator.hpp>
#include <boost/interprocess/anonymous_shared_memory.hpp>
#include <boost/interprocess/containers/vector.hpp>
#include <boost/interprocess/managed_external_buffer.hpp>
#include <boost/interprocess/sync/interprocess_condition.hpp>
#include <boost/interprocess/sync/interprocess_mutex.hpp>
#include <boost/interprocess/sync/scoped_lock.hpp>
#include <csignal>
#include <iostream>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "cached_pool.hpp"

extern "C" {
#include "simplesim_common.h"
}

namespace {

namespace ipc = boost::interprocess;

using Segment = ipc::basic_managed_external_buffer<char, ipc::rbtree_best_fit<ipc::mutex_family>,
                                                   ipc::iset_index>;
using Mailbox = ipc::vector<event, ipc::allocator<event, Segment::segment_manager>>;

class Barrier {
public:
    explicit Barrier(uint64_t parties) : parties_(parties) {}

    void wait() {
        ipc::scoped_lock<ipc::interprocess_mutex> lock(mutex_);
        uint64_t complete = (arrivals_++ / parties_ + 1) * parties_;
        if (arrivals_ == complete)
            passed_.notify_all();
        passed_.wait(lock, [&] { return arrivals_ >= complete; });
    }

private:
    ipc::interprocess_mutex mutex_;
    ipc::interprocess_condition passed_;
    uint64_t parties_, arrivals_ = 0;
};

// Windows use the two halves of this, and two sets of mailboxes, in turn. So an LP can fill one
// while a slower LP still reads the other.
struct Status {
    int64_t earliest[2];
    uint64_t events, digest;
    double seconds;
};

Segment *segment;
CachedPool<Segment> *pool;
Barrier *barrier;
Mailbox *mailboxes;
Status *statuses;
model lp;
size_t turn;

Mailbox &mailbox(size_t from, size_t to) {
    return mailboxes[(turn * lp.lps + from) * lp.lps + to];
}

uint64_t create(uint32_t) {
    return static_cast<uint64_t>(segment->get_handle_from_address(pool->take()));
}

void *bytes(uint64_t data) {
    return segment->get_address_from_handle(static_cast<Segment::handle_t>(data));
}

void release(uint64_t data) {
    pool->give(bytes(data));
}

void send_message(uint32_t to, event message, int64_t) {
    mailbox(lp.rank, to).push_back(message);
}

// Exchanges a window's messages, and returns the next window's start.
int64_t synchronise(int64_t earliest) {
    statuses[lp.rank].earliest[turn] = earliest;
    barrier->wait();
    for (size_t from = 0; from < lp.lps; from++) {
        for (const event &message : mailbox(from, lp.rank))
            queue_add(&lp.queue, message);
        mailbox(from, lp.rank).clear();
        earliest = std::min(earliest, statuses[from].earliest[turn]);
    }
    turn = 1 - turn;
    return earliest - earliest % lp.queue.width;
}

void simulate(const settings &run, uint32_t rank, uint32_t lps) {
    static const transport shared_memory = {create, bytes, release, send_message};
    simplesim_start(&lp, model_init(&lp, run.parameters, run.seed, rank, lps), &shared_memory);
    barrier->wait();
    double started = baseline_seconds();
    for (int64_t start = 0; start < run.end;)
        start = synchronise(simplesim_run_window(&lp, start, run.end, &shared_memory));
    statuses[rank].seconds = baseline_seconds() - started;
    statuses[rank].events = lp.events;
    statuses[rank].digest = lp.digest;
}

// Maps every page now, so that the run takes no faults.
void touch_pages(const ipc::mapped_region &region) {
    const auto *memory = static_cast<const volatile char *>(region.get_address());
    for (size_t at = 0; at < region.get_size(); at += ipc::mapped_region::get_page_size())
        (void)memory[at];
}

int run_job(const settings &run, uint32_t lps) {
    model_init(&lp, run.parameters, run.seed, 0, lps);
    size_t each = model_most_messages(&lp) * (run.parameters.size + 256) +
                  4 * (run.parameters.size + (1U << 20));
    ipc::mapped_region region = ipc::anonymous_shared_memory(lps * each);
    Segment managed(ipc::create_only, region.get_address(), region.get_size());
    segment = &managed;
    CachedPool<Segment> blocks(managed, run.parameters.size);
    pool = &blocks;
    barrier = managed.construct<Barrier>(ipc::anonymous_instance)(lps);
    statuses = managed.construct<Status>(ipc::anonymous_instance)[lps]();
    mailboxes = managed.construct<Mailbox>(ipc::anonymous_instance)[size_t{2} * lps * lps](
        managed.get_segment_manager());

    for (uint32_t rank = 0; rank < lps; rank++) {
        pid_t child = fork();
        if (child < 0)
            throw std::runtime_error("cannot start an LP");
        if (child == 0) {
            prctl(PR_SET_PDEATHSIG, SIGKILL); // so that one failure ends them all
            touch_pages(region);
            simulate(run, rank, lps);
            _exit(0);
        }
    }
    for (int status; wait(&status) > 0;)
        if (status != 0)
            throw std::runtime_error("an LP failed");

    uint64_t events = 0, digest = 0;
    for (uint32_t rank = 0; rank < lps; rank++) {
        events += statuses[rank].events;
        digest += statuses[rank].digest;
    }
    return baseline_report(events, digest, statuses[0].seconds);
}

} // namespace

int main(int argc, char **argv) {
    double lps = 1;
    settings run = simplesim_parse(argc, argv, {"lps", &lps, 1, 256, false});
    try {
        return run_job(run, static_cast<uint32_t>(lps));
    } catch (const std::exception &error) {
        std::cerr << "simplesim-boost: " << error.what() << '\n';
        _exit(1); // in an LP too, which must not destroy what the others share
    }
}
