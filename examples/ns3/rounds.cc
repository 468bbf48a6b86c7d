#include "rounds.h"

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <cstring>

namespace zerowarp {

void fail(const std::string &cause) {
    fflush(nullptr);
    zw_lp_fail(1, "LP %u: %s", zw_lp_rank(), cause.c_str());
}

void fail_together(const std::string &cause) {
    fflush(nullptr);
    zw_lp_fail(1, "%s", cause.c_str());
}

std::string_view Report::part(size_t index) const {
    const zw_bptr bytes = zw_bptr_link(item, index);
    return {static_cast<const char *>(zw_bptr_data(bytes)), zw_bptr_size(bytes)};
}

void Rounds::attach(const zw_lp_config &config) {
    if (lp)
        return;
    lp = zw_lp_attach(&config);
    lookahead = config.lookahead;
    unread.resize(zw_lp_count());
    reports.resize(zw_lp_count());
}

int Rounds::finish(const zw_lp_result &result) {
    forget();
    return zw_lp_finish(lp, &result);
}

void Rounds::post(uint32_t to, const Parcel &parcel) {
    /* Sent now, it could wait on the mailbox of an LP that is busy with its own window. */
    posted.emplace_back(to, parcel);
}

void Rounds::forget() {
    for (Report &report : reports) {
        zw_bptr_clear(&report.item);
        for (const Parcel &parcel : report.parcels)
            zw_bptr_release(parcel.packet);
        report.parcels.clear();
    }
}

void Rounds::send(Purpose purpose, std::initializer_list<std::string_view> parts) {
    Letter letter{};
    zw_message message{};
    message.time = stamp;
    message.data = &letter;
    message.size = sizeof letter;
    for (const auto &[to, parcel] : posted) {
        letter = {Purpose::parcel, parcel};
        message.item = parcel.packet;
        zw_lp_send(lp, to, &message, ZW_FOREVER);
    }
    posted.clear();

    letter = {purpose, {}};
    message.item = zw_bptr_create(0, parts.size());
    size_t index = 0;
    for (const std::string_view part : parts) {
        if (!part.empty()) {
            ZW_SCOPED zw_bptr bytes = zw_bptr_create(part.size(), 0);
            memcpy(zw_bptr_data(bytes), part.data(), part.size());
            zw_bptr_set_link(message.item, index, bytes);
        }
        index++;
    }
    zw_lp_broadcast(lp, &message, ZW_FOREVER);
}

bool Rounds::take_report(uint32_t from, Purpose purpose) {
    Report &report = reports[from];
    for (std::deque<Letter> &letters = unread[from]; !letters.empty() && !report.item;
         letters.pop_front()) {
        const Letter &letter = letters.front();
        if (letter.purpose == Purpose::parcel)
            report.parcels.push_back(letter.parcel);
        else if (letter.purpose == purpose)
            report.item = letter.parcel.packet;
        else
            fail_together("the LPs took different paths through main; each must make the same "
                          "calls of Simulator::Run and zerowarp::ValueAt");
    }
    return report.item != ZW_NULL;
}

const std::vector<Report> &Rounds::exchange(Purpose purpose, zw_time time,
                                            std::initializer_list<std::string_view> parts) {
    forget();
    /* Half the range is left for the rounds that follow an event at the end of ns-3's time. */
    stamp = std::max(stamp + lookahead, std::min(time, ZW_NEVER / 2));
    send(purpose, parts);
    for (uint32_t heard = 0; heard < zw_lp_count();) {
        zw_time horizon = 0;
        zw_lp_advance(lp, stamp, ZW_FOREVER, &horizon);
        for (zw_message message; zw_lp_receive(lp, &message);) {
            Letter letter = *static_cast<const Letter *>(message.data);
            letter.parcel.packet = message.item;
            unread[message.from].push_back(letter);
        }
        while (heard < zw_lp_count() && take_report(heard, purpose))
            heard++;
    }
    return reports;
}

} // namespace zerowarp
