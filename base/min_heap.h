/* A binary heap in an array of `size`-byte elements, with the least first. The calls are inlined,
 * so the size and the comparison cost nothing. */
#ifndef ZW_BASE_MIN_HEAP_H
#define ZW_BASE_MIN_HEAP_H

#include <string.h>

#include "base/basics.h"

typedef bool zw_before(const void *first, const void *second);

/* Adds an element to `count` others. The array has room for it. */
ZW_INLINE void zw_min_heap_push(void *array, size_t count, const void *element, size_t size,
                                zw_before *before) {
    char *heap = array;
    size_t at = count;
    for (; at > 0 && before(element, heap + (at - 1) / 2 * size); at = (at - 1) / 2)
        memcpy(heap + at * size, heap + (at - 1) / 2 * size, size);
    memcpy(heap + at * size, element, size);
}

/* Removes the first element, and leaves `count` others. */
ZW_INLINE void zw_min_heap_pop(void *array, size_t count, size_t size, zw_before *before) {
    char *heap = array, *last = heap + count * size;
    size_t at = 0;
    for (size_t child = 1; child < count; at = child, child = 2 * at + 1) {
        child += child + 1 < count && before(heap + (child + 1) * size, heap + child * size);
        if (!before(heap + child * size, last))
            break;
        memcpy(heap + at * size, heap + child * size, size);
    }
    memmove(heap + at * size, last, size);
}

#endif
