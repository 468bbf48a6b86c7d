/* End-of-run tallies. A sum is kept exactly, as a fixed-point number wide enough for every double,
 * so it is the same in whatever order, and on however many LPs, its terms are added. */
#include <math.h>
#include <stdlib.h>
#include <xxhash.h>

#include "base/table.h"
#include "runtime/engine/calls/calls.h"
#include "runtime/lp/driver.h"

enum { DIGIT_BITS = 32, DIGITS = 68, LOWEST_EXPONENT = -1074, NAME_SIZE = 64 };

struct tally {
    char name[NAME_SIZE];
    uint64_t count;
    double min, max;
    int64_t digits[DIGITS]; /* least first; carries are put off */
};

static struct {
    ZW_VECTOR(struct tally) list;
    struct zw_table places; /* from a name's hash, and its turn among names of that hash; from 1 */
} zw_tallies;

static uint64_t hash_of(const char *name) {
    return XXH3_64bits(name, strlen(name)) | 1;
}

/* `*turn` is left at the first that is free, if the name is not there. */
static struct tally *look_up(const char *name, uint32_t *turn) {
    uint64_t hash = hash_of(name);
    for (uint32_t place; (place = zw_table_get(&zw_tallies.places, *turn, hash)); ++*turn)
        if (strcmp(zw_tallies.list.at[place - 1].name, name) == 0)
            return &zw_tallies.list.at[place - 1];
    return NULL;
}

static struct tally *find_or_add(const char *name) {
    uint32_t turn = 0;
    struct tally *tally = look_up(name, &turn);
    if (tally)
        return tally;
    ZW_APPEND(zw_tallies.list, (struct tally){.min = INFINITY, .max = -INFINITY});
    zw_table_add(&zw_tallies.places, turn, hash_of(name), (uint32_t)zw_tallies.list.count);
    tally = &zw_tallies.list.at[zw_tallies.list.count - 1];
    memcpy(tally->name, name, strlen(name) + 1);
    return tally;
}

/* Leaves every digit but the last in [0, 2^32). */
static void carry(int64_t *digits) {
    for (int i = 0; i + 1 < DIGITS; i++) {
        digits[i + 1] += digits[i] >> DIGIT_BITS;
        digits[i] &= UINT32_MAX;
    }
}

static void add_exactly(int64_t *digits, double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    unsigned exponent = bits >> 52 & 0x7ff, place = exponent ? exponent - 1 : 0;
    __extension__ unsigned __int128 mantissa =
        (bits & ((UINT64_C(1) << 52) - 1)) | (uint64_t)(exponent != 0) << 52;
    mantissa <<= place % DIGIT_BITS;
    for (unsigned i = place / DIGIT_BITS; mantissa; i++, mantissa >>= DIGIT_BITS)
        digits[i] += (value < 0 ? -1 : 1) * (int64_t)(uint32_t)mantissa;
}

void zw_tally(zw_entity *self, const char *name, double value) {
    if (!(self->mode & ZW_FINISHING)) {
        zw_fail(self,
                "zw_tally is only for finish handlers; keep the value in the state till then");
    } else if (strlen(name) >= NAME_SIZE) {
        zw_fail(self, "a tally's name has at most %d bytes", NAME_SIZE - 1);
    } else if (!isfinite(value)) {
        zw_fail(self, "added %g to the tally '%s'", value, name);
    } else {
        struct tally *tally = find_or_add(name);
        value += 0.0; /* -0 and 0 compare equal, so which one won would depend on the order */
        tally->min = fmin(tally->min, value);
        tally->max = fmax(tally->max, value);
        add_exactly(tally->digits, value);
        if (++tally->count % (1U << 30) == 0)
            carry(tally->digits);
    }
}

void zw_tallies_gather(void) {
    size_t count = zw_tallies.list.count, size;
    struct tally *mine = zw_tallies.list.at;
    for (size_t i = 0; i < count; i++)
        carry(mine[i].digits);
    struct tally *all = zw_driver_gather(mine, count * sizeof *all, &size);
    for (size_t i = count; i < size / sizeof *all; i++) {
        struct tally *tally = find_or_add(all[i].name);
        tally->count += all[i].count;
        tally->min = fmin(tally->min, all[i].min);
        tally->max = fmax(tally->max, all[i].max);
        for (int digit = 0; digit < DIGITS; digit++)
            tally->digits[digit] += all[i].digits[digit];
    }
    free(all);
}

static double rounded(int64_t *digits) {
    carry(digits);
    bool negative = digits[DIGITS - 1] < 0;
    for (int i = 0; negative && i < DIGITS; i++)
        digits[i] = -digits[i];
    carry(digits);
    int top = DIGITS - 1;
    while (top > 2 && !digits[top])
        top--;
    /* Three digits hold over 53 bits, and one more bit tells of any below, to round them rightly.
     */
    __extension__ unsigned __int128 leading = 0;
    for (int i = top; i > top - 3; i--)
        leading = leading << DIGIT_BITS | (uint64_t)digits[i];
    for (int i = 0; i <= top - 3; i++)
        leading |= digits[i] != 0;
    double magnitude = ldexp((double)leading, (top - 2) * DIGIT_BITS + LOWEST_EXPONENT);
    return negative ? -magnitude : magnitude;
}

zw_total zw_tally_total(const zw_sim *sim, const char *name) {
    (void)sim;
    const struct tally *found = look_up(name, &(uint32_t){0});
    if (!found)
        return (zw_total){0};
    struct tally tally = *found;
    return (zw_total){tally.count, rounded(tally.digits), tally.min, tally.max};
}

uint64_t zw_tallies_hash(void) {
    return XXH3_64bits(zw_tallies.list.at, zw_tallies.list.count * sizeof(struct tally));
}

void zw_tallies_close(void) {
    free(zw_tallies.list.at);
    zw_table_clear(&zw_tallies.places);
}
