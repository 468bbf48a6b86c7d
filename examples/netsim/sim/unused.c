#include "unused.h"

#include <stdio.h>
#include <string.h>

/* What identifies or draws a link says nothing about the network. */
static bool is_bookkeeping(const char *name) {
    return name_is(name, "id") || name_is(name, "key") || name_is(name, "EdgeId") ||
           name_after(name, "graphics") || name_after(name, "edgeAnchor") ||
           (name_after(name, "LabelGraphics") && !name_is(name, "LabelGraphics.text"));
}

static void count(struct unused *unused, const struct element *edge,
                  const struct attribute *attribute) {
    if (attribute->used || !is_stated(attribute) || is_bookkeeping(attribute->name))
        return;
    uint32_t i = 0;
    while (i < unused->count && strcmp(unused->names[i].example->name, attribute->name) != 0)
        i++;
    if (i == MOST_NAMED) {
        unused->more = true;
        return;
    }
    if (i == unused->count)
        unused->names[unused->count++].example = attribute;
    unused->names[i].links += unused->names[i].last != edge;
    unused->names[i].last = edge;
}

void count_unused(struct unused *unused, const struct graph *graph, const struct element *edge) {
    for (uint32_t i = 0; i < edge->count; i++)
        count(unused, edge, &edge->attributes[i]);
    for (uint32_t i = 0; i < graph->edges.defaults.count; i++) {
        struct attribute *attribute = &graph->edges.defaults.attributes[i];
        if (!element_find(edge, attribute->name))
            count(unused, edge, attribute);
        attribute->used = false;
    }
}

static bool is_loss(const char *name) {
    return name_is(name, "packet_loss") || name_is(name, "loss") || name_is(name, "loss_rate");
}

/* Shadow limits the bandwidth of the hosts at a node. */
static void report_host_bandwidth(const struct graph *graph) {
    static const char *const names[] = {"host_bandwidth_up", "host_bandwidth_down", "bandwidth_up",
                                        "bandwidth_down"};
    for (uint32_t node = 0; node < graph->nodes.count; node++)
        for (size_t i = 0; i < sizeof names / sizeof *names; i++)
            if (element_find(&graph->nodes.items[node], names[i])) {
                note_of_file(graph->path, "the bandwidth of hosts is not modelled; --rate sets how "
                                          "fast every source sends");
                return;
            }
}

void report_unused(const struct unused *unused, const struct graph *graph) {
    for (uint32_t i = 0; i < unused->count; i++) {
        const struct attribute *example = unused->names[i].example;
        note_of_file(graph->path, "'%.80s' is not %s on %u of %u links (such as '%.60s')%s",
                     example->name, is_loss(example->name) ? "modelled" : "used",
                     unused->names[i].links, graph->edges.count, example->text,
                     is_loss(example->name) ? "; links lose only what their queues drop" : "");
    }
    if (unused->more)
        note_of_file(graph->path, "more link attributes than these %d are not used", MOST_NAMED);
    report_host_bandwidth(graph);
    if (graph->directed)
        note_of_file(graph->path, "the graph is directed, but every link is used both ways");
}
