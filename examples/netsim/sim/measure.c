#include "measure.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Bare speeds under a name are in b/s if any of them reaches this, and else in Mb/s. */
#define LEAST_IN_BITS 1e6

static const struct kind {
    const char *stems[MOST_STEMS]; /* of the attributes' names, the preferred one first */
    const char *flag, *bare_unit;
    double least, most;
    const char *range, *example;
} kinds[QUANTITIES] = {
    [DELAY] = {{"delay", "latency", "LinkDelay", "LinkLatency", "PropagationDelay", "PropDelay"},
               "delay",
               "ms",
               0,
               MOST_DELAY,
               "a delay from 0 to 1000 s",
               "a delay such as 12.5 or \"2 us\""},
    [LENGTH] = {{"length", "distance", "dist", "LinkLength", "LinkDistance", "len"},
                "length",
                "km",
                0,
                MOST_DELAY / FIBRE_DELAY,
                "a length from 0 to 200,000,000 km",
                "a length such as 12.5 or \"300 m\""},
    [SPEED] = {{"LinkSpeedRaw", "LinkSpeed", "bandwidth", "bw", "speed", "capacity", "DataRate",
                "BitRate", "rate", "LinkBandwidth", "LinkCapacity", "LinkRate"},
               "speed",
               "Mbps",
               LEAST_SPEED * 1e6,
               MOST_SPEED * 1e6,
               "a speed from 1 kb/s to 10 Tb/s",
               "a speed such as 100 or \"2.5 Gb/s\""}};

/* The size of the unit that ends a name such as "delay_us" or "Length (km)". It is 0 if the name
 * is the stem alone, and NAN if it is the name of something else. */
static double unit_in_name(enum quantity quantity, const char *name, const char *stem) {
    const char *rest = name_after(name, stem);
    if (!rest || strcmp(rest, "s") == 0) /* a plural */
        return NAN;
    if (!*rest)
        return strcmp(stem, "LinkSpeedRaw") == 0 ? 1 : 0;
    rest += strspn(rest, " _-([");
    char unit[32];
    snprintf(unit, sizeof unit, "%.*s", (int)strcspn(rest, ")]"), rest);
    return unit_size(quantity, unit);
}

/* An attribute such as LinkSpeedUnits or delay_unit, or NULL. */
static struct attribute *find_unit(const struct element *element, const char *stem) {
    for (uint32_t i = 0; i < element->count; i++) {
        const char *rest = name_after(element->attributes[i].name, stem);
        if (rest && (name_is(rest, "unit") || name_is(rest, "units")) &&
            is_stated(&element->attributes[i]))
            return &element->attributes[i];
    }
    return NULL;
}

static double largest_bare(const struct element *element, const char *stem) {
    const struct attribute *attribute = element_find(element, stem);
    const char *rest = "";
    double number = attribute ? leading_number(attribute->text, &rest) : 0;
    return *rest ? 0 : number;
}

void measurer_init(struct measurer *measurer, const struct graph *graph,
                   const struct settings *settings) {
    *measurer = (struct measurer){
        .graph = graph,
        .flag_units = {settings->delay_unit, settings->length_unit, settings->speed_unit}};
    for (enum quantity quantity = 0; quantity < QUANTITIES; quantity++) {
        const struct kind *kind = &kinds[quantity];
        const char *given = measurer->flag_units[quantity];
        if (given && isnan(unit_size(quantity, given)))
            fail(EXIT_USAGE, "--%s-unit must be a unit of %s, such as %s, not '%s'", kind->flag,
                 kind->flag, kind->bare_unit, given);
        for (int stem = 0; kind->stems[stem]; stem++) {
            const char *name = kind->stems[stem];
            struct stem_notes *notes = &measurer->stems[quantity][stem];
            const struct attribute *unit = find_unit(&graph->own, name);
            notes->file_unit = unit ? unit->text : NULL;
            notes->largest_bare = largest_bare(&graph->edges.defaults, name);
            for (uint32_t edge = 0; edge < graph->edges.count; edge++)
                notes->largest_bare =
                    fmax(notes->largest_bare, largest_bare(&graph->edges.items[edge], name));
        }
    }
}

static const char *assumed_unit(const struct measurer *measurer, enum quantity quantity, int stem) {
    bool in_bits =
        quantity == SPEED && measurer->stems[quantity][stem].largest_bare >= LEAST_IN_BITS;
    return in_bits ? "bps" : kinds[quantity].bare_unit;
}

/* One attribute of one link, as it is understood. */
struct reading {
    struct attribute *attribute;
    int stem;
    double value;                     /* NAN if it is not understood */
    struct attribute *unit_attribute; /* that gave the unit, or NULL */
    const char *bare_unit;            /* that a bare number was taken in, or NULL */
    bool assumed;                     /* neither the file nor a flag gave that unit */
};

static struct reading understand(const struct measurer *measurer, const struct element *edge,
                                 enum quantity quantity, int stem, struct attribute *attribute) {
    struct reading reading = {.attribute = attribute, .stem = stem};
    const char *name = kinds[quantity].stems[stem], *unit;
    double number = leading_number(attribute->text, &unit);
    double size = *unit ? unit_size(quantity, unit) : unit_in_name(quantity, attribute->name, name);
    if (size == 0) {
        struct attribute *stated = find_unit(edge, name);
        stated = stated ? stated : find_unit(&measurer->graph->edges.defaults, name);
        unit = stated ? stated->text : measurer->stems[quantity][stem].file_unit;
        unit = unit ? unit : measurer->flag_units[quantity];
        reading.unit_attribute = stated;
        reading.assumed = !unit;
        reading.bare_unit = unit ? unit : assumed_unit(measurer, quantity, stem);
        size = unit_size(quantity, reading.bare_unit);
    }
    reading.value = number * size;
    if (quantity == SPEED && isnan(reading.value)) {
        const char *rest;
        double speed = leading_speed(attribute->text, &rest);
        reading.value = *rest ? NAN : speed;
    }
    return reading;
}

static _Noreturn void refuse_reading(const struct graph *graph, const struct element *edge,
                                     const struct reading *reading, const char *expected) {
    char unit[64] = "";
    if (reading->bare_unit)
        snprintf(unit, sizeof unit, ", read in the unit '%.30s'", reading->bare_unit);
    refuse_file(graph->path,
                "line %ld: the link between '%.80s' and '%.80s' has %.80s '%.80s'%s; it must be %s",
                edge->line, graph_label(graph, edge->ends[0]), graph_label(graph, edge->ends[1]),
                reading->attribute->name, reading->attribute->text, unit, expected);
}

static bool agree(double one, double other) {
    return fabs(one - other) <= 1e-9 * fabs(one);
}

static bool in_range(enum quantity quantity, double value) {
    return value >= kinds[quantity].least && value <= kinds[quantity].most;
}

/* The first reading of a link is chosen. A later one counts as used only if it agrees. */
static void consider(const struct graph *graph, const struct element *edge, enum quantity quantity,
                     struct reading *chosen, struct reading reading) {
    if (!chosen->attribute) {
        if (!in_range(quantity, reading.value))
            refuse_reading(graph, edge, &reading,
                           isnan(reading.value) ? kinds[quantity].example : kinds[quantity].range);
        *chosen = reading;
    }
    if (agree(chosen->value, reading.value)) {
        reading.attribute->used = true;
        if (reading.unit_attribute)
            reading.unit_attribute->used = true;
    } else if (strcmp(chosen->attribute->name, reading.attribute->name) == 0) {
        refuse_reading(graph, edge, &reading, "given once, but it has another value too");
    }
}

/* `source` is the edge or the defaults. */
static struct reading choose(const struct measurer *measurer, const struct element *edge,
                             const struct element *source, enum quantity quantity) {
    struct reading chosen = {.value = NAN};
    const char *const *stems = kinds[quantity].stems;
    for (int stem = 0; stems[stem]; stem++)
        for (uint32_t i = 0; i < source->count; i++) {
            struct attribute *attribute = &source->attributes[i];
            if (!isnan(unit_in_name(quantity, attribute->name, stems[stem])) &&
                is_stated(attribute))
                consider(measurer->graph, edge, quantity, &chosen,
                         understand(measurer, edge, quantity, stem, attribute));
        }
    return chosen;
}

/* A label is free text, so one that gives no value is only left unused. It gives a delay or a
 * length if it is just a number and a unit; "155M" is a speed. */
static double read_labels(const struct element *source, enum quantity quantity, double value) {
    static const char *const names[] = {"LinkLabel", "label", "EdgeLabel", "LabelGraphics.text"};
    for (size_t name = 0; name < sizeof names / sizeof *names; name++)
        for (uint32_t i = 0; i < source->count; i++) {
            struct attribute *label = &source->attributes[i];
            if (!name_is(label->name, names[name]))
                continue;
            const char *unit;
            double found = leading_speed(label->text, &unit);
            double number = leading_number(label->text, &unit);
            if (quantity != SPEED)
                found = isnan(found) ? number * unit_size(quantity, unit) : NAN;
            if (isnan(value) && in_range(quantity, found))
                value = found;
            label->used |= agree(value, found);
        }
    return value;
}

double measure(struct measurer *measurer, const struct element *edge, enum quantity quantity) {
    const struct element *sources[] = {edge, &measurer->graph->edges.defaults};
    double value = NAN;
    for (int i = 0; i < 2 && isnan(value); i++) {
        struct reading chosen = choose(measurer, edge, sources[i], quantity);
        if (chosen.assumed)
            measurer->stems[quantity][chosen.stem].assumed_in = chosen.attribute->name;
        value = read_labels(sources[i], quantity, chosen.value);
    }
    return value;
}

void report_assumed_units(const struct measurer *measurer) {
    for (enum quantity quantity = 0; quantity < QUANTITIES; quantity++)
        for (int stem = 0; kinds[quantity].stems[stem]; stem++) {
            const char *name = measurer->stems[quantity][stem].assumed_in;
            if (name)
                note_of_file(measurer->graph->path,
                             "'%.80s' has no unit, so %s was assumed; --%s-unit sets another", name,
                             assumed_unit(measurer, quantity, stem), kinds[quantity].flag);
        }
}
