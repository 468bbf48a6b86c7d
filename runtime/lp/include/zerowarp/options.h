/* Command-line options from a table, with --help, units and range checks. */
#ifndef ZEROWARP_OPTIONS_H
#define ZEROWARP_OPTIONS_H

#include <zerowarp/base.h>

typedef enum zw_option_kind {
    ZW_OPTION_FLAG,     /* bool; takes no value */
    ZW_OPTION_COUNT,    /* uint64_t */
    ZW_OPTION_BYTES,    /* uint64_t; 64K, 2GiB */
    ZW_OPTION_REAL,     /* double */
    ZW_OPTION_TIME,     /* zw_time, in ticks; 1.5s, 20us; seconds when bare */
    ZW_OPTION_DURATION, /* int64_t, in nanoseconds of wall time; written as a time is */
    ZW_OPTION_TEXT,     /* const char * */
    ZW_OPTION_CHOICE    /* int: the index of the word in `choices` */
} zw_option_kind;

enum {
    ZW_OPTION_POSITIONAL = 1, /* takes the next word that is no option, in the table's order */
    ZW_OPTION_REQUIRED = 2,
    ZW_OPTION_HAS_MAX = 4 /* `max` holds even if it is 0 */
};

/* One row of a table, which ends with a row that has no name. */
typedef struct zw_option {
    const char *name; /* without the dashes */
    zw_option_kind kind;
    void *value; /* of the type beside the kind; what it holds beforehand is the default */
    const char *help;
    double min, max;     /* inclusive, in the unit of `value`; a max of 0 is no upper bound */
    const char *choices; /* "off|on" */
    union {
        uint64_t reserved[2];
        uint64_t flags; /* any of the three above */
    };
} zw_option;

#endif
