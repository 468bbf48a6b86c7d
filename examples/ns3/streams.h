/* Refuses the uses of random streams that would give other numbers than a sequential run.
 *
 * Every LP builds the same streams in main, so a stream that one LP's nodes draw from gives what it
 * gives sequentially. That fails if two LPs draw from it, and for a stream that ns-3 numbers during
 * the run, from a counter that each LP has its own copy of. */
#ifndef ZEROWARP_NS3_STREAMS_H
#define ZEROWARP_NS3_STREAMS_H

#include <unordered_map>

#include "rounds.h"

namespace zerowarp {

class Streams {
public:
    void on_create(const void *stream, bool automatic);
    void on_draw(const void *stream);

    /* What the other LPs need to know of this window. */
    std::string_view news() const {
        return bytes_of(claims.data(), claims.size());
    }
    void hear(uint32_t lp, std::string_view news);

private:
    /* As a claim: a node has moved the counter of automatic streams. */
    static constexpr uint64_t COUNTER = 0;

    struct Stream {
        uint64_t serial; /* the same in every LP, or 0 if a node made the stream */
        bool misnumbered;
        bool claimed; /* by the nodes of this LP */
    };

    std::unordered_map<const void *, Stream> known;
    std::unordered_map<uint64_t, uint32_t> claimants;
    std::vector<uint64_t> claims;
    uint64_t serials = 0;
};

} // namespace zerowarp

#endif
