#include "graph.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "network.h"
#include "text.h"

#define OC_1 51.84 /* Mb/s */

/* igraph's handlers take no context. */
static const char *current_path;
static const char *current_format = "";

static void on_fatal(const char *reason, const char *file, int line) {
    (void)file;
    (void)line;
    refuse_file(current_path, "%s%s", current_format, reason);
}

static void on_error(const char *reason, const char *file, int line, igraph_error_t error) {
    on_fatal(*reason ? reason : igraph_strerror(error), file, line);
}

/* Most warnings are about attributes that igraph skips and netsim has no use for. */
static void on_warning(const char *reason, const char *file, int line) {
    if (strstr(reason, "Unknown attribute key"))
        on_fatal(reason, file, line);
}

/* igraph merges nodes of one id, and makes up any node that an edge names. */
static void check_node_count(const struct graph *graph, const char *xml) {
    long long declared = 0, found = igraph_vcount(&graph->igraph);
    for (const char *at = xml; at && (at = strchr(at, '<'));) {
        declared += strncmp(at, "<node", 5) == 0 && isspace((unsigned char)at[5]);
        at = strncmp(at, "<!--", 4) == 0        ? strstr(at, "-->")
             : strncmp(at, "<![CDATA[", 9) == 0 ? strstr(at, "]]>")
                                                : at + 1;
    }
    if (declared && declared != found) /* none are counted if the tags have a prefix */
        refuse_file(graph->path, "it has %lld <node> elements, but its graph has %lld nodes: %s",
                    declared, found,
                    declared < found ? "an edge names a node that is not declared"
                                     : "an id is repeated, or there is more than one graph");
}

void graph_read(struct graph *graph, const char *path, uint32_t lps) {
    struct text text = text_read(path, lps);
    *graph = (struct graph){.path = path, .is_gml = !text.is_xml};
    current_path = path;
    current_format = text.is_xml ? "not valid GraphML: " : "not valid GML: ";
    igraph_set_error_handler(on_error);
    igraph_set_fatal_handler(on_fatal);
    igraph_set_warning_handler(on_warning);
    igraph_set_attribute_table(&igraph_cattribute_table);
    FILE *stream = fmemopen(text.bytes, text.size, "r");
    if (!stream)
        refuse_file(path, "out of memory");
    if (text.is_xml)
        igraph_read_graph_graphml(&graph->igraph, stream, 0);
    else
        igraph_read_graph_gml(&graph->igraph, stream);
    fclose(stream);
    if (text.is_xml)
        check_node_count(graph, text.bytes);
    free(text.bytes);
    current_format = "";
    igraph_strvector_init(&graph->node_names, 0);
    igraph_strvector_init(&graph->edge_names, 0);
    igraph_vector_int_init(&graph->node_types, 0);
    igraph_vector_int_init(&graph->edge_types, 0);
    igraph_cattribute_list(&graph->igraph, NULL, NULL, &graph->node_names, &graph->node_types,
                           &graph->edge_names, &graph->edge_types);
}

void graph_free(struct graph *graph) {
    igraph_strvector_destroy(&graph->node_names);
    igraph_strvector_destroy(&graph->edge_names);
    igraph_vector_int_destroy(&graph->node_types);
    igraph_vector_int_destroy(&graph->edge_types);
    igraph_destroy(&graph->igraph);
}

enum owner { NODE, EDGE };

/* An attribute that a node or an edge has, as a number or as text. */
struct value {
    double number;    /* NAN for text */
    const char *text; /* NULL for a number */
};

/* Finds the attribute under any spelling of its name's case; false if it is not given. */
static bool look_up(const struct graph *graph, enum owner owner, uint32_t index, const char *wanted,
                    struct value *value) {
    const igraph_t *igraph = &graph->igraph;
    const igraph_strvector_t *names = owner == NODE ? &graph->node_names : &graph->edge_names;
    const igraph_vector_int_t *types = owner == NODE ? &graph->node_types : &graph->edge_types;
    for (igraph_integer_t i = 0; i < igraph_strvector_size(names); i++) {
        const char *name = igraph_strvector_get(names, i);
        if (strcasecmp(name, wanted) != 0)
            continue;
        *value = (struct value){NAN, NULL};
        if (VECTOR(*types)[i] == IGRAPH_ATTRIBUTE_NUMERIC)
            value->number = owner == NODE ? VAN(igraph, name, index) : EAN(igraph, name, index);
        else if (VECTOR(*types)[i] == IGRAPH_ATTRIBUTE_STRING)
            value->text = owner == NODE ? VAS(igraph, name, index) : EAS(igraph, name, index);
        if (value->text ? value->text[strspn(value->text, " \t\n")] != '\0' : !isnan(value->number))
            return true;
    }
    return false;
}

char *graph_label(const struct graph *graph, uint32_t node) {
    struct value value;
    if (!look_up(graph, NODE, node, "label", &value) &&
        !look_up(graph, NODE, node, "name", &value) && !look_up(graph, NODE, node, "id", &value))
        value = (struct value){node, NULL};
    char digits[32];
    snprintf(digits, sizeof digits, "%.15g", value.number);
    return text_label(value.text ? value.text : digits, graph->is_gml);
}

static _Noreturn void refuse_value(const struct graph *graph, enum owner owner, uint32_t index,
                                   const char *name, struct value value, const char *expected) {
    char digits[32];
    snprintf(digits, sizeof digits, "%g", value.number);
    const char *shown = value.text ? value.text : digits;
    if (owner == NODE)
        refuse_file(graph->path, "node '%.80s' has %s '%.80s'; it must be %s",
                    graph_label(graph, index), name, shown, expected);
    refuse_file(graph->path, "the link between '%.80s' and '%.80s' has %s '%.80s'; it must be %s",
                graph_label(graph, (uint32_t)IGRAPH_FROM(&graph->igraph, index)),
                graph_label(graph, (uint32_t)IGRAPH_TO(&graph->igraph, index)), name, shown,
                expected);
}

/* NAN if the attribute is not given. */
static double number_of(const struct graph *graph, enum owner owner, uint32_t index,
                        const char *name) {
    struct value value;
    if (!look_up(graph, owner, index, name, &value))
        return NAN;
    if (!value.text || strcmp(value.text, "None") == 0) /* how Python writes a missing value */
        return value.number;
    char *end;
    double number = strtod(value.text, &end);
    if (end[strspn(end, " \t\n")])
        refuse_value(graph, owner, index, name, value, "a number such as 12.5");
    return number;
}

static double degrees(const struct graph *graph, uint32_t node, const char *name,
                      const char *short_name, int limit) {
    double angle = number_of(graph, NODE, node, name);
    if (isnan(angle))
        angle = number_of(graph, NODE, node, short_name);
    char expected[32];
    snprintf(expected, sizeof expected, "from -%d to %d", limit, limit);
    if (fabs(angle) > limit)
        refuse_value(graph, NODE, node, name, (struct value){angle, NULL}, expected);
    return angle;
}

struct position graph_position(const struct graph *graph, uint32_t node) {
    struct position position = {degrees(graph, node, "Latitude", "lat", 90),
                                degrees(graph, node, "Longitude", "lon", 360)};
    return isnan(position.latitude + position.longitude) ? (struct position){NAN, NAN} : position;
}

/* Mb/s in one unit that starts with this letter, or NAN. */
static double unit_of(char prefix) {
    static const char prefixes[] = "KMGT";
    const char *found = prefix ? strchr(prefixes, toupper((unsigned char)prefix)) : NULL;
    return found ? pow(1000, (double)(found - prefixes - 1)) : NAN;
}

/* A label is free text. It counts if it starts with a speed: OC-192c, STM-16, 2.5 Gbps, 10GE. */
static double speed_in_label(const char *label) {
    bool sonet = strncasecmp(label, "OC", 2) == 0, sdh = strncasecmp(label, "STM", 3) == 0;
    const char *digits = label + (sonet ? 2 : sdh ? 3 : 0);
    digits += strspn(digits, sonet || sdh ? "- " : " ");
    if (!isdigit((unsigned char)*digits))
        return NAN;
    char *unit;
    double number = strtod(digits, &unit);
    if (sonet || sdh)
        return number * (sonet ? OC_1 : 3 * OC_1);
    unit += *unit == ' ';
    if (!*unit)
        return NAN;
    bool of_bits = strncmp(unit + 1, "bps", 3) == 0 || strncmp(unit + 1, "b/s", 3) == 0 ||
                   strncmp(unit + 1, "bit", 3) == 0 || strcmp(unit, "GE") == 0 ||
                   strcmp(unit, "GbE") == 0 || strcmp(unit, "G") == 0;
    return of_bits ? number * unit_of(*unit) : NAN;
}

static double stated_speed(const struct graph *graph, uint32_t edge) {
    double bits = number_of(graph, EDGE, edge, "LinkSpeedRaw");
    struct value units;
    if (!isnan(bits) || !look_up(graph, EDGE, edge, "LinkSpeedUnits", &units))
        return bits / 1e6;
    double unit = units.text ? unit_of(*units.text) : NAN;
    if (isnan(unit))
        refuse_value(graph, EDGE, edge, "LinkSpeedUnits", units, "K, M, G or T");
    return number_of(graph, EDGE, edge, "LinkSpeed") * unit;
}

double graph_speed(const struct graph *graph, uint32_t edge) {
    double speed = stated_speed(graph, edge);
    if (speed < LEAST_SPEED || speed > MOST_SPEED)
        refuse_value(graph, EDGE, edge, "a speed in b/s of", (struct value){speed * 1e6, NULL},
                     "from 1 kb/s to 10 Tb/s");
    struct value label;
    if (isnan(speed) && look_up(graph, EDGE, edge, "LinkLabel", &label) && label.text)
        speed = speed_in_label(label.text);
    return speed >= LEAST_SPEED && speed <= MOST_SPEED ? speed : NAN;
}
