#include "runtime/adapters/ns3/variables.h"

#include <unistd.h>

#include "runtime/adapters/ns3/modules.h"
#include "runtime/adapters/ns3/output.h"
#include "runtime/adapters/ns3/peeking.h"
#include "runtime/adapters/ns3/process.h"
#include "runtime/adapters/ns3/session.h"

namespace zerowarp {
namespace {

constexpr size_t OBJECT_BYTES = 40; /* ns3::Object's own, such as its reference count */

Variables *only; /* null until it is first needed */

/* True in the thread that notes blocks, except while it changes their table. */
thread_local __attribute__((tls_model("initial-exec"))) bool tracking = false;

void *noted(void *block, size_t size, const void *caller) {
    if (watching && process().parallel && process().in_common_code() && is_in_script(caller))
        variables().note_block(block, size);
    return block;
}

} // namespace

Variables &variables() {
    if (!only) {
        const Override own_work(watching, false);
        only = new Variables;
    }
    return *only;
}

void Variables::note_block(const void *block, size_t size) {
    const Override own_work(watching, false);
    filter.add(block);
    blocks[static_cast<const char *>(block)] = {size, 0};
    tracking = true;
}

void Variables::erase_block(const void *block) {
    const Override changing(tracking, false);
    blocks.erase(static_cast<const char *>(block));
}

/* Adds the blocks that the region's words point into. */
void Variables::follow(const Region &region) {
    const std::string *name = region.name;
    const size_t slack = -reinterpret_cast<uintptr_t>(region.start) % sizeof(void *);
    std::string_view words(region.start, region.size);
    for (words.remove_prefix(std::min(slack, words.size())); words.size() >= sizeof(void *);) {
        const auto *target = take<const char *>(words);
        auto found = blocks.upper_bound(target);
        if (found == blocks.begin())
            continue;
        auto &[start, block] = *--found;
        if (target >= start + block.size || std::exchange(block.survey, surveys) == surveys)
            continue;
        const Lineage lineage = lineage_of(start, block.size);
        const size_t skipped = lineage == Lineage::plain_object ? OBJECT_BYTES : 0;
        if (lineage == Lineage::script || lineage == Lineage::plain_object)
            regions.push_back({start + skipped, block.size - skipped, name, start, 0});
    }
}

void Variables::survey(const void *bottom) {
    static const std::string &of_main = *new std::string("a local variable of main");
    static const std::string &of_callback = *new std::string("an argument bound to a callback");
    const Override own_work(watching, false);
    const Peeking peeking;
    if (surveys++ == 0)
        globals = list_globals();
    regions.clear();
    for (const Global &global : globals)
        regions.push_back({global.start, global.size, &global.name, nullptr, 0});
    const auto *frame = static_cast<const char *>(bottom);
    const ptrdiff_t depth = static_cast<const char *>(top_of_main()) - frame;
    if (gettid() == getpid())
        regions.push_back({frame, static_cast<size_t>(depth), &of_main, nullptr, 0});
    size_t followed = 0;
    const auto follow_all = [&] {
        while (followed < regions.size())
            follow(Region(regions[followed++]));
    };
    follow_all();
    filter.clear();
    for (const auto &[start, block] : blocks) {
        filter.add(start);
        if (lineage_of(start, block.size) == Lineage::callback)
            follow({start, block.size, &of_callback, start, 0});
    }
    follow_all();
}

bool Variables::is_alive(const Region &region) const {
    if (!region.block)
        return true;
    const auto found = blocks.find(region.block);
    return found != blocks.end() && found->second.survey == surveys;
}

void Variables::remember() {
    const Override own_work(watching, false);
    copies.clear();
    for (Region &region : regions) {
        region.copy = copies.size();
        if (is_alive(region))
            copies.append(region.start, region.size);
    }
}

bool Variables::has_changed(const Region &region) const {
    const char *copy = copies.data() + region.copy;
    if (!is_alive(region) || memcmp(region.start, copy, region.size) == 0)
        return false;
    for (size_t byte = 0; byte < region.size; byte++)
        if (region.start[byte] != copy[byte] && !output().is_format(region.start + byte))
            return true;
    return false;
}

void Variables::check() {
    const Override own_work(watching, false);
    const Peeking peeking;
    for (const Region &region : regions)
        if (process().warning.empty() && has_changed(region))
            object_to("by " + show_time(process().now) + " a node's event had changed " +
                      (region.block ? "memory reached through " : "") + *region.name +
                      ", of which each LP has its own copy; keep such state in the node's "
                      "application, or run the script with -n 1");
}

ZW_HOOK("_Znwm", void *, allocate, size_t size) {
    return noted(allocate_next()(size), size, __builtin_return_address(0));
}

ZW_HOOK("_Znam", void *, allocate_array, size_t size) {
    return noted(allocate_array_next()(size), size, __builtin_return_address(0));
}

/* The C++ library's other forms of delete call this one. */
ZW_HOOK("_ZdlPv", void, release, void *block) {
    if (tracking)
        only->forget_block(block);
    release_next()(block);
}

/* A trace's stream counts the callbacks that hold it, but has no state that the script reads. */
ZW_HOOK("_ZN3ns319OutputStreamWrapperC1EPSo", void, wrap_stream, void *wrapper, void *stream) {
    variables().forget_block(wrapper);
    wrap_stream_next()(wrapper, stream);
}

ZW_HOOK("_ZN3ns319OutputStreamWrapperC1E" ZW_STRING "St13_Ios_Openmode", void, wrap_file,
        void *wrapper, const std::string &path, std::ios::openmode mode) {
    variables().forget_block(wrapper);
    wrap_file_next()(wrapper, path, mode);
}

} // namespace zerowarp
