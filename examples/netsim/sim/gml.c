/* Reads GML: nested lists of keys and values. igraph's reader does not serve, since it refuses the
 * text ids and bare words that Gephi writes, and drops nested lists. Here `a [ b 1 ]` inside a node
 * or an edge becomes its attribute `a.b`. */
#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "graph.h"

enum { MOST_DEPTH = 64, NAME_SIZE = 128 };

struct reader {
    struct graph *graph;
    const char *at;
    long line;
    int depth; /* of open lists */
};

struct pair {
    char key[NAME_SIZE];
    char *value; /* to free; NULL for a list, whose pairs come next */
    bool quoted;
    long line;
};

static _Noreturn void refuse(const struct reader *reader, const char *cause, const char *word) {
    refuse_file(reader->graph->path, "not valid GML: line %ld: %s '%.*s'", reader->line, cause,
                (int)strcspn(word, "\n"), word);
}

static void skip_space(struct reader *reader) {
    for (;; reader->at += space_size(reader->at)) {
        if (*reader->at == '#')
            reader->at += strcspn(reader->at, "\n");
        if (!space_size(reader->at))
            return;
        reader->line += *reader->at == '\n';
    }
}

static size_t word_size(const char *at) {
    size_t size = 0;
    while (at[size] && !space_size(at + size) && !strchr("[]\"", at[size]))
        size++;
    return size;
}

static char *read_string(struct reader *reader) {
    const char *start = reader->at + 1, *end = strchr(start, '"');
    if (!end)
        refuse(reader, "no quote closes", reader->at);
    for (const char *at = start; at < end; at++)
        reader->line += *at == '\n';
    reader->at = end + 1;
    char *string = text_copy(start, (size_t)(end - start));
    text_decode_references(string);
    return string;
}

static void read_value(struct reader *reader, struct pair *pair) {
    skip_space(reader);
    size_t size = word_size(reader->at);
    if (*reader->at == '[') {
        if (++reader->depth > MOST_DEPTH)
            refuse(reader, "lists are nested too deeply at", pair->key);
        reader->at++;
    } else if (*reader->at == '"') {
        pair->value = read_string(reader);
        pair->quoted = true;
    } else if (size) {
        pair->value = text_copy(reader->at, size);
        reader->at += size;
    } else {
        refuse(reader, "no value follows the key", pair->key);
    }
}

/* False at the end of the open list, or of the file if none is open. */
static bool next_pair(struct reader *reader, struct pair *pair) {
    skip_space(reader);
    unsigned char first = (unsigned char)*reader->at;
    if (!first && reader->depth)
        refuse(reader, "the file ends before a closing", "]");
    if (!first)
        return false;
    if (first == ']' && reader->depth) {
        reader->depth--;
        reader->at++;
        return false;
    }
    if (!isalpha(first) && first != '_' && first < 0x80)
        refuse(reader, "a value with spaces needs quotes, or a key is missing, before", reader->at);
    size_t size = word_size(reader->at);
    *pair = (struct pair){.line = reader->line};
    snprintf(pair->key, sizeof pair->key, "%.*s", (int)size, reader->at);
    reader->at += size;
    read_value(reader, pair);
    return true;
}

/* Adds the value, or all that its list holds, under `name`. */
static void add_value(struct reader *reader, struct element *element, const char *name,
                      char *value) {
    if (value) {
        element_add(element, name, value);
        free(value);
        return;
    }
    for (struct pair pair; next_pair(reader, &pair);) {
        char inner[2 * NAME_SIZE];
        snprintf(inner, sizeof inner, "%.*s.%s", NAME_SIZE - 1, name, pair.key);
        add_value(reader, element, inner, pair.value);
    }
}

/* Takes over the pair's value. Without quotes, 7, 07 and 7.0 are the same id. */
static void set_id(const struct reader *reader, char **id, const struct pair *pair) {
    if (*id || !pair->value)
        refuse(reader, "there must be a single value for", pair->key);
    char *end, digits[32];
    double number = strtod(pair->value, &end);
    *id = pair->value;
    if (pair->quoted || *end || strpbrk(*id, "eExX") || fabs(number) > 1e15 ||
        number != floor(number))
        return;
    free(*id);
    *id = text_copy(digits, (size_t)snprintf(digits, sizeof digits, "%.0f", number));
}

static void read_element(struct reader *reader, struct element *element, bool is_node) {
    for (struct pair pair; next_pair(reader, &pair);)
        if (is_node && strcmp(pair.key, "id") == 0)
            set_id(reader, &element->id, &pair);
        else if (!is_node && strcmp(pair.key, "source") == 0)
            set_id(reader, &element->end_ids[0], &pair);
        else if (!is_node && strcmp(pair.key, "target") == 0)
            set_id(reader, &element->end_ids[1], &pair);
        else
            add_value(reader, element, pair.key, pair.value);
}

static void read_graph(struct reader *reader) {
    struct graph *graph = reader->graph;
    for (struct pair pair; next_pair(reader, &pair);) {
        bool is_node = name_is(pair.key, "node"), is_edge = name_is(pair.key, "edge");
        if ((is_node || is_edge) && pair.value)
            refuse(reader, "a list in brackets must follow", pair.key);
        if (is_node)
            read_element(reader, graph_add_node(graph, pair.line), true);
        else if (is_edge)
            read_element(reader, graph_add_edge(graph, pair.line), false);
        else
            add_value(reader, &graph->own, pair.key, pair.value);
    }
    const struct attribute *directed = element_find(&graph->own, "directed");
    graph->directed = directed && strcmp(directed->text, "1") == 0;
}

void read_gml(struct graph *graph, const struct text *text) {
    struct reader reader = {.graph = graph, .at = text->bytes, .line = 1};
    bool found = false;
    for (struct pair pair; next_pair(&reader, &pair);) {
        if (name_is(pair.key, "node") || name_is(pair.key, "edge"))
            refuse(&reader, "the graph's list is not open at", pair.key);
        if (pair.value || !name_is(pair.key, "graph")) {
            add_value(&reader, &graph->own, pair.key, pair.value);
            continue;
        }
        if (found)
            refuse_file(graph->path, "line %ld: there is more than one graph", pair.line);
        found = true;
        read_graph(&reader);
    }
    if (!found)
        refuse_file(graph->path, "not valid GML: it has no 'graph [ ... ]'");
}
