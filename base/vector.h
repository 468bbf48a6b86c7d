/* A growing array in private memory. Start it from zero, and free() its `at`. */
#ifndef ZW_BASE_VECTOR_H
#define ZW_BASE_VECTOR_H

#include <string.h>

#include "base/fail.h"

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

/* A vector of bytes. */
struct zw_bytes {
    unsigned char *at;
    size_t count, room;
};

/* Makes room for `size` more bytes, and returns it. */
ZW_INLINE void *zw_bytes_extend(struct zw_bytes *bytes, size_t size) {
    ZW_RESERVE(*bytes, bytes->count + ZW_MAX(size, 1));
    bytes->count += size;
    return bytes->at + bytes->count - size;
}

static inline void zw_bytes_append(struct zw_bytes *bytes, const void *data, size_t size) {
    if (size)
        memcpy(zw_bytes_extend(bytes, size), data, size);
}

static inline void zw_bytes_drop_front(struct zw_bytes *bytes, size_t size) {
    if (size && size < bytes->count)
        memmove(bytes->at, bytes->at + size, bytes->count - size);
    bytes->count -= size;
}

#endif
