/* A growing array in private memory. Start it from zero, and free() its `at`. */
#ifndef ZW_HEAP_VECTOR_H
#define ZW_HEAP_VECTOR_H

#include "heap/fail.h"

#define ZW_VECTOR(type)                                                                            \
    struct {                                                                                       \
        type *at;                                                                                  \
        size_t count, room;                                                                        \
    }

static inline void *zw_vector_grown(void *at, size_t *room, size_t needed, size_t size) {
    if (ZW_LIKELY(needed <= *room))
        return at;
    *room = ZW_MAX(needed, *room * 2 + 8);
    return zw_realloc(at, *room, size);
}

/* NOLINTBEGIN(bugprone-sizeof-expression): the elements may well be pointers. */
#define ZW_RESERVE(vector, needed)                                                                 \
    ((vector).at = zw_vector_grown((vector).at, &(vector).room, (needed), sizeof *(vector).at))
/* NOLINTEND(bugprone-sizeof-expression) */

#define ZW_APPEND(vector, ...)                                                                     \
    (ZW_RESERVE(vector, (vector).count + 1), (vector).at[(vector).count++] = (__VA_ARGS__))

#endif
