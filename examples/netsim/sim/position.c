#include "position.h"

#include <math.h>
#include <string.h>

#include "units.h"

#define EARTH_RADIUS 6371.0 /* km */

struct axis {
    const char *names[5];
    int in_pos;   /* its place in the pair `pos` */
    double limit; /* in degrees */
    const char *range;
};

static const struct axis geographic[] = {
    {{"Longitude", "lon", "lng", "long"}, -1, 360, "from -360 to 360"},
    {{"Latitude", "lat"}, -1, 90, "from -90 to 90"}};

static const struct axis drawn[] = {{{"x", "graphics.x"}, 0, 360, "from -360 to 360"},
                                    {{"y", "graphics.y"}, 1, 90, "from -90 to 90"}};

/* The node's own attribute, else the default, else NULL. */
static const struct attribute *find_axis(const struct graph *graph, uint32_t node,
                                         const struct axis *axis) {
    const struct element *sources[] = {&graph->nodes.items[node], &graph->nodes.defaults};
    for (int source = 0; source < 2; source++)
        for (const char *const *name = axis->names; *name; name++) {
            const struct attribute *attribute = element_find(sources[source], *name);
            if (attribute && is_stated(attribute))
                return attribute;
        }
    return NULL;
}

/* networkx writes a pair as two attributes of one name, or as text such as "(1, 2)". */
static double number_in_pos(const struct element *node, int place, const struct attribute **from) {
    for (uint32_t i = 0; i < node->count; i++) {
        if (!name_is(node->attributes[i].name, "pos") || !is_stated(&node->attributes[i]))
            continue;
        *from = &node->attributes[i];
        for (const char *at = (*from)->text; *(at += strspn(at, "()[], "));) {
            double number = leading_number(at, &at);
            if (isnan(number) || place-- == 0)
                return number;
        }
    }
    return NAN;
}

/* NAN if it is not given. */
static double coordinate(const struct graph *graph, uint32_t node, const struct axis *axis,
                         bool in_degrees) {
    const struct attribute *attribute = find_axis(graph, node, axis);
    const char *rest = "";
    double number = attribute ? leading_number(attribute->text, &rest) : NAN;
    if (!attribute && axis->in_pos >= 0)
        number = number_in_pos(&graph->nodes.items[node], axis->in_pos, &attribute);
    bool understood = isfinite(number) && !*rest;
    if (attribute && (!understood || (in_degrees && fabs(number) > axis->limit)))
        refuse_file(graph->path, "line %ld: node '%.80s' has %.80s '%.80s'; it must be %s",
                    graph->nodes.items[node].line, graph_label(graph, node), attribute->name,
                    attribute->text, understood ? axis->range : "a number such as 12.5");
    return number;
}

struct point {
    double east, north;
};

static struct point locate(const struct graph *graph, uint32_t node, const struct axis *axes,
                           bool in_degrees) {
    double north = coordinate(graph, node, &axes[1], in_degrees);
    return (struct point){coordinate(graph, node, &axes[0], in_degrees), north};
}

/* By the haversine formula. */
static double great_circle(struct point one, struct point other) {
    double radian = M_PI / 180;
    double north = sin((other.north - one.north) * radian / 2);
    double east = sin((other.east - one.east) * radian / 2);
    double haversine =
        north * north + cos(one.north * radian) * cos(other.north * radian) * east * east;
    return 2 * EARTH_RADIUS * asin(sqrt(haversine > 1 ? 1 : haversine));
}

void check_xy_unit(const char *xy_unit) {
    if (xy_unit && strcmp(xy_unit, "degrees") != 0 && isnan(unit_size(LENGTH, xy_unit)))
        fail(EXIT_USAGE, "--xy-unit must be degrees or a unit of length, such as km, not '%s'",
             xy_unit);
}

double node_distance(const struct graph *graph, uint32_t one, uint32_t other, const char *xy_unit) {
    struct point from = locate(graph, one, geographic, true);
    double length = great_circle(from, locate(graph, other, geographic, true));
    if (!isnan(length) || !xy_unit)
        return length;
    bool in_degrees = strcmp(xy_unit, "degrees") == 0;
    from = locate(graph, one, drawn, in_degrees);
    struct point to = locate(graph, other, drawn, in_degrees);
    if (in_degrees)
        return great_circle(from, to);
    return hypot(to.east - from.east, to.north - from.north) * unit_size(LENGTH, xy_unit);
}

bool node_has_xy(const struct graph *graph, uint32_t node) {
    return find_axis(graph, node, &drawn[0]) || element_find(&graph->nodes.items[node], "pos");
}
