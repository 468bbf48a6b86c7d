/* What the test programs have in common. */
#ifndef ZW_TESTS_EXPECT_H
#define ZW_TESTS_EXPECT_H

#include <stdio.h>
#include <unistd.h>
#include <zerowarp/bptr.h>

#define EXPECT(condition) expect(condition, #condition, __FILE__, __LINE__)

static inline void expect(bool holds, const char *condition, const char *file, int line) {
    if (!holds) {
        fprintf(stderr, "%s:%d: expected %s\n", file, line, condition);
        _exit(3);
    }
}

static inline unsigned char pattern_at(uint64_t seed, size_t place) {
    return (unsigned char)((seed >> place % 8 * 8) + place * 7);
}

static inline zw_bptr patterned_item(size_t size, size_t links, uint64_t seed) {
    zw_bptr item = zw_bptr_create(size, links);
    unsigned char *bytes = zw_bptr_data(item);
    for (size_t i = 0; i < size; i++)
        bytes[i] = pattern_at(seed, i);
    return item;
}

static inline bool has_pattern(zw_bptr item, size_t size, uint64_t seed) {
    const unsigned char *bytes = zw_bptr_data(item);
    bool same = zw_bptr_size(item) == size;
    for (size_t i = 0; same && i < size; i++)
        same = bytes[i] == pattern_at(seed, i);
    return same;
}

#endif
