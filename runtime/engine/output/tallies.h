/* This LP's tallies, and after the run the whole job's at LP 0. Only committed values reach them.
 */
#ifndef ZW_ENGINE_OUTPUT_TALLIES_H
#define ZW_ENGINE_OUTPUT_TALLIES_H

#include "runtime/engine/output/moments.h"
#include "runtime/lp/driver.h"

enum { ZW_TALLY_NAME_SIZE = 64 };

struct zw_sample {
    uint64_t tally, weight;
    double value;
};

/* The tally's number, from 1. It is made if need be; 0 if the name is too long. */
uint32_t zw_tally_number(const char *name);

void zw_tally_record(const struct zw_sample *sample);

/* Some of a tally's values, in bins of any order. */
struct zw_tally_share {
    const char *name;
    uint64_t count;
    double min, max;
    struct zw_bins bins;
};

/* What this LP has of the tally with this number; it has no name past the last. */
struct zw_tally_share zw_tally_share_of(uint32_t number);
void zw_tally_merge(const struct zw_tally_share *share);

/* Collective. */
void zw_tallies_gather(void);

/* All zeros if it is empty. */
struct zw_tally_figures zw_tally_figures(const char *name);
double zw_tally_value_at(const char *name, double fraction);

/* Those that are not empty, in the order of their names, in a block to free. */
struct zw_tally_figures *zw_tallies_list(size_t *count);

uint64_t zw_tallies_hash(void);
void zw_tallies_close(void);

#endif
