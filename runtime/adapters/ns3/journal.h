/* What a node's event does to things that all nodes share: files, FlowMonitor, the counter of
 * random streams. The event leaves a record for the LPs that keep the thing, and they replay the
 * records of all LPs in the order of the sequential run. */
#ifndef ZEROWARP_NS3_JOURNAL_H
#define ZEROWARP_NS3_JOURNAL_H

#include "runtime/adapters/ns3/order.h"
#include "runtime/adapters/ns3/rounds.h"

namespace zerowarp {

constexpr uint32_t EVERY_LP = UINT32_MAX;

/* Whose record it is. Each has a function below. */
enum class Topic : uint32_t { event, file, stream, tag, flow, plot };

void replay_file(uint32_t from, std::string_view record);
void replay_stream(uint32_t from, std::string_view record);
void replay_tag(std::string_view record);
void replay_flow(uint32_t from, std::string_view bytes);
void replay_plot(std::string_view record);

class Journal {
public:
    /* The event whose records follow. Between windows its number is 0. */
    void begin_event(zw_time time, uint64_t number) {
        event = {time, number};
    }

    /* The record is `head` and then `tail`. */
    void add(uint32_t to, Topic topic, std::string_view head, std::string_view tail = {});

    /* A string for each LP, to be sent in the next round. */
    std::vector<std::string> &outgoing();

    /* After that round, and any merge. Sets `now` to the time of each record's event. */
    void replay(const std::vector<Report> &reports, const Numbering &numbering, zw_time &now);

private:
    struct Event {
        zw_time time;
        uint64_t number;
    };

    Event event{};
    std::vector<std::string> records; /* by LP */
    std::vector<Event> last_events;   /* of those records */
    std::vector<std::string_view> unread;
    Tournament tournament;
};

} // namespace zerowarp

#endif
