/* The adapter's use of the handle API. LPs talk in rounds: each sends its parcels, then one report
 * to all, and waits for everyone's report. */
#ifndef ZEROWARP_NS3_ROUNDS_H
#define ZEROWARP_NS3_ROUNDS_H

#include <deque>
#include <string>
#include <string_view>
#include <vector>

#include <zerowarp/lp.h>

namespace zerowarp {

/* Ends the job for a cause that this LP alone may know of. */
[[noreturn]] void fail(const std::string &cause);

/* Ends the job for a cause that every LP finds, with one message. */
[[noreturn]] void fail_together(const std::string &cause);

/* What a round is for. LPs that disagree on it have taken different paths through main. */
enum class Purpose : uint32_t { parcel, run, value, exit };

/* An event for another LP. */
struct Parcel {
    zw_time time;
    uint64_t number; /* its sender's provisional number for it */
    uint32_t node, device;
    zw_bptr packet;
};

/* An array, as one part of a report. */
template <typename Element> struct Part {
    const Element *at = nullptr;
    size_t count = 0;

    explicit Part(std::string_view bytes)
        : at(reinterpret_cast<const Element *>(bytes.data())),
          count(bytes.size() / sizeof(Element)) {}
    const Element *begin() const {
        return at;
    }
    const Element *end() const {
        return at + count;
    }
};

template <typename Element> std::string_view bytes_of(const Element *at, size_t count = 1) {
    return {reinterpret_cast<const char *>(at), count * sizeof(Element)};
}

/* What one LP sent in a round. It is valid until the next round. */
struct Report {
    zw_bptr item = ZW_NULL; /* links to each part */
    std::vector<Parcel> parcels;

    std::string_view part(size_t index) const;
};

class Rounds {
public:
    /* Only the first call has an effect. */
    void attach(const zw_lp_config &config);
    int finish(const zw_lp_result &result);

    /* Takes over the reference to the packet. */
    void post(uint32_t to, const Parcel &parcel);

    /* Returns the report of each LP, this one too. `time` is how far the simulation has come. */
    const std::vector<Report> &exchange(Purpose purpose, zw_time time,
                                        std::initializer_list<std::string_view> parts);

private:
    struct Letter {
        Purpose purpose;
        Parcel parcel;
    };

    void send(Purpose purpose, std::initializer_list<std::string_view> parts);
    bool take_report(uint32_t from, Purpose purpose);
    void forget();

    zw_lp *lp = nullptr;
    zw_time lookahead = 0;
    zw_time stamp = 0; /* the time on the round's messages, and this LP's promise after them */
    std::vector<std::pair<uint32_t, Parcel>> posted;
    std::vector<std::deque<Letter>> unread; /* by sender, who may be a round ahead */
    std::vector<Report> reports;
};

} // namespace zerowarp

#endif
