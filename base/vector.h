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

ZW_INLINE bool zw_is_few_bytes(size_t size) {
    return size % 4 == 0 && size <= 48;
}

/* The caller has usually just written the bytes, field by field. A load that is wider than those
 * stores must wait until every earlier store has reached the cache, which takes hundreds of cycles
 * if one is to a line that another core has. So these are read four at a time. */
ZW_INLINE void zw_copy_few_bytes(void *to, const void *from, size_t size) {
    typedef volatile uint32_t __attribute__((may_alias, aligned(1))) piece;
    const piece *pieces = from;
    for (size_t at = 0; at < size; at += 8) {
        uint64_t word = pieces[at / 4];
        word |= at + 4 < size ? (uint64_t)pieces[at / 4 + 1] << 32 : 0;
        memcpy((char *)to + at, &word, sizeof word);
    }
}

/* Copies, and pads with zeros to a multiple of 8. */
ZW_INLINE void zw_copy_padded(void *to, const void *from, size_t size) {
    if (ZW_LIKELY(zw_is_few_bytes(size))) {
        zw_copy_few_bytes(to, from, size);
    } else {
        memset((char *)to + ((size - 1) & ~(size_t)7), 0, 8);
        memcpy(to, from, size);
    }
}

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
