#include "runtime/adapters/ns3/rounds.h"

#include <algorithm>
#include <cstring>
#include <numeric>

#include "runtime/adapters/ns3/hook.h"

namespace zerowarp {
namespace {

constexpr size_t MOST_RECORD_BYTES = 1 << 20; /* in one item */

zw_bptr item_of(std::string_view bytes) {
    const zw_bptr item = zw_bptr_create(bytes.size(), 0);
    memcpy(zw_bptr_data(item), bytes.data(), bytes.size());
    return item;
}

std::string_view contents(zw_bptr item) {
    return {static_cast<const char *>(zw_bptr_data(item)), zw_bptr_size(item)};
}

} // namespace

std::string_view Report::part(size_t index) const {
    return contents(zw_bptr_link(item, index));
}

void Rounds::attach(const zw_lp_config &config) {
    const Override own_work(watching, false);
    lp = zw_lp_attach(&config);
    lookahead = config.lookahead;
    members.resize(zw_lp_count());
    std::iota(members.begin(), members.end(), 0);
    unread.resize(members.size());
    received.resize(members.size());
    reports.resize(members.size());
}

int Rounds::finish(const zw_lp_result &result) {
    const Override own_work(watching, false);
    forget();
    release_parcels();
    return zw_lp_finish(lp, &result);
}

void Rounds::go_on_alone() {
    forget();
    members.resize(1);
    reports.resize(1);
}

void Rounds::post(uint32_t to, const Parcel &parcel) {
    /* Sent now, it could wait on the mailbox of an LP that is busy with its own window. */
    posted.emplace_back(to, parcel);
}

void Rounds::release_parcels() {
    for (std::vector<Parcel> &parcels : received) {
        for (const Parcel &parcel : parcels)
            zw_bptr_release(parcel.packet);
        parcels.clear();
    }
    for (const auto &unsent : posted)
        zw_bptr_release(unsent.second.packet);
    posted.clear();
}

void Rounds::forget() {
    for (Report &report : reports) {
        zw_bptr_clear(&report.item);
        report.records.clear();
    }
}

/* A report goes to every member. */
void Rounds::send(uint32_t to, Kind kind, const Parcel &parcel) {
    const Letter letter = {kind, parcel};
    zw_message message{};
    message.time = stamp;
    message.item = parcel.packet;
    message.data = &letter;
    message.size = sizeof letter;
    if (kind == Kind::report)
        zw_lp_multicast(lp, members.data(), members.size(), &message, ZW_FOREVER);
    else
        zw_lp_send(lp, to, &message, ZW_FOREVER);
}

void Rounds::send_records(std::vector<std::string> &records) {
    const uint32_t rank = zw_lp_rank();
    records[rank].swap(reports[rank].records);
    for (const uint32_t to : members) {
        const std::string_view all = records[to];
        for (size_t sent = 0; sent < all.size(); sent += MOST_RECORD_BYTES)
            send(to, Kind::records, {0, 0, 0, 0, item_of(all.substr(sent, MOST_RECORD_BYTES))});
        records[to].clear();
    }
}

bool Rounds::take_report(uint32_t from) {
    Report &report = reports[from];
    for (std::deque<Letter> &letters = unread[from]; !letters.empty() && !report.item;
         letters.pop_front()) {
        const Letter &letter = letters.front();
        if (letter.kind == Kind::parcel) {
            received[from].push_back(letter.parcel);
        } else if (letter.kind == Kind::records) {
            report.records += contents(letter.parcel.packet);
            zw_bptr_release(letter.parcel.packet);
        } else {
            report.item = letter.parcel.packet;
        }
    }
    return report.item != ZW_NULL;
}

const std::vector<Report> &Rounds::exchange(int64_t nanoseconds,
                                            std::initializer_list<std::string_view> parts,
                                            std::vector<std::string> &records) {
    const Override own_work(watching, false);
    forget();
    /* Half the range is left for the rounds that follow an event at the end of ns-3's time. */
    stamp = std::max(stamp + lookahead, std::min(nanoseconds, ZW_NEVER / 2));
    for (const auto &[to, parcel] : posted)
        send(to, Kind::parcel, parcel);
    posted.clear();
    send_records(records);
    const zw_bptr report = zw_bptr_create(0, parts.size());
    size_t index = 0;
    for (const std::string_view part : parts) {
        if (!part.empty()) {
            ZW_SCOPED zw_bptr bytes = item_of(part);
            zw_bptr_set_link(report, index, bytes);
        }
        index++;
    }
    send(0, Kind::report, {0, 0, 0, 0, report});

    for (uint32_t heard = 0; heard < members.size();) {
        zw_time horizon = 0;
        zw_lp_advance(lp, stamp, ZW_FOREVER, &horizon);
        for (zw_message message; zw_lp_receive(lp, &message);) {
            Letter letter = *static_cast<const Letter *>(message.data);
            letter.parcel.packet = message.item;
            unread[message.from].push_back(letter);
        }
        while (heard < members.size() && take_report(heard))
            heard++;
    }
    return reports;
}

} // namespace zerowarp
