#include "base/units.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/fail.h"

static const struct {
    const char *name;
    int64_t numerator, denominator; /* seconds */
} time_units[] = {{"s", 1, 1},
                  {"ms", 1, 1000},
                  {"us", 1, 1000000},
                  {"ns", 1, 1000000000},
                  {"ps", 1, 1000000000000},
                  {"\u00b5s", 1, 1000000},
                  {"min", 60, 1},
                  {"h", 3600, 1},
                  {"d", 86400, 1},
                  {"", 1, 1}};

/* A decimal number in any locale, and the unit after it. It holds 64-bit integers exactly. */
static const char *parse_number(const char *text, long double *number, const char **unit) {
    const char *digits = text + (*text == '-' || *text == '+');
    if (!isdigit((unsigned char)digits[*digits == '.']) || strncasecmp(digits, "0x", 2) == 0)
        return "not a number";
    char *end;
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    errno = 0;
    *number = strtold_l(text, &end, plain);
    bool out_of_range = errno == ERANGE;
    freelocale(plain);
    *unit = end + (*end == ' ');
    return out_of_range ? "out of range" : NULL;
}

static const char *to_count(long double number, uint64_t *count) {
    if (number < 0)
        return "must not be negative";
    if (number >= 0x1p64L)
        return "too large";
    *count = (uint64_t)number;
    return NULL;
}

const char *zw_parse_count(const char *text, uint64_t *count) {
    long double number;
    const char *unit, *wrong = parse_number(text, &number, &unit);
    if (wrong)
        return wrong;
    return *unit || number != floorl(number) ? "not a whole number" : to_count(number, count);
}

const char *zw_parse_real(const char *text, double *real) {
    long double number;
    const char *unit, *wrong = parse_number(text, &number, &unit);
    if (wrong || *unit)
        return wrong ? wrong : "not a number";
    *real = (double)number;
    return isfinite(*real) ? NULL : "too large";
}

const char *zw_parse_bytes(const char *text, uint64_t *bytes) {
    long double number;
    const char *unit, *wrong = parse_number(text, &number, &unit);
    if (wrong)
        return wrong;
    static const char prefixes[] = "KMGT";
    const char *prefix = *unit ? strchr(prefixes, toupper((unsigned char)*unit)) : NULL;
    unit += prefix != NULL;
    bool decimal = strcasecmp(unit, "B") == 0;
    if (*unit && !decimal && !(prefix && strcasecmp(unit, "iB") == 0))
        return "unknown unit; use K, M, G or T (or KiB..., powers of 1024), or KB... (of 1000)";
    if (!prefix && number != floorl(number))
        return "not a whole number of bytes";
    for (const char *step = prefixes; prefix && step <= prefix; step++)
        number *= decimal ? 1000 : 1024;
    return to_count(roundl(number), bytes);
}

const char *zw_parse_time(const char *text, int64_t ticks_per_second, zw_time *ticks) {
    long double number;
    const char *unit, *wrong = parse_number(text, &number, &unit);
    if (wrong)
        return wrong;
    for (size_t i = 0; i < sizeof time_units / sizeof *time_units; i++) {
        if (strcmp(unit, time_units[i].name) != 0)
            continue;
        number = number * ticks_per_second * time_units[i].numerator / time_units[i].denominator;
        if (number < 0)
            return "must not be negative";
        if (roundl(number) >= 0x1p63L)
            return "too large for 63 bits of ticks";
        /* A decimal may be cut short, and 18 digits are all that a long double keeps. */
        if (fabsl(roundl(number) - number) > fminl(number * 1e-6L, 0.01L + number * 1e-17L))
            return "not a whole number of ticks";
        *ticks = (zw_time)roundl(number);
        return NULL;
    }
    return "unknown unit; use ps, ns, us, ms, s, min, h or d";
}

static const char *setting(const char *name) {
    const char *text = getenv(name);
    return text && *text ? text : NULL;
}

static void accept_setting(const char *name, const char *wrong) {
    if (wrong)
        zw_exit(ZW_EXIT_USAGE, "%s '%s': %s", name, setting(name), wrong);
}

uint64_t zw_setting_count(const char *name, uint64_t otherwise) {
    const char *text = setting(name);
    accept_setting(name, text ? zw_parse_count(text, &otherwise) : NULL);
    return otherwise;
}

uint64_t zw_setting_bytes(const char *name, uint64_t otherwise) {
    const char *text = setting(name);
    accept_setting(name, text ? zw_parse_bytes(text, &otherwise) : NULL);
    return otherwise;
}

int64_t zw_setting_duration(const char *name, int64_t otherwise) {
    const char *text = setting(name);
    accept_setting(name, text ? zw_parse_time(text, ZW_SECOND, &otherwise) : NULL);
    return otherwise;
}

struct zw_text zw_format_time(zw_time ticks, int64_t ticks_per_second) {
    struct zw_text out = {"never"};
    if (ticks == ZW_NEVER)
        return out;
    if (ticks_per_second == 1) {
        snprintf(out.text, sizeof out.text, "%" PRId64, ticks);
        return out;
    }
    size_t unit = 0;
    long double value = (long double)ticks / ticks_per_second;
    while (ticks && fabsl(value) < 1 && unit < 4)
        value = (long double)ticks * time_units[++unit].denominator / ticks_per_second;
    snprintf(out.text, sizeof out.text, "%.18Lg%s", value, time_units[unit].name);
    return out;
}

struct zw_text zw_format_bytes(uint64_t bytes) {
    static const char *const names[] = {"B", "KiB", "MiB", "GiB", "TiB"};
    double value = (double)bytes;
    size_t unit = 0;
    for (; value >= 1024 && unit < 4; unit++)
        value /= 1024;
    struct zw_text out;
    snprintf(out.text, sizeof out.text, "%.*f %s", unit && value < 100, value, names[unit]);
    return out;
}
