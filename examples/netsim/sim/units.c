#include "units.h"

#include <ctype.h>
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "text.h"

#define OC_1 51.84e6 /* b/s */

/* Each table ends with a row that has no spellings. */
struct unit {
    const char *spellings; /* with | between them; case does not count */
    double size;
};

static const struct unit times[] = {{"ps", 1e-3},
                                    {"ns|nsec|nanosecond|nanoseconds", 1},
                                    {"us|\u00b5s|\u03bcs|usec|usecs|microsecond|microseconds", 1e3},
                                    {"ms|msec|msecs|millis|millisecond|milliseconds", 1e6},
                                    {"s|sec|secs|second|seconds", 1e9},
                                    {"min|mins|minute|minutes", 60e9},
                                    {0}};

static const struct unit lengths[] = {{"m|meter|meters|metre|metres", 1e-3},
                                      {"km|kms|kilometer|kilometers|kilometre|kilometres", 1},
                                      {"mi|mile|miles", 1.609344},
                                      {"ft|foot|feet", 0.0003048},
                                      {0}};

static const struct unit prefixes[] = {
    {"k|kilo", 1e3},     {"m|mega", 1e6},     {"g|giga", 1e9},
    {"t|tera", 1e12},    {"ki|kibi", 0x1p10}, {"mi|mebi", 0x1p20},
    {"gi|gibi", 0x1p30}, {"ti|tebi", 0x1p40}, {0}};

static const struct unit rates[] = {{"b|bps|b/s|b/sec|bit|bits|bit/s|bits/s|bit/sec|bits/sec", 1},
                                    {"byte|bytes|byte/s|bytes/s", 8},
                                    {0}};

static const struct unit carriers[] = {
    {"T1|DS1|DS-1", 1.544e6}, {"T3|DS3|DS-3", 44.736e6}, {"E1", 2.048e6}, {"E3", 34.368e6}, {0}};

static const struct unit ethernet[] = {{"GE|GbE|GigE", 1e9}, {0}};

static double look_up(const struct unit *table, const char *word, size_t size) {
    for (; table->spellings; table++)
        for (const char *at = table->spellings; *at; at += *at == '|') {
            size_t spelled = strcspn(at, "|");
            if (spelled == size && strncasecmp(at, word, size) == 0)
                return table->size;
            at += spelled;
        }
    return NAN;
}

static const char *skip_spaces(const char *text) {
    while (space_size(text))
        text += space_size(text);
    return text;
}

double leading_number(const char *text, const char **rest) {
    char digits[64] = "", *end;
    size_t size = strspn(text, "+-0123456789.eE"); /* so 0x10 and inf are not numbers */
    if (size < sizeof digits)
        memcpy(digits, text, size);
    double number = strtod(digits, &end);
    *rest = skip_spaces(text + (end - digits));
    return end == digits ? NAN : number;
}

/* A capital B counts bytes in B, Bps and B/s, but not in Bit or BPS. */
static double rate_size(const char *word, size_t size) {
    bool bytes = word[0] == 'B' && (size == 1 || word[1] == 'p' || word[1] == '/');
    return look_up(rates, word, size) * (bytes ? 8 : 1);
}

static double speed_size(const char *word, size_t size) {
    double found = fmax(look_up(prefixes, word, size), rate_size(word, size));
    for (size_t split = 1; split < size && split <= 4 && isnan(found); split++)
        found = look_up(prefixes, word, split) * rate_size(word + split, size - split);
    return isnan(found) ? look_up(ethernet, word, size) : found;
}

double unit_size(enum quantity quantity, const char *unit) {
    if (quantity == SPEED)
        return speed_size(unit, strlen(unit));
    return look_up(quantity == DELAY ? times : lengths, unit, strlen(unit));
}

/* What follows a sign of multiplication at the start of the text, or NULL. */
static const char *after_times(const char *text) {
    if (strncmp(text, "\u00d7", 2) == 0)
        return skip_spaces(text + 2);
    return *text == 'x' || *text == 'X' || *text == '*' ? skip_spaces(text + 1) : NULL;
}

/* One circuit, such as OC-3c, E1, GbE or 34 Mb/s. Moves `*at` past it. */
static double circuit_speed(const char **at) {
    bool sonet = strncasecmp(*at, "OC", 2) == 0, sdh = strncasecmp(*at, "STM", 3) == 0;
    if (sonet || sdh) {
        *at += sonet ? 2 : 3;
        double level = leading_number(*at + strspn(*at, "- "), at);
        *at += **at == 'c';
        return level * (sonet ? OC_1 : 3 * OC_1);
    }
    bool counted = isdigit((unsigned char)**at);
    double number = counted ? leading_number(*at, at) : 1;
    const char *word = *at;
    size_t size = strcspn(word, " ,;()+*xX\xc2\xc3");
    *at += size;
    if (!counted)
        return fmax(look_up(carriers, word, size), look_up(ethernet, word, size));
    /* In free text, GB/s is often a slip for Gb/s, and "40 m" or "40 mi" is a length. */
    if ((size > 1 && word[1] == 'B' && tolower((unsigned char)word[2]) != 'i') ||
        (word[0] != 'M' && !isnan(look_up(lengths, word, size))))
        return NAN;
    return number * speed_size(word, size);
}

/* A circuit, with any count before or after it. Moves `*at` past them. */
static double bundle_speed(const char **at) {
    const char *rest;
    double count = leading_number(*at, &rest);
    rest = isnan(count) ? NULL : after_times(rest);
    *at = rest ? rest : *at;
    double speed = (rest ? count : 1) * circuit_speed(at);
    rest = after_times(skip_spaces(*at));
    if (rest && isdigit((unsigned char)*rest))
        speed *= leading_number(rest, at);
    *at = skip_spaces(*at);
    return speed;
}

double leading_speed(const char *text, const char **rest) {
    double speed = bundle_speed(&text);
    for (*rest = text; *text == '+'; *rest = text) {
        text = skip_spaces(text + 1);
        double more = bundle_speed(&text);
        if (isnan(more))
            break;
        speed += more;
    }
    return speed;
}
