/* Reads GraphML with libxml2. igraph's reader does not serve, since it refuses the Zoo's types,
 * loses keys that share a name, and skips yEd's labels. Nested graphs become part of the whole. */
#include <libxml/parser.h>
#include <stdlib.h>
#include <string.h>

#include "graph.h"

enum { MOST_KEYS = 1000 };

#if LIBXML_VERSION >= 21200
typedef const xmlError *xml_error;
#else
typedef xmlError *xml_error;
#endif

struct key {
    char *id;
    char *name, *domain; /* either may be NULL */
};

struct reader {
    struct graph *graph;
    struct key keys[MOST_KEYS];
    size_t key_count;
};

/* An undeclared prefix does no harm, since names are matched without theirs. */
static void on_error(void *context, xml_error error) {
    const struct graph *graph = context;
    if (error->code == XML_WAR_UNDECLARED_ENTITY ||
        (error->level >= XML_ERR_ERROR && error->domain != XML_FROM_NAMESPACE))
        refuse_file(graph->path, "not valid GraphML: line %d: %s", error->line,
                    error->message ? error->message : "broken XML");
}

static _Noreturn void refuse(const struct reader *reader, const xmlNode *tag, const char *cause,
                             const char *word) {
    refuse_file(reader->graph->path, "line %ld: %s '%.80s'", xmlGetLineNo(tag), cause, word);
}

static bool is_tag(const xmlNode *tag, const char *name) {
    return tag->type == XML_ELEMENT_NODE && strcmp((const char *)tag->name, name) == 0;
}

/* To free; NULL if the tag has none. */
static char *property(const xmlNode *tag, const char *name) {
    xmlChar *value = xmlGetProp(tag, (const xmlChar *)name);
    char *copy = value ? text_copy((char *)value, strlen((char *)value)) : NULL;
    xmlFree(value);
    return copy;
}

static char *required_property(const struct reader *reader, const xmlNode *tag, const char *name) {
    char *value = property(tag, name);
    if (!value)
        refuse_file(reader->graph->path, "line %ld: <%s> has no %s", xmlGetLineNo(tag),
                    (const char *)tag->name, name);
    return value;
}

static void add_content(struct element *element, const char *name, const xmlNode *tag) {
    xmlChar *content = xmlNodeGetContent(tag);
    element_add(element, name, content ? (char *)content : "");
    xmlFree(content);
}

static bool applies(const struct key *key, const char *domain) {
    return !key->domain || strcmp(key->domain, "all") == 0 || strcmp(key->domain, domain) == 0;
}

static const char *name_of(const struct key *key) {
    return key->name ? key->name : key->id;
}

static void read_key(struct reader *reader, xmlNode *tag) {
    if (reader->key_count == MOST_KEYS)
        refuse_file(reader->graph->path, "it has more than the limit of %d keys", MOST_KEYS);
    struct key key = {required_property(reader, tag, "id"), property(tag, "attr.name"),
                      property(tag, "for")};
    reader->keys[reader->key_count++] = key;
    for (xmlNode *child = tag->children; child; child = child->next) {
        if (!is_tag(child, "default") || xmlFirstElementChild(child))
            continue;
        if (applies(&key, "node"))
            add_content(&reader->graph->nodes.defaults, name_of(&key), child);
        if (applies(&key, "edge"))
            add_content(&reader->graph->edges.defaults, name_of(&key), child);
    }
}

/* Nodes and edges may each have a key of the same id. */
static const char *name_of_data(const struct reader *reader, const xmlNode *data) {
    char *id = required_property(reader, data, "key");
    const struct key *own = NULL, *other = NULL;
    for (const struct key *key = reader->keys; key < reader->keys + reader->key_count; key++) {
        if (strcmp(key->id, id) != 0)
            continue;
        if (!applies(key, (const char *)data->parent->name))
            other = key;
        else if (own && strcmp(name_of(own), name_of(key)) != 0)
            refuse(reader, data, "two keys with different names have the id", id);
        else
            own = key;
    }
    if (!own && !other)
        refuse(reader, data, "no <key> declares", id);
    free(id);
    return name_of(own ? own : other);
}

/* Takes labels and coordinates from yEd's drawing, under the names that its GML gives them.
 * Returns whether the tag holds a drawing. */
static bool read_drawing(struct element *element, xmlNode *tag) {
    static const char *const axes[][2] = {{"x", "graphics.x"}, {"y", "graphics.y"}};
    if (is_tag(tag, "NodeLabel") || is_tag(tag, "EdgeLabel") || is_tag(tag, "Label.Text"))
        add_content(element, "LabelGraphics.text", tag);
    for (int axis = 0; axis < 2 && is_tag(tag, "Geometry"); axis++) {
        char *value = property(tag, axes[axis][0]);
        element_add(element, axes[axis][1], value ? value : "");
        free(value);
    }
    bool drawn = tag->ns && tag->ns->href && strstr((const char *)tag->ns->href, "yworks.com");
    for (xmlNode *child = xmlFirstElementChild(tag); child; child = xmlNextElementSibling(child))
        drawn |= read_drawing(element, child);
    return drawn;
}

static void read_data(const struct reader *reader, struct element *element, const xmlNode *tag) {
    for (xmlNode *child = tag->children; child; child = child->next) {
        if (!is_tag(child, "data"))
            continue;
        const char *name = name_of_data(reader, child);
        if (!read_drawing(element, child))
            add_content(element, name, child);
    }
}

/* Reads the nodes and edges below the tag. libxml2 limits the depth. */
static void read_members(struct reader *reader, const xmlNode *tag) {
    for (xmlNode *child = tag->children; child; child = child->next) {
        if (is_tag(child, "node")) {
            struct element *node = graph_add_node(reader->graph, xmlGetLineNo(child));
            node->id = required_property(reader, child, "id");
            read_data(reader, node, child);
        } else if (is_tag(child, "edge")) {
            struct element *edge = graph_add_edge(reader->graph, xmlGetLineNo(child));
            edge->end_ids[0] = property(child, "source");
            edge->end_ids[1] = property(child, "target");
            read_data(reader, edge, child);
        } else if (is_tag(child, "hyperedge") || is_tag(child, "locator")) {
            refuse(reader, child, "netsim cannot use the element", (const char *)child->name);
        } else if (!is_tag(child, "graph")) {
            continue;
        }
        read_members(reader, child);
    }
}

static void read_root(struct reader *reader, const xmlNode *root) {
    const xmlNode *top = NULL;
    for (xmlNode *child = root->children; child; child = child->next) {
        if (is_tag(child, "key"))
            read_key(reader, child);
        if (is_tag(child, "graph") && top)
            refuse_file(reader->graph->path, "line %ld: there is more than one graph",
                        xmlGetLineNo(child));
        if (is_tag(child, "graph"))
            top = child;
    }
    if (!top || !is_tag(root, "graphml"))
        refuse_file(reader->graph->path, "not valid GraphML: it has no <graph> in a <graphml>");
    /* Gephi also accepts keys inside the graph. */
    for (xmlNode *child = top->children; child; child = child->next)
        if (is_tag(child, "key"))
            read_key(reader, child);
    char *direction = property(top, "edgedefault");
    reader->graph->directed = direction && strcmp(direction, "directed") == 0;
    free(direction);
    read_data(reader, &reader->graph->own, top);
    read_members(reader, root);
}

void read_graphml(struct graph *graph, const struct text *text) {
    xmlSetStructuredErrorFunc(graph, on_error);
    xmlDoc *document = xmlReadMemory(text->bytes, (int)text->size, NULL, NULL,
                                     XML_PARSE_NONET | XML_PARSE_BIG_LINES | XML_PARSE_COMPACT);
    xmlSetStructuredErrorFunc(NULL, NULL);
    const xmlNode *root = document ? xmlDocGetRootElement(document) : NULL;
    if (!root)
        refuse_file(graph->path, "not valid GraphML: broken XML");
    /* Such an entity may name another file, or expand without bound. */
    if (document->intSubset && document->intSubset->entities)
        refuse_file(graph->path, "its DOCTYPE declares entities; write their text in their place");
    struct reader *reader = allocate(1, sizeof *reader);
    reader->graph = graph;
    read_root(reader, root);
    for (size_t i = 0; i < reader->key_count; i++) {
        free(reader->keys[i].id);
        free(reader->keys[i].name);
        free(reader->keys[i].domain);
    }
    free(reader);
    xmlFreeDoc(document);
}
