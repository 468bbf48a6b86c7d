#include "graph.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* Routing searches the graph once for each node. */
enum { MOST_NODES = 5000, MOST_EDGES = 50000 };

static struct element *append(struct graph *graph, struct elements *list, long line) {
    if (list->count == (list == &graph->nodes ? MOST_NODES : MOST_EDGES))
        refuse_file(graph->path, "the graph is too large; the limits are %d nodes and %d links",
                    MOST_NODES, MOST_EDGES);
    if (list->count == list->room) {
        list->room = 2 * list->room + 16;
        list->items = reallocate(list->items, list->room, sizeof *list->items);
    }
    list->items[list->count] = (struct element){.line = line};
    return &list->items[list->count++];
}

struct element *graph_add_node(struct graph *graph, long line) {
    return append(graph, &graph->nodes, line);
}

struct element *graph_add_edge(struct graph *graph, long line) {
    return append(graph, &graph->edges, line);
}

void element_add(struct element *element, const char *name, const char *text) {
    char *trimmed = text_label(text);
    if (!*trimmed) {
        free(trimmed);
        return;
    }
    if (element->count == element->room) {
        element->room = 2 * element->room + 4;
        element->attributes =
            reallocate(element->attributes, element->room, sizeof *element->attributes);
    }
    element->attributes[element->count++] = (struct attribute){text_label(name), trimmed, false};
}

struct named_node {
    const char *id;
    uint32_t node;
};

static int compare_ids(const void *one, const void *other) {
    return strcmp(((const struct named_node *)one)->id, ((const struct named_node *)other)->id);
}

static void resolve_ends(const struct graph *graph, struct element *edge,
                         const struct named_node *index, size_t count) {
    for (int end = 0; end < 2; end++) {
        struct named_node wanted = {edge->end_ids[end], 0};
        if (!wanted.id)
            refuse_file(graph->path, "line %ld: an edge has no %s", edge->line,
                        end ? "target" : "source");
        const struct named_node *found = bsearch(&wanted, index, count, sizeof *index, compare_ids);
        if (!found)
            refuse_file(graph->path,
                        "line %ld: an edge names the node id '%.80s', which is not declared",
                        edge->line, wanted.id);
        edge->ends[end] = found->node;
    }
}

static void resolve_ids(struct graph *graph) {
    struct named_node *index = allocate(graph->nodes.count, sizeof *index);
    size_t count = 0;
    for (uint32_t node = 0; node < graph->nodes.count; node++)
        if (graph->nodes.items[node].id)
            index[count++] = (struct named_node){graph->nodes.items[node].id, node};
    qsort(index, count, sizeof *index, compare_ids);
    for (size_t i = 1; i < count; i++)
        if (compare_ids(&index[i - 1], &index[i]) == 0)
            refuse_file(graph->path, "the node id '%.80s' is repeated, on lines %ld and %ld",
                        index[i].id, graph->nodes.items[index[i - 1].node].line,
                        graph->nodes.items[index[i].node].line);
    for (uint32_t edge = 0; edge < graph->edges.count; edge++)
        resolve_ends(graph, &graph->edges.items[edge], index, count);
    free(index);
}

void graph_read(struct graph *graph, const char *path, uint32_t lps) {
    struct text text = text_read(path, lps);
    *graph = (struct graph){.path = path};
    if (text.is_xml)
        read_graphml(graph, &text);
    else
        read_gml(graph, &text);
    free(text.bytes);
    resolve_ids(graph);
}

static void free_element(struct element *element) {
    for (uint32_t i = 0; i < element->count; i++) {
        free(element->attributes[i].name);
        free(element->attributes[i].text);
    }
    free(element->attributes);
    free(element->id);
    free(element->end_ids[0]);
    free(element->end_ids[1]);
}

static void free_elements(struct elements *list) {
    for (uint32_t i = 0; i < list->count; i++)
        free_element(&list->items[i]);
    free_element(&list->defaults);
    free(list->items);
}

void graph_free(struct graph *graph) {
    free_element(&graph->own);
    free_elements(&graph->nodes);
    free_elements(&graph->edges);
}

static const char *skip_punctuation(const char *name) {
    return name + strspn(name, " _-.()[]");
}

const char *name_after(const char *name, const char *stem) {
    for (; *(stem = skip_punctuation(stem)); name++, stem++) {
        name = skip_punctuation(name);
        if (tolower((unsigned char)*name) != tolower((unsigned char)*stem))
            return NULL;
    }
    return name;
}

bool name_is(const char *name, const char *wanted) {
    const char *rest = name_after(name, wanted);
    return rest && !*skip_punctuation(rest);
}

struct attribute *element_find(const struct element *element, const char *name) {
    for (uint32_t i = 0; i < element->count; i++)
        if (name_is(element->attributes[i].name, name))
            return &element->attributes[i];
    return NULL;
}

bool is_stated(const struct attribute *attribute) {
    static const char *const missing[] = {"None", "NaN", "NA", "null", "_networkx_list_start"};
    for (size_t i = 0; i < sizeof missing / sizeof *missing; i++)
        if (strcasecmp(attribute->text, missing[i]) == 0)
            return false;
    return true;
}

char *graph_label(const struct graph *graph, uint32_t node) {
    static const char *const names[] = {"label", "name", "LabelGraphics.text", "id"};
    const struct element *element = &graph->nodes.items[node];
    const struct element *sources[] = {element, &graph->nodes.defaults};
    for (size_t source = 0; source < 2; source++)
        for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
            const struct attribute *label = element_find(sources[source], names[i]);
            if (label)
                return text_label(label->text);
        }
    char digits[16];
    snprintf(digits, sizeof digits, "%u", node);
    return text_label(element->id ? element->id : digits);
}
