/* The adapter's use of the handle API. LPs talk in rounds: each sends its parcels and records, then
 * one report to all, and waits for everyone's report. */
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

/* An event for another LP. */
struct Parcel {
    zw_time time;
    uint64_t number; /* its sender's number for it, which may be provisional */
    uint32_t node;
    uint32_t device; /* that receives the packet; with no packet, the event is Simulator::Stop */
    zw_bptr packet;
};

/* What one LP sent in a round. It is valid until the next round. */
struct Report {
    zw_bptr item = ZW_NULL; /* links to each part */
    std::string records;

    std::string_view part(size_t index) const;
};

class Rounds {
public:
    bool attached() const {
        return lp != nullptr;
    }
    void attach(const zw_lp_config &config);
    int finish(const zw_lp_result &result);

    /* In LP 0: the other LPs take part in no further round. */
    void go_on_alone();

    /* Takes over the reference to the packet. */
    void post(uint32_t to, const Parcel &parcel);

    /* The parcels that have come, by sender. They stay until they are released. */
    const std::vector<std::vector<Parcel>> &parcels() const {
        return received;
    }
    void release_parcels();

    /* Returns the report of each LP, this one too. Empties `records`, which has a string for each
     * LP. `nanoseconds` is how far the simulation has come. */
    const std::vector<Report> &exchange(int64_t nanoseconds,
                                        std::initializer_list<std::string_view> parts,
                                        std::vector<std::string> &records);

private:
    enum class Kind : uint64_t { parcel, records, report };
    struct Letter {
        Kind kind;
        Parcel parcel; /* of the other kinds, only its item */
    };

    void send(uint32_t to, Kind kind, const Parcel &parcel);
    void send_records(std::vector<std::string> &records);
    bool take_report(uint32_t from);
    void forget();

    zw_lp *lp = nullptr;
    zw_time lookahead = 0;
    zw_time stamp = 0; /* the time on the round's messages, and this LP's promise after them */
    std::vector<uint32_t> members;
    std::vector<std::pair<uint32_t, Parcel>> posted;
    std::vector<std::deque<Letter>> unread; /* by sender, who may be a round ahead */
    std::vector<std::vector<Parcel>> received;
    std::vector<Report> reports;
};

} // namespace zerowarp

#endif
