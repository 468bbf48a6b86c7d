#include "runtime/engine/output/tallies.h"

#include <math.h>
#include <stdlib.h>
#include <xxhash.h>

#include "base/table.h"
#include "base/vector.h"

enum { RECENT = 61 };

/* What travels to LP 0, with the bins after it. */
struct head {
    char name[ZW_TALLY_NAME_SIZE];
    uint64_t count, bins;
    double min, max;
};

struct tally {
    struct head head;
    struct zw_bin *bins;
};

static struct {
    ZW_VECTOR(struct tally) list;
    struct zw_table numbers; /* by a name's hash, and its turn among names of that hash */
    struct zw_table bins;    /* by tally and key; from 1 */
    uint32_t recent[RECENT]; /* numbers, by the address of the name */
} zw_tallies;

static struct tally *tally_at(uint64_t number) {
    return &zw_tallies.list.at[number - 1];
}

static uint32_t look_up(const char *name, bool add) {
    size_t length = strlen(name);
    uint64_t hash = XXH3_64bits(name, length) | 1;
    uint32_t turn = 0;
    for (uint32_t number; (number = zw_table_get(&zw_tallies.numbers, turn, hash)); turn++)
        if (strcmp(tally_at(number)->head.name, name) == 0)
            return number;
    if (!add || length >= ZW_TALLY_NAME_SIZE)
        return 0;
    struct tally tally = {.head = {.min = INFINITY, .max = -INFINITY}};
    memcpy(tally.head.name, name, length + 1);
    ZW_APPEND(zw_tallies.list, tally);
    zw_table_add(&zw_tallies.numbers, turn, hash, (uint32_t)zw_tallies.list.count);
    return (uint32_t)zw_tallies.list.count;
}

uint32_t zw_tally_number(const char *name) {
    uint32_t *recent = &zw_tallies.recent[(uintptr_t)name % RECENT];
    if (ZW_UNLIKELY(!*recent || strcmp(tally_at(*recent)->head.name, name) != 0))
        *recent = look_up(name, true);
    return *recent;
}

static struct zw_bin *bin_for(uint32_t number, uint64_t key) {
    struct tally *tally = tally_at(number);
    uint64_t place = zw_table_get(&zw_tallies.bins, number, key + 1), count = tally->head.bins;
    if (ZW_LIKELY(place))
        return &tally->bins[place - 1];
    if (!(count & (count - 1)))
        tally->bins = zw_realloc(tally->bins, ZW_MAX(2 * count, 1), sizeof *tally->bins);
    tally->bins[count] = (struct zw_bin){.key = key};
    zw_table_add(&zw_tallies.bins, number, key + 1, (uint32_t)++tally->head.bins);
    return &tally->bins[count];
}

static void widen(struct head *head, uint64_t count, double min, double max) {
    head->count += count;
    head->min = ZW_MIN(head->min, min);
    head->max = ZW_MAX(head->max, max);
}

void zw_tally_record(const struct zw_sample *sample) {
    /* -0 and 0 compare equal, so which one was the least would depend on the order. */
    double value = sample->value + 0.0;
    widen(&tally_at(sample->tally)->head, 1, value, value);
    zw_bin_add(bin_for((uint32_t)sample->tally, zw_bin_key(value)), value, sample->weight);
}

struct zw_tally_share zw_tally_share_of(uint32_t number) {
    if (number > zw_tallies.list.count)
        return (struct zw_tally_share){0};
    const struct head *head = &tally_at(number)->head;
    return (struct zw_tally_share){
        head->name, head->count, head->min, head->max, {tally_at(number)->bins, head->bins}};
}

void zw_tally_merge(const struct zw_tally_share *share) {
    uint32_t number = look_up(share->name, true);
    widen(&tally_at(number)->head, share->count, share->min, share->max);
    for (size_t i = 0; i < share->bins.count; i++)
        zw_bin_merge(bin_for(number, share->bins.at[i].key), &share->bins.at[i]);
}

static struct zw_bytes pack(void) {
    struct zw_bytes packed = {0};
    for (size_t number = 1; number <= zw_tallies.list.count; number++) {
        const struct tally *tally = tally_at(number);
        zw_bytes_append(&packed, &tally->head, sizeof tally->head);
        zw_bytes_append(&packed, tally->bins, tally->head.bins * sizeof *tally->bins);
    }
    return packed;
}

void zw_tallies_gather(void) {
    struct zw_bytes own = zw_status.rank ? pack() : (struct zw_bytes){0};
    size_t size;
    char *all = zw_driver_gather(own.at, own.count, &size);
    for (size_t at = 0; at < size;) {
        struct head *head = (struct head *)(all + at);
        struct zw_bin *bins = (struct zw_bin *)(head + 1);
        zw_tally_merge(&(struct zw_tally_share){
            head->name, head->count, head->min, head->max, {bins, head->bins}});
        at += sizeof *head + head->bins * sizeof *bins;
    }
    free(all);
    free(own.at);
}

/* A copy, to free. */
static struct zw_bins sorted_bins(const struct tally *tally) {
    struct zw_bins bins = {zw_realloc(NULL, tally->head.bins, sizeof *bins.at), tally->head.bins};
    memcpy(bins.at, tally->bins, bins.count * sizeof *bins.at);
    zw_bins_sort(bins);
    return bins;
}

static double quantile(const struct head *head, struct zw_bins bins, double fraction) {
    if (fraction == 0 || fraction == 1)
        return fraction == 0 ? head->min : head->max;
    return fmin(fmax(zw_quantile_of(bins, fraction), head->min), head->max);
}

static const struct tally *find(const char *name) {
    uint32_t number = look_up(name, false);
    return number && tally_at(number)->head.count ? tally_at(number) : NULL;
}

struct zw_tally_figures zw_tally_figures(const char *name) {
    const struct tally *tally = find(name);
    if (!tally)
        return (struct zw_tally_figures){0};
    const struct head *head = &tally->head;
    struct zw_bins bins = sorted_bins(tally);
    struct zw_moments moments = zw_moments_of(bins);
    struct zw_tally_figures figures = {.name = head->name,
                                       .count = head->count,
                                       .weight = moments.weight,
                                       .sum = moments.sum,
                                       .min = head->min,
                                       .max = head->max,
                                       .mean = moments.mean,
                                       .deviation = moments.deviation};
    for (size_t i = 0; i < ZW_LISTED_QUANTILES; i++)
        figures.quantiles[i] = quantile(head, bins, zw_listed_quantile(i));
    free(bins.at);
    return figures;
}

double zw_tally_value_at(const char *name, double fraction) {
    const struct tally *tally = find(name);
    if (!tally)
        return 0;
    struct zw_bins bins = sorted_bins(tally);
    double value = quantile(&tally->head, bins, fraction);
    free(bins.at);
    return value;
}

static int compare_names(const void *a, const void *b) {
    return strcmp(((const struct zw_tally_figures *)a)->name,
                  ((const struct zw_tally_figures *)b)->name);
}

struct zw_tally_figures *zw_tallies_list(size_t *count) {
    struct zw_tally_figures *all = zw_calloc(zw_tallies.list.count, sizeof *all);
    *count = 0;
    for (size_t number = 1; number <= zw_tallies.list.count; number++)
        if (tally_at(number)->head.count)
            all[(*count)++] = zw_tally_figures(tally_at(number)->head.name);
    qsort(all, *count, sizeof *all, compare_names);
    return all;
}

uint64_t zw_tallies_hash(void) {
    struct zw_bytes packed = pack();
    uint64_t hash = XXH3_64bits(packed.at, packed.count);
    free(packed.at);
    return hash;
}

void zw_tallies_close(void) {
    for (size_t number = 1; number <= zw_tallies.list.count; number++)
        free(tally_at(number)->bins);
    free(zw_tallies.list.at);
    zw_table_clear(&zw_tallies.numbers);
    zw_table_clear(&zw_tallies.bins);
    memset(&zw_tallies, 0, sizeof zw_tallies);
}
