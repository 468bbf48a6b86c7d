#include "order.h"

#include <functional>
#include <queue>
#include <tuple>

namespace zerowarp {
namespace {

/* The first step left in one LP's log. */
struct Head {
    zw_time time;
    uint64_t number;
    uint32_t lp;

    bool operator>(const Head &other) const {
        return std::tie(time, number) > std::tie(other.time, other.number);
    }
};

std::string_view first_text(const Log &log) {
    return log.text.substr(0, log.steps.at->printed);
}

bool start_alike(const Log &a, const Log &b) {
    return a.steps.at->scheduled == b.steps.at->scheduled &&
           a.steps.at->stopped == b.steps.at->stopped && first_text(a) == first_text(b);
}

} // namespace

/* Numbers what the log's first step scheduled, and drops the step. */
void Numbering::pass(uint32_t lp, Log &log) {
    for (uint32_t child = 0; child < log.steps.at->scheduled; child++)
        finals[lp].push_back(next_final + child);
    log.text.remove_prefix(log.steps.at->printed);
    log.steps.at++;
    log.steps.count--;
}

bool Numbering::merge(std::vector<Log> &logs, std::string &text, Step *disputed) {
    first_provisional = next_final;
    finals.resize(logs.size());
    std::priority_queue<Head, std::vector<Head>, std::greater<>> heads;
    const auto enter = [&](uint32_t lp) {
        const Part<Step> &steps = logs[lp].steps;
        if (steps.count)
            heads.push({steps.at->time, final_number(lp, steps.at->number), lp});
    };
    for (uint32_t lp = 0; lp < logs.size(); lp++) {
        finals[lp].clear();
        enter(lp);
    }
    while (!heads.empty()) {
        const Head first = heads.top();
        heads.pop();
        Log &log = logs[first.lp];
        const Step step = *log.steps.at;
        if (step.printed)
            text += first_text(log);
        if (step.everywhere) {
            for (size_t copy = 1; copy < logs.size(); copy++, heads.pop()) {
                if (heads.empty() || heads.top() > first ||
                    !start_alike(log, logs[heads.top().lp])) {
                    *disputed = step;
                    return false;
                }
            }
            for (uint32_t lp = 0; lp < logs.size(); lp++) {
                pass(lp, logs[lp]);
                enter(lp);
            }
        } else {
            pass(first.lp, log);
            enter(first.lp);
        }
        next_final += step.scheduled;
    }
    next = next_final;
    return true;
}

} // namespace zerowarp
