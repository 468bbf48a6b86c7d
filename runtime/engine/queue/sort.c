/* One counting pass by time leaves most entries alone in their bin, and an insertion sort finishes.
 * A crowded bin, as when events tie, is sorted by radix on whichever word of the key differs; many
 * ties are sorted by sender from the low bits up, which has no branch to mispredict. */
#include "runtime/engine/queue/sort.h"

enum { FEW = 16, MANY = 256, MOST_TIME_BITS = 13, MOST_RADIX_BITS = 11 };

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

/* Turns each bin's count into its start. */
static void add_up(uint32_t *counts, size_t bins) {
    for (uint32_t bin = 0, sum = 0; bin < bins; bin++) {
        sum += counts[bin];
        counts[bin] = sum - counts[bin];
    }
}

static void radix_sort(struct zw_entry *entries, struct zw_entry *spare, size_t count, int word);

/* Sorts events of one time, unless their depths differ or a serial is too long to go beside a
 * sender. Either way it spoils each entry's `time`. */
/* NOLINTNEXTLINE(misc-no-recursion): radix_sort comes here only for the first word. */
static bool sort_by_sender(struct zw_entry *entries, struct zw_entry *spare, size_t count) {
    uint64_t origin = entries->event->key.origin, differing = 0, serials = 0;
    for (size_t i = 0; i < count; i++) {
        const struct zw_key *key = &entries[i].event->key;
        differing |= key->origin ^ origin;
        serials |= key->serial;
        entries[i].time = (zw_time)(key->origin << 32 | key->serial);
    }
    if ((differing | serials) >> 32)
        return false;
    unsigned width = zw_bit_width(differing), most = count < (size_t)4 * MANY ? 8 : MOST_RADIX_BITS;
    unsigned passes = (width + most - 1) / most, bits = passes ? (width + passes - 1) / passes : 0;
    struct zw_entry *from = entries, *to = spare;
    for (unsigned shift = 32; shift < 32 + width; shift += bits) {
        uint32_t starts[1 << MOST_RADIX_BITS], mask = (1U << bits) - 1;
        memset(starts, 0, sizeof *starts << bits);
        for (size_t i = 0; i < count; i++)
            starts[from[i].time >> shift & mask]++;
        add_up(starts, mask + 1);
        for (size_t i = 0; i < count; i++)
            to[starts[from[i].time >> shift & mask]++] = from[i];
        to = from;
        from = to == entries ? spare : entries;
    }
    if (from != entries)
        memcpy(entries, from, count * sizeof *entries);
    /* A sender's events are nearly in order already, unless it has many. */
    for (size_t start = 0, end; start + FEW < count; start = end) {
        for (end = start + FEW / 2;
             end < count && !((entries[end].time ^ entries[start].time) >> 32);)
            end++;
        if (end == start + FEW / 2)
            continue;
        while (start > 0 && !((entries[start - 1].time ^ entries[start].time) >> 32))
            start--;
        radix_sort(entries + start, spare, end - start, 2);
    }
    insertion_sort(entries, count);
    return true;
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
        if (word < 2 && !(word == 0 && count >= MANY && sort_by_sender(entries, spare, count))) {
            for (size_t i = 0; i < count; i++)
                entries[i].time = (zw_time)word_of(entries[i].event, word + 1);
            radix_sort(entries, spare, count, word + 1);
        }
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
    add_up(ends, bins);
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
