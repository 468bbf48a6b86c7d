/* The nodes and edges of a GML or GraphML file, with their attributes as text. Declared types are
 * ignored: writers disagree on them, and a value is understood only where it is needed. */
#ifndef NETSIM_GRAPH_H
#define NETSIM_GRAPH_H

#include "text.h"

struct attribute {
    char *name, *text; /* the text is trimmed, and never empty */
    bool used;         /* set by whoever takes the value */
};

/* A node, an edge, or the graph itself. */
struct element {
    struct attribute *attributes;
    uint32_t count, room;
    long line;
    char *id;         /* of a node, or NULL */
    char *end_ids[2]; /* of an edge's source and target */
    uint32_t ends[2]; /* the nodes that have those ids */
};

struct elements {
    struct element *items;
    uint32_t count, room;
    struct element defaults; /* what holds for an item that does not say */
};

struct graph {
    const char *path;
    bool directed;
    struct element own;
    struct elements nodes, edges;
};

/* Ends the job if the file is broken or too large. */
void graph_read(struct graph *graph, const char *path, uint32_t lps);
void graph_free(struct graph *graph);

/* What follows `stem` in `name`, or NULL if it does not start so. Case does not count, nor do
 * spaces and punctuation, some of which igraph drops from the names that it writes. */
const char *name_after(const char *name, const char *stem);
bool name_is(const char *name, const char *wanted);

/* The element's first attribute of that name, or NULL. */
struct attribute *element_find(const struct element *element, const char *name);

/* False for the words with which Python, R and Java write a missing value. */
bool is_stated(const struct attribute *attribute);

/* To free. */
char *graph_label(const struct graph *graph, uint32_t node);

/* ---- For the readers: gml.c and graphml.c ---- */

/* Each result is valid until the next call of the same function. */
struct element *graph_add_node(struct graph *graph, long line);
struct element *graph_add_edge(struct graph *graph, long line);

/* Copies both strings. Blank text adds nothing. */
void element_add(struct element *element, const char *name, const char *text);

void read_gml(struct graph *graph, const struct text *text);
void read_graphml(struct graph *graph, const struct text *text);

#endif
