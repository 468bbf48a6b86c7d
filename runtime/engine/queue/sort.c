/* One counting pass by time leaves most entries alone in their bin, and an insertion sort finishes.
 * A crowded bin, as when events tie, is sorted by radix on whichever word of the key differs. */
#include "runtime/engine/queue/sort.h"

enum { FEW = 16, MOST_TIME_BITS = 13, MOST_RADIX_BITS = 11 };

ZW_INLINE void insertion_sort(struct zw_entry *entries, size_t count) {
    for (size_t i = 1; i < count; i++) {
        if (ZW_LIKELY(entries[i - 1].time < entries[i].time))
            continue;
        struct zw_entry moving = entries[i];
        size_t at = i;
        for (; at > 0 && zw_entry_before(moving, entries[at - 1]); at--)
            entries[at] = entries[at - 1];
        entries[at] = moving;
    }
}

static uint64_t word_of(const struct zw_packed *event, int word) {
    return word == 0   ? (uint64_t)event->key.time
           : word == 1 ? event->key.origin
                       : event->key.serial;
}

/* Each entry's `time` holds word `word` of its key meanwhile; the earlier words are all equal. */
/* NOLINTNEXTLINE(misc-no-recursion): each level uses up at least 4 of the key's 192 bits. */
static void radix_sort(struct zw_entry *entries, struct zw_entry *spare, size_t count, int word) {
    uint64_t least = UINT64_MAX, most = 0;
    for (size_t i = 0; i < count; i++) {
        least = ZW_MIN(least, (uint64_t)entries[i].time);
        most = ZW_MAX(most, (uint64_t)entries[i].time);
    }
    if (least == most) {
        for (size_t i = 0; i < count && word < 2; i++)
            entries[i].time = (zw_time)word_of(entries[i].event, word + 1);
        if (word < 2)
            radix_sort(entries, spare, count, word + 1);
        for (size_t i = 0; i < count; i++)
            entries[i].time = (zw_time)least;
        return;
    }
    unsigned bits = ZW_MIN(zw_bit_width(count), MOST_RADIX_BITS);
    unsigned shift = ZW_MAX(zw_bit_width(most - least), bits) - bits;
    size_t bins = ((most - least) >> shift) + 1;
    uint32_t ends[1 << MOST_RADIX_BITS];
    memset(ends, 0, bins * sizeof *ends);
    for (size_t i = 0; i < count; i++)
        ends[((uint64_t)entries[i].time - least) >> shift]++;
    for (uint32_t bin = 0, sum = 0; bin < bins; bin++) {
        sum += ends[bin];
        ends[bin] = sum - ends[bin];
    }
    for (size_t i = 0; i < count; i++)
        spare[ends[((uint64_t)entries[i].time - least) >> shift]++] = entries[i];
    memcpy(entries, spare, count * sizeof *entries);
    for (uint32_t bin = 0, start = 0; bin < bins; start = ends[bin++]) {
        if (ends[bin] - start > FEW)
            radix_sort(entries + start, spare, ends[bin] - start, word);
        else
            insertion_sort(entries + start, ends[bin] - start);
    }
}

void zw_sort_entries(struct zw_entry *to, struct zw_entry *from, size_t count, zw_time base,
                     unsigned width) {
    if (count <= 4 || count > UINT16_MAX || width == 0) {
        for (size_t i = 0; i < count; i++)
            to[i] = from[i];
        if (count > FEW)
            radix_sort(to, from, count, 0);
        else
            insertion_sort(to, count);
        return;
    }
    unsigned bits = ZW_MIN(ZW_MIN(zw_bit_width(count) + 1, MOST_TIME_BITS), width);
    unsigned shift = width - bits;
    size_t bins = ZW_MAX((size_t)1 << bits, 4);
    union {
        uint16_t one[1 << MOST_TIME_BITS];
        uint64_t four[1 << (MOST_TIME_BITS - 2)];
    } ends;
    memset(ends.one, 0, bins * sizeof *ends.one);
    for (size_t i = 0; i < count; i++)
        ends.one[(from[i].time - base) >> shift]++;
    /* Running sums, four at a time: a product adds each 16-bit count to those above it. */
    const uint64_t lanes = UINT64_C(0x0001000100010001);
    uint64_t seen = 0, sum = 0;
    for (size_t i = 0; i < bins / 4; i++) {
        uint64_t counts = ends.four[i], within = counts * lanes;
        seen |= counts;
        ends.four[i] = within - counts + sum * lanes;
        sum += within >> 48;
    }
    for (size_t i = 0; i < count; i++)
        to[ends.one[(from[i].time - base) >> shift]++] = from[i];
    if (ZW_UNLIKELY(seen & ~(lanes * (FEW - 1))))
        for (size_t bin = 0, start = 0; bin < bins; start = ends.one[bin++])
            if (ends.one[bin] - start > FEW)
                radix_sort(to + start, from, ends.one[bin] - start, 0);
    insertion_sort(to, count);
}
