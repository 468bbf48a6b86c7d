/* Numbers with units, as users write them. A parser returns NULL, or says what is wrong. */
#ifndef ZW_BASE_UNITS_H
#define ZW_BASE_UNITS_H

#include <zerowarp/base.h>

const char *zw_parse_count(const char *text, uint64_t *count);
const char *zw_parse_real(const char *text, double *real);
const char *zw_parse_bytes(const char *text, uint64_t *bytes);
const char *zw_parse_time(const char *text, int64_t ticks_per_second, zw_time *ticks);

/* Settings from the environment; a bad one exits with status 2. */
uint64_t zw_setting_count(const char *name, uint64_t otherwise);
uint64_t zw_setting_bytes(const char *name, uint64_t otherwise);
int64_t zw_setting_duration(const char *name, int64_t otherwise);

/* Returned by value, so that a call can stand among printf's arguments. */
struct zw_text {
    char text[48];
};

/* Exact, in the largest unit that the time reaches. */
struct zw_text zw_format_time(zw_time ticks, int64_t ticks_per_second);
struct zw_text zw_format_bytes(uint64_t bytes);

#endif
