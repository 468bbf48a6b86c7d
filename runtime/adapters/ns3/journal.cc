#include "runtime/adapters/ns3/journal.h"

#include "runtime/adapters/ns3/bytes.h"
#include "runtime/adapters/ns3/hook.h"

namespace zerowarp {
namespace {

struct Header {
    uint64_t topic : 8, size : 56;
};

void append(std::string &records, Topic topic, std::string_view head, std::string_view tail) {
    const Header header = {static_cast<uint8_t>(topic),
                           (head.size() + tail.size()) & (UINT64_MAX >> 8)};
    records.append(bytes_of(&header)).append(head).append(tail);
}

void dispatch(Topic topic, uint32_t from, std::string_view record) {
    switch (topic) {
    case Topic::file:
        return replay_file(from, record);
    case Topic::stream:
        return replay_stream(from, record);
    case Topic::tag:
        return replay_tag(record);
    case Topic::flow:
        return replay_flow(from, record);
    default:
        return replay_plot(record);
    }
}

} // namespace

std::vector<std::string> &Journal::outgoing() {
    if (records.empty()) {
        const Override own_work(watching, false);
        records.resize(zw_lp_count());
        last_events.resize(records.size());
    }
    return records;
}

void Journal::add(uint32_t to, Topic topic, std::string_view head, std::string_view tail) {
    const size_t lps = outgoing().size();
    for (size_t lp = to == EVERY_LP ? 0 : to; lp < lps && lp <= to; lp++) {
        if (records[lp].empty() || bytes_of(&last_events[lp]) != bytes_of(&event)) {
            append(records[lp], Topic::event, bytes_of(&event), {});
            last_events[lp] = event;
        }
        append(records[lp], topic, head, tail);
    }
}

void Journal::replay(const std::vector<Report> &reports, const Numbering &numbering, zw_time &now) {
    const Override own_work(watching, false);
    const Override present(now, now);
    /* Replays an LP's records up to its next event, and returns that event's key. */
    const auto advance = [&](uint32_t lp) {
        for (std::string_view &rest = unread[lp]; !rest.empty();) {
            const auto header = take<Header>(rest);
            const auto topic = static_cast<Topic>(header.topic);
            if (topic == Topic::event) {
                const auto next = take<Event>(rest);
                last_events[lp] = next;
                return key_of(next.time, numbering.final_number(lp, next.number));
            }
            dispatch(topic, lp, rest.substr(0, header.size));
            rest.remove_prefix(header.size);
        }
        return Tournament::EXHAUSTED;
    };
    unread.clear();
    for (const Report &report : reports)
        unread.push_back(report.records);
    for (tournament.start(unread.size(), advance); !tournament.done();) {
        now = last_events[tournament.least()].time;
        tournament.replace(advance(tournament.least()));
    }
}

} // namespace zerowarp
