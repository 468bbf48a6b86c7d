/* Placing a topology's nodes on LPs. The lookahead is the latency of the shortest link between two
 * LPs, so short links should stay inside one. Nodes joined by links shorter than a threshold form
 * clusters, and the highest threshold whose clusters can be shared out evenly is taken. */
#include <stdlib.h>

#include "network.h"

/* Across a shorter link, two LPs would spend longer waiting for each other than working. */
#define SHORTEST_CUT (20 * MICROSECOND)
#define EVEN_ENOUGH 1.15

struct plan {
    const struct network *network;
    uint32_t lps;
    uint64_t total_work;
    uint64_t *work;    /* by node: the flows that touch it */
    uint32_t *order;   /* the nodes, with neighbours close together */
    uint32_t *parents; /* by node: a forest with a tree for each cluster */
};

static void weigh(struct plan *plan) {
    const struct network *network = plan->network;
    for (uint32_t i = 0; i < network->flow_count; i++) {
        const struct flow *flow = &network->flows[i];
        plan->work[flow->source]++;
        for (uint32_t hop = 0; hop < flow->hops; hop++)
            plan->work[network->links[flow->route[hop]].to]++;
        plan->total_work += flow->hops + 1;
    }
}

/* Breadth first from `start`, and then from each node not reached. */
static void order_nodes(struct plan *plan, uint32_t start) {
    const struct network *network = plan->network;
    /* Each node's links as a list: a link's number plus one, and 0 at the end. */
    uint32_t *first = allocate(network->node_count, sizeof *first);
    uint32_t *next = allocate(network->link_count, sizeof *next);
    for (uint32_t link = 0; link < network->link_count; link++) {
        next[link] = first[network->links[link].from];
        first[network->links[link].from] = link + 1;
    }
    bool *seen = allocate(network->node_count, sizeof *seen);
    for (uint32_t done = 0, found = 0; done < network->node_count; done++) {
        if (done == found) {
            while (seen[start])
                start = (start + 1) % network->node_count;
            seen[start] = true;
            plan->order[found++] = start;
        }
        for (uint32_t link = first[plan->order[done]]; link; link = next[link - 1]) {
            uint32_t node = network->links[link - 1].to;
            if (!seen[node])
                plan->order[found++] = node;
            seen[node] = true;
        }
    }
    free(first);
    free(next);
    free(seen);
}

static uint32_t cluster_of(struct plan *plan, uint32_t node) {
    while (plan->parents[node] != node)
        node = plan->parents[node] = plan->parents[plan->parents[node]];
    return node;
}

static void form_clusters(struct plan *plan, sim_time threshold) {
    const struct network *network = plan->network;
    for (uint32_t node = 0; node < network->node_count; node++)
        plan->parents[node] = node;
    for (uint32_t i = 0; i < network->link_count; i += 2) {
        const struct link *link = &network->links[i];
        if (link_latency(link) < threshold) {
            uint32_t one = cluster_of(plan, link->from), other = cluster_of(plan, link->to);
            plan->parents[one] = other;
        }
    }
}

/* Fills the LPs in turn with whole clusters, and returns the work of the busiest. */
static uint64_t share_out(struct plan *plan, sim_time threshold) {
    struct node *nodes = plan->network->nodes;
    uint32_t count = plan->network->node_count;
    form_clusters(plan, threshold);
    uint64_t *cluster_work = allocate(count, sizeof *cluster_work);
    for (uint32_t node = 0; node < count; node++) {
        cluster_work[cluster_of(plan, node)] += plan->work[node];
        nodes[node].lp = UINT32_MAX;
    }
    uint64_t left = plan->total_work, here = 0, busiest = 0;
    for (uint32_t i = 0, lp = 0; i < count; i++) {
        uint32_t cluster = cluster_of(plan, plan->order[i]);
        if (nodes[cluster].lp == UINT32_MAX) {
            uint64_t work = cluster_work[cluster];
            bool filled = (2 * here + work) * (plan->lps - lp) > 2 * left;
            if (here && filled && lp + 1 < plan->lps) {
                left -= here;
                here = 0;
                lp++;
            }
            nodes[cluster].lp = lp;
            here += work;
            busiest = here > busiest ? here : busiest;
        }
        nodes[plan->order[i]].lp = nodes[cluster].lp;
    }
    free(cluster_work);
    return busiest;
}

void place_nodes(struct network *network, uint32_t lps) {
    uint32_t count = network->node_count;
    struct plan plan = {.network = network,
                        .lps = lps,
                        .work = allocate(count, sizeof *plan.work),
                        .order = allocate(count, sizeof *plan.order),
                        .parents = allocate(count, sizeof *plan.parents)};
    weigh(&plan);
    order_nodes(&plan, 0);
    order_nodes(&plan, plan.order[count - 1]); /* from the rim, so that few links are cut */
    double allowed = EVEN_ENOUGH * (double)share_out(&plan, SHORTEST_CUT);
    sim_time best = SHORTEST_CUT;
    for (sim_time threshold = SHORTEST_CUT; threshold < SECOND; threshold += threshold / 8)
        if ((double)share_out(&plan, threshold) <= allowed)
            best = threshold;
    share_out(&plan, best);
    free(plan.work);
    free(plan.order);
    free(plan.parents);
}
