#include "placement.h"

#include <algorithm>
#include <numeric>
#include <set>

#include "rounds.h"

namespace zerowarp {
namespace {

constexpr double EVEN_ENOUGH = 1.1; /* the heaviest LP's weight over the mean */

using Neighbours = std::vector<std::vector<std::pair<uint32_t, zw_time>>>;

/* The sets of nodes that links shorter than `least_cut` hold together. They come depth first, so
 * that neighbours tend to follow each other. */
std::vector<std::vector<uint32_t>> find_clusters(const Neighbours &neighbours, zw_time least_cut) {
    std::vector<std::vector<uint32_t>> clusters;
    std::vector<bool> seen(neighbours.size());
    std::vector<uint32_t> starts(neighbours.size());
    std::iota(starts.rbegin(), starts.rend(), 0);
    while (!starts.empty()) {
        const uint32_t start = starts.back();
        starts.pop_back();
        if (seen[start])
            continue;
        seen[start] = true;
        std::vector<uint32_t> &cluster = clusters.emplace_back(1, start);
        for (size_t member = 0; member < cluster.size(); member++) {
            for (const auto &[node, delay] : neighbours[cluster[member]]) {
                if (seen[node])
                    continue;
                seen[node] = delay < least_cut;
                (seen[node] ? cluster : starts).push_back(node);
            }
        }
    }
    return clusters;
}

/* Deals out the clusters in runs, and returns the heaviest LP's weight over the mean. */
double deal(const Network &network, const std::vector<std::vector<uint32_t>> &clusters,
            uint32_t lps, std::vector<uint32_t> &lp_of) {
    const uint64_t total = std::accumulate(network.weights.begin(), network.weights.end(), 0UL);
    if (total == 0)
        return 1;
    std::vector<uint64_t> loads(lps);
    uint64_t dealt = 0;
    for (const std::vector<uint32_t> &cluster : clusters) {
        uint64_t weight = 0;
        for (const uint32_t node : cluster)
            weight += network.weights[node];
        const auto lp = static_cast<uint32_t>((dealt + weight / 2) * lps / total);
        for (const uint32_t node : cluster)
            lp_of[node] = lp;
        loads[lp] += weight;
        dealt += weight;
    }
    return static_cast<double>(*std::max_element(loads.begin(), loads.end()) * lps) /
           static_cast<double>(total);
}

std::vector<uint32_t> place_evenly(const Network &network, uint32_t lps) {
    Neighbours neighbours(network.weights.size());
    std::set<zw_time> cuts = {1, ZW_NEVER};
    for (const Link &link : network.links) {
        neighbours[link.a].emplace_back(link.b, link.delay);
        neighbours[link.b].emplace_back(link.a, link.delay);
        if (link.delay > 0) /* a power of two, which bounds the number of tries */
            cuts.insert(zw_time{1} << (63 - __builtin_clzll(static_cast<uint64_t>(link.delay))));
    }
    std::vector<uint32_t> best(neighbours.size());
    std::vector<uint32_t> tried = best;
    double least = lps;
    for (auto cut = cuts.rbegin(); cut != cuts.rend() && least > EVEN_ENOUGH; ++cut) {
        const double imbalance = deal(network, find_clusters(neighbours, *cut), lps, tried);
        if (imbalance * EVEN_ENOUGH < least) { /* worth the shorter lookahead */
            least = imbalance;
            best = tried;
        }
    }
    return best;
}

} // namespace

Placement place(const Network &network, const std::map<uint32_t, uint32_t> &wishes, uint32_t lps) {
    Placement placement;
    placement.lp_of.resize(network.weights.size());
    if (wishes.empty())
        placement.lp_of = place_evenly(network, lps);
    for (const auto &[node, group] : wishes) {
        if (node >= placement.lp_of.size())
            fail_together("zerowarp::Place was given node " + std::to_string(node) +
                          ", which does not exist");
        placement.lp_of[node] = group % lps;
    }
    for (const Link &link : network.links) {
        if (placement.lp_of[link.a] == placement.lp_of[link.b])
            continue;
        if (link.delay <= 0)
            fail_together("nodes " + std::to_string(link.a) + " and " + std::to_string(link.b) +
                          " are on different LPs but share an " + link.kind +
                          "; only a point-to-point link with a delay can join two LPs");
        placement.lookahead = std::min(placement.lookahead, link.delay);
    }
    return placement;
}

} // namespace zerowarp
