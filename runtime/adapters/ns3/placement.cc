#include "runtime/adapters/ns3/placement.h"

#include <algorithm>
#include <numeric>
#include <set>
#include <tuple>

#include "runtime/adapters/ns3/rounds.h"

namespace zerowarp {
namespace {

constexpr double EVEN_ENOUGH = 1.1; /* the heaviest LP's weight over the mean */
constexpr uint32_t NONE = UINT32_MAX;

using Neighbours = std::vector<std::vector<std::pair<uint32_t, zw_time>>>;

/* Nodes that links too short to cut hold together. */
struct Cluster {
    std::vector<uint32_t> nodes;
    std::vector<uint32_t> neighbours; /* clusters, once for each link */
    uint64_t weight = 0;
    bool has_applications = false;
    uint32_t lp = NONE;
};

using Clusters = std::vector<Cluster>;
using Layer = std::vector<uint32_t>;

Clusters find_clusters(const Network &network, const Neighbours &neighbours, zw_time least_cut) {
    Clusters clusters;
    std::vector<uint32_t> cluster_of(neighbours.size(), NONE);
    for (uint32_t start = 0; start < neighbours.size(); start++) {
        if (cluster_of[start] != NONE)
            continue;
        cluster_of[start] = static_cast<uint32_t>(clusters.size());
        Cluster &cluster = clusters.emplace_back();
        cluster.nodes.push_back(start);
        for (size_t member = 0; member < cluster.nodes.size(); member++) {
            const uint32_t node = cluster.nodes[member];
            cluster.weight += 1 + network.nodes[node].devices + network.nodes[node].applications;
            cluster.has_applications |= network.nodes[node].applications > 0;
            for (const auto &[other, delay] : neighbours[node]) {
                if (delay >= least_cut || cluster_of[other] != NONE)
                    continue;
                cluster_of[other] = cluster_of[start];
                cluster.nodes.push_back(other);
            }
        }
    }
    for (const Link &link : network.links) {
        clusters[cluster_of[link.a]].neighbours.push_back(cluster_of[link.b]);
        clusters[cluster_of[link.b]].neighbours.push_back(cluster_of[link.a]);
    }
    return clusters;
}

/* All clusters by their distance from the `first` layer. Those out of its reach come last. */
std::vector<Layer> layers_from(const Clusters &clusters, const Layer &first) {
    std::vector<Layer> layers = {first};
    std::vector<bool> seen(clusters.size());
    for (const uint32_t cluster : first)
        seen[cluster] = true;
    while (!layers.back().empty()) {
        Layer next;
        for (const uint32_t cluster : layers.back())
            for (const uint32_t other : clusters[cluster].neighbours)
                if (!seen[other]) {
                    seen[other] = true;
                    next.push_back(other);
                }
        layers.push_back(next);
    }
    for (uint32_t cluster = 0; cluster < clusters.size(); cluster++)
        if (!seen[cluster])
            layers.back().push_back(cluster);
    return layers;
}

uint64_t weight_of(const Clusters &clusters, const Layer &layer) {
    uint64_t weight = 0;
    for (const uint32_t cluster : layer)
        weight += clusters[cluster].weight;
    return weight;
}

/* Each LP in turn takes its share of the `ends`, from around the first that is left. */
void deal_ends(Clusters &clusters, const Layer &ends, uint32_t lps) {
    const uint64_t total = weight_of(clusters, ends);
    uint64_t dealt = 0;
    const auto due = [&](const Cluster &cluster) {
        return static_cast<uint32_t>((dealt + cluster.weight / 2) * lps / total);
    };
    std::vector<bool> left(clusters.size());
    for (const uint32_t end : ends)
        left[end] = true;
    for (const uint32_t seed : ends) {
        if (!left[seed])
            continue;
        const uint32_t lp = due(clusters[seed]);
        Layer nearest_first;
        for (const Layer &layer : layers_from(clusters, {seed}))
            nearest_first.insert(nearest_first.end(), layer.begin(), layer.end());
        for (const uint32_t near : nearest_first) {
            if (!left[near])
                continue;
            if (due(clusters[near]) != lp)
                break;
            left[near] = false;
            clusters[near].lp = lp;
            dealt += clusters[near].weight;
        }
    }
}

/* Each cluster joins most of its neighbours, among the LPs that lack their share of the layer. */
void deal_layer(Clusters &clusters, const Layer &layer, uint32_t lps) {
    const uint64_t total = weight_of(clusters, layer);
    std::vector<uint64_t> loads(lps);
    for (const uint32_t index : layer) {
        Cluster &cluster = clusters[index];
        std::vector<uint32_t> links(lps);
        for (const uint32_t other : cluster.neighbours)
            if (clusters[other].lp != NONE)
                links[clusters[other].lp]++;
        const auto merit = [&](uint32_t lp) {
            return std::tuple(loads[lp] * lps < total, links[lp], total - loads[lp]);
        };
        cluster.lp = 0;
        for (uint32_t lp = 1; lp < lps; lp++)
            cluster.lp = merit(lp) > merit(cluster.lp) ? lp : cluster.lp;
        loads[cluster.lp] += cluster.weight;
    }
}

/* No weight says how a switch's work compares with a host's. So the LPs share out the clusters with
 * applications, and then each layer of those that forward for them, one by one. Returns the
 * heaviest LP's weight over the mean. */
double deal(Clusters clusters, uint32_t lps, std::vector<uint32_t> &lp_of) {
    Layer all(clusters.size());
    std::iota(all.begin(), all.end(), 0);
    Layer ends;
    std::copy_if(all.begin(), all.end(), std::back_inserter(ends),
                 [&](uint32_t cluster) { return clusters[cluster].has_applications; });
    const std::vector<Layer> layers = layers_from(clusters, ends.size() < lps ? all : ends);
    deal_ends(clusters, layers[0], lps);
    for (size_t layer = 1; layer < layers.size(); layer++)
        deal_layer(clusters, layers[layer], lps);
    std::vector<uint64_t> loads(lps);
    for (const Cluster &cluster : clusters) {
        for (const uint32_t node : cluster.nodes)
            lp_of[node] = cluster.lp;
        loads[cluster.lp] += cluster.weight;
    }
    return static_cast<double>(*std::max_element(loads.begin(), loads.end()) * lps) /
           static_cast<double>(weight_of(clusters, all));
}

std::vector<uint32_t> place_evenly(const Network &network, uint32_t lps) {
    Neighbours neighbours(network.nodes.size());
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
        const double imbalance = deal(find_clusters(network, neighbours, *cut), lps, tried);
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
    placement.lp_of.resize(network.nodes.size());
    if (wishes.empty() && !network.nodes.empty())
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
