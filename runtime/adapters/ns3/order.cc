#include "runtime/adapters/ns3/order.h"

namespace zerowarp {
namespace {

/* Nearly every event schedules no more than this. Numbering that many regardless, and keeping only
 * those that exist, saves a mispredicted branch for each step. */
constexpr size_t USUAL_CHILDREN = 4;

} // namespace

uint32_t Tournament::play(size_t match) {
    if (match >= heads.size())
        return static_cast<uint32_t>(match - heads.size());
    const uint32_t left = play(2 * match);
    const uint32_t right = play(2 * match + 1);
    const bool right_wins = heads[right] < heads[left];
    losers[match] = right_wins ? left : right;
    return right_wins ? right : left;
}

inline Key Numbering::head(uint32_t lp) const {
    const List &list = lists[lp];
    if (list.step == list.end)
        return Tournament::EXHAUSTED;
    const uint64_t number = list.step->number;
    const bool provisional = number >= first_provisional;
    const uint64_t final = list.finals[provisional ? number - first_provisional : 0];
    return key_of(list.step->time, provisional ? final : number);
}

void Numbering::merge(const std::vector<std::string_view> &logs) {
    lists.resize(logs.size());
    for (size_t lp = 0; lp < logs.size(); lp++) {
        List &list = lists[lp];
        list.step = reinterpret_cast<const Step *>(logs[lp].data());
        list.end = list.step + logs[lp].size() / sizeof(Step);
        list.numbered = 0;
        /* This pass also brings the log from its LP's cache, many lines at a time. */
        size_t room = USUAL_CHILDREN;
        for (const Step *step = list.step; step != list.end; step++)
            room += step->scheduled;
        if (list.finals.size() < room)
            list.finals.resize(room);
    }
    uint64_t number = first_provisional;
    tournament.start(lists.size(), [this](uint32_t lp) { return head(lp); });
    while (!tournament.done()) {
        const uint32_t lp = tournament.least();
        List &list = lists[lp];
        const uint64_t children = list.step++->scheduled;
        uint64_t *finals = &list.finals[list.numbered];
        for (size_t child = 0; child < USUAL_CHILDREN; child++)
            finals[child] = number + child;
        for (size_t child = USUAL_CHILDREN; child < children; child++)
            finals[child] = number + child;
        list.numbered += children;
        number += children;
        tournament.replace(head(lp));
    }
    next = number;
}

} // namespace zerowarp
